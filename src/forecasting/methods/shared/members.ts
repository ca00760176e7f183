/** The work on each series: its members' forecasts and backtests, in batches that Workers share. */
import { Arena } from "../../../backends/mod.ts";
import { panelOrigins, type PanelPlan } from "../../../evaluation/mod.ts";
import { loadAlone, type ModelOptions, runInLanes } from "../../../models/mod.ts";
import { mean } from "../../../numerics/mod.ts";
import { concatenate, roundUp } from "../../../support/mod.ts";
import { WorkerPool } from "../../../threads/mod.ts";
import { fillValues, inputEffect, interpolated } from "../../../transforms/mod.ts";
import { heldDriver, type Running, type Track } from "../../panel.ts";
import { baselinesNamed } from "../baselines.ts";
import type { AddedCandidate } from "./added.ts";
import {
  type Design,
  featureCount,
  FeatureReader,
  latestKnown,
  Profile,
  withoutGaps,
} from "./features.ts";
import { errorUnits, intervalEnds, type PanelCalibration } from "./intervals.ts";
import { type Examples, LoadedReadout, MIN_ROWS, planExamples, type Readout } from "./readouts.ts";

/** The baselines that are fitted to each series by itself. Snapshots rely on their order. */
export const SIMPLE_MEMBERS = [
  "exponential smoothing",
  "Theta",
  "seasonal naive",
  "persistence",
] as const;
const SIMPLE_METHODS = baselinesNamed(SIMPLE_MEMBERS);
/** All members, in the order of their weights. */
export const MEMBERS = ["shared reservoir", "shared linear", ...SIMPLE_MEMBERS] as const;

export const SMOOTHING = MEMBERS.indexOf("exponential smoothing");

/** What the members forecast for one series. */
export interface MemberForecasts {
  /** One for each readout. */
  learnt: Float64Array[];
  /** One for each of `SIMPLE_MEMBERS`, and then for each added candidate. */
  simple: Float64Array[];
  /** Whether smoothing follows the series without error, so that no mixture can improve on it. */
  exact: boolean;
}

/** Smoothing is exact if its errors are below this share of the series' changes, over enough rows. */
const EXACT = { share: 1e-3, rows: 6 };

/** The simple methods take one season: the longest that holds the shortest and is seen three times. */
function simpleSeason(seasons: readonly number[], rows: number): number {
  const [shortest = 1] = seasons;
  return seasons.findLast((each) => each % shortest === 0 && 3 * each <= rows) ??
    (shortest <= rows ? shortest : 1);
}

/** The mean absolute change over `lag` rows. NaN without so many. */
function meanChange(values: Float64Array, lag: number): number {
  let sum = 0, count = 0;
  for (let row = lag; row < values.length; row++) {
    const change = Math.abs(values[row] - values[row - lag]);
    if (Number.isNaN(change)) continue;
    sum += change;
    count++;
  }
  return sum / count;
}

/** Forecasts series after series with every member, for as long as `arena` lives. */
class Members {
  readonly #design: Design;
  readonly #reader: FeatureReader;
  readonly #readouts: LoadedReadout[];
  readonly #features: Float64Array;
  /** What the readouts' changes are added to. */
  #level = 0;

  constructor(arena: Arena, design: Design & { readouts: Readout[] }) {
    this.#design = design;
    this.#reader = new FeatureReader(loadAlone(arena, design.program), design);
    this.#readouts = design.readouts.map((readout) => new LoadedReadout(arena, readout));
    this.#features = arena.f64(roundUp(featureCount(design), 8));
  }

  /** The forecasts from a track's first `rows` rows, which lack its inputs until `restore`. */
  forecast(
    track: Track,
    rows: number,
    steps: number,
  ): MemberForecasts & Pick<WithoutInputs, "restore"> & { profile: Profile; gap: number } {
    const { seasons } = this.#design;
    const { values: all, restore, remove } = withoutInputs(track, seasons, rows);
    // The forecast starts at the last value that is known, and crosses any gap after it.
    const end = all.findLastIndex((value) => !Number.isNaN(value)) + 1, gap = rows - end;
    const values = latestKnown(all.subarray(0, end), Infinity), known = withoutGaps(values);
    const season = simpleSeason(seasons, values.length), reach = gap + steps;
    const filled = known === values ? values : fillValues(values, seasons);
    // Smoothing and Theta pass over gaps, and the naive forecasts need them filled.
    const fits = SIMPLE_METHODS.map((method) =>
      method.continueValues!(method.perColumn ? values : filled, reach, season)
    );
    const own = fits.map(({ forecast }) => forecast.slice(gap));
    // Theta stands in for any member that cannot forecast.
    const [{ variance }] = fits, theta = own[1];
    const added = track.added?.[rows]?.map((each) => each ? remove(each) : theta) ?? [];
    const exact = known.length >= EXACT.rows &&
      Math.sqrt(variance!) <= EXACT.share * meanChange(known, 1) + 1e-12 * Math.abs(known[0]);
    const profile = this.#open(values);
    const learnt = known.length < MIN_ROWS
      ? this.#readouts.map(() => theta)
      : this.#readouts.map((readout) => this.#readOut(readout, profile))
        .map((block, at) => this.#continued(this.#readouts[at], values, block, reach).slice(gap));
    return { learnt, simple: [...own, ...added], exact, profile, gap, restore };
  }

  #open(values: Float64Array): Profile {
    const profile = new Profile(values, this.#design.seasons);
    for (const _ of this.#reader.open(profile));
    this.#reader.write(this.#features, 0);
    this.#level = this.#reader.level + (this.#design.point ? profile.smearing() : 0);
    return profile;
  }

  #readOut(readout: LoadedReadout, profile: Profile): Float64Array {
    return readout.apply(this.#features).map((change, step) =>
      profile.restore(this.#level + change, profile.adjusted.length + step)
    );
  }

  /** Past its last step, a readout reads its own forecast as if that were data. */
  #continued(
    readout: LoadedReadout,
    values: Float64Array,
    block: Float64Array,
    steps: number,
  ): Float64Array {
    if (block.length >= steps) return block.slice(0, steps);
    const all = concatenate([values, block, new Float64Array(steps)]);
    for (let end = values.length + block.length; end < values.length + steps; end += block.length) {
      all.set(this.#readOut(readout, this.#open(all.subarray(0, end))), end);
    }
    return all.slice(values.length, values.length + steps);
  }
}

/** Σ weight × forecast, leaving out those of no weight. */
export function weightedSum(forecasts: Float64Array[], weights: ArrayLike<number>): Float64Array {
  const sum = new Float64Array(forecasts[0].length);
  forecasts.forEach((forecast, at) => {
    if (weights[at] === 0) return;
    for (let step = 0; step < sum.length; step++) sum[step] += weights[at] * forecast[step];
  });
  return sum;
}

/** The forecast that a series gets, from two readouts' and a weight for each of `MEMBERS`. */
export function combineMembers(
  { learnt, simple, exact }: MemberForecasts,
  weights: ArrayLike<number>,
): Float64Array {
  return exact && weights[SMOOTHING] > 0 ? simple[0] : weightedSum([...learnt, ...simple], weights);
}

/** The first rows of a track as they would have been with every driver at its mean. */
interface WithoutInputs {
  values: Float64Array;
  /** Turns a forecast of those rows into one of the track, held to its range. */
  restore(forecast: Float64Array): Float64Array;
  /** The inverse of `restore`, for the values that followed. */
  remove(later: Float64Array): Float64Array;
}

/**
 * Fits the drivers' effects to the first `known` rows, and removes them from the first `rows`. They
 * add to the series or multiply it, whichever is likelier.
 */
export function withoutInputs(
  { values, drivers, range }: Track,
  seasons: readonly number[],
  known: number,
  rows: number = known,
): WithoutInputs {
  const past = values.subarray(0, known);
  // Without a range, a track that was never negative stays so.
  const [least, most] = range ?? [past.some((value) => value < 0) ? -Infinity : 0, Infinity];
  let apply = (value: number, _row: number, _sign: number): number => value;
  if (drivers.length > 0 && withoutGaps(past).length > drivers.length + 4) {
    const [bridged, held] = [interpolated(past, seasons), drivers.map(heldDriver)];
    const added = inputEffect(bridged, held, seasons);
    const logs = bridged.map(Math.log);
    const multiplied = logs.every(Number.isFinite) && inputEffect(logs, held, seasons);
    apply = multiplied && multiplied.error * Math.exp(mean(logs)) < added.error
      ? (value, row, sign) => value * Math.exp(sign * multiplied.effect[row])
      : (value, row, sign) => value + sign * added.effect[row];
  }
  const first = values.subarray(0, rows);
  return {
    values: drivers.length > 0 ? first.map((value, row) => apply(value, row, -1)) : first,
    restore: (forecast) =>
      forecast.map((value, step) => Math.min(most, Math.max(least, apply(value, rows + step, 1)))),
    remove: (later) => later.map((value, step) => apply(value, rows + step, -1)),
  };
}

/** One backtest of one track, with every member's forecast in the data's units. */
export interface TrackBacktest extends MemberForecasts {
  /** The rows before it. */
  rows: number;
  truth: Float64Array;
  /** What MASE divides by. It is 0 if the series never moved. */
  scale: number;
  /** See `errorUnits`. */
  units: Float64Array;
}

/** A trained shared model as plain data. */
export interface SharedParts extends Design {
  /** The readout with the reservoir, and the linear one. */
  readouts: Readout[];
  /** A weight for each of `MEMBERS`, and then for each of `added`. */
  weights: Float64Array;
  calibration: PanelCalibration;
  /** The exogenous columns, by name or position. */
  exogenous: (string | number)[];
  bounds?: ModelOptions["bounds"];
  /** The candidates beside the usual members, and the seed that they are fitted with. */
  added?: { candidates: AddedCandidate[]; seed: number };
}

/** One of the functions below, which a Worker finds by its name. */
type Job<Settings, Result> = (tracks: Track[], settings: Settings) => Result[];

export function makeExamples(
  tracks: Track[],
  settings: { design: Design; horizon: number; count: number; plan: PanelPlan },
): Examples[] {
  const { design, plan } = settings;
  const planned = tracks.map((track) => {
    const rows = track.values.length, known = panelOrigins(rows, plan).at(-1) ?? rows;
    return planExamples(withoutInputs(track, design.seasons, known, rows).values, settings);
  });
  using arena = new Arena();
  const tasks = planned.flatMap(({ tasks }) => tasks);
  runInLanes(arena, design.program, (reservoir) => new FeatureReader(reservoir, design), tasks);
  return planned.map(({ examples }) => examples);
}

export function backtestTracks(
  tracks: Track[],
  { plan, ...design }: Design & { readouts: Readout[]; plan: PanelPlan },
): TrackBacktest[][] {
  using arena = new Arena();
  const members = new Members(arena, design);
  return tracks.map((track) =>
    panelOrigins(track.values.length, plan).flatMap((rows) => {
      const past = track.values.subarray(0, rows),
        truth = track.values.slice(rows, rows + plan.steps);
      if (past.every(Number.isNaN) || truth.every(Number.isNaN)) return [];
      const { learnt, simple, exact, profile, gap, restore } = members.forecast(
        track,
        rows,
        truth.length,
      );
      return {
        learnt: learnt.map(restore),
        simple: simple.map(restore),
        exact,
        rows,
        truth,
        scale: meanChange(past, Math.round(design.seasons[0] ?? 1)) ||
          meanChange(withoutGaps(past), 1) || 0,
        units: errorUnits(profile, gap + truth.length).slice(gap),
      };
    })
  );
}

/** For each track: its forecast, and then the two ends of each interval, `steps` values each. */
export function forecastTracks(
  tracks: Track[],
  { steps, levels, ...parts }: Omit<SharedParts, "added"> & { steps: number; levels: number[] },
): Float64Array[] {
  using arena = new Arena();
  const members = new Members(arena, parts);
  return tracks.map((track) => {
    const own = members.forecast(track, track.values.length, steps);
    const forecast = combineMembers(own, parts.weights);
    const ends = intervalEnds(forecast, own, parts.calibration, levels);
    return concatenate([forecast, ...ends].map(own.restore));
  });
}

/** A batch has about so many values, which take some tens of milliseconds. */
const BATCH_VALUES = 5_000;
/** Fewer batches are done before a Worker has loaded. */
const MIN_BATCHES_FOR_WORKERS = 6;

/** The result for every track, or what `keep` makes of it. Only the batches under way are copied. */
export async function runJob<Settings, Result, Kept = Result>(
  label: string,
  handler: Job<Settings, Result>,
  shared: Settings,
  tracks: Track[],
  { workers, pacer, signal, onProgress }: Running,
  keep: (result: Result) => Kept = (result) => result as never,
): Promise<Kept[]> {
  const [starts, results] = [[0], new Array<Kept>(tracks.length)];
  for (let at = 0, size = 0; at < tracks.length; at++) {
    size += tracks[at].values.length + 20;
    if (size < BATCH_VALUES && at + 1 < tracks.length) continue;
    starts.push(at + 1);
    size = 0;
  }
  const lanes = starts.length > MIN_BATCHES_FOR_WORKERS ? Math.min(workers, starts.length - 1) : 1;
  using pool = new WorkerPool({
    moduleUrl: import.meta.url,
    handler,
    shared,
    workers: lanes,
    signal,
  });
  let next = 0, done = 0;
  await Promise.all(Array.from({ length: lanes }, async () => {
    while (next + 1 < starts.length) {
      const [first, end] = [starts[next], starts[++next]];
      // A view would take its whole buffer along.
      const batch = tracks.slice(first, end).map((track) => ({
        ...track,
        values: track.values.slice(),
      }));
      (await pool.run(batch)).forEach((result, at) => results[first + at] = keep(result));
      onProgress({ label, done: done += end - first, total: tracks.length });
      await pacer.breathe();
    }
  }));
  return results;
}
