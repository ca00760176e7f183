/** The work on each series: its members' forecasts and backtests. */
import { Arena } from "../../../backends/mod.ts";
import { panelOrigins, type PanelPlan } from "../../../evaluation/mod.ts";
import { loadAlone, type ModelOptions, runInLanes } from "../../../models/mod.ts";
import { meanChange } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import { concatenate, roundUp } from "../../../support/mod.ts";
import type { Track } from "../../panel.ts";
import type { AddedCandidate } from "./added.ts";
import type { PanelCalendar } from "./calendar.ts";
import {
  type Design,
  featureCount,
  FeatureReader,
  latestKnown,
  Profile,
  profileRows,
} from "./features.ts";
import { type WithoutInputs, withoutInputs } from "./inputs.ts";
import { intervalEnds, type PanelCalibration } from "./intervals.ts";
import { withoutLevelShifts } from "./level_shifts.ts";
import {
  memberOdds,
  OWN_ORIGINS,
  type OwnBacktest,
  ownWeights,
  weightedSum,
} from "./own_errors.ts";
import {
  type Examples,
  LoadedReadout,
  MIN_ROWS,
  planExamples,
  PROFILE_LIFE,
  type Readout,
} from "./readouts.ts";
import { AUTOREGRESSION, BASELINE_MEMBERS, fitSimple, type SimpleFits } from "./simple.ts";
import { errorUnits, type Spread, spreadFeatures } from "./spread.ts";

/** All members, in the order of their weights. */
export const MEMBERS = [
  "shared reservoir",
  "shared linear",
  ...BASELINE_MEMBERS,
  AUTOREGRESSION,
] as const;
/** Their weights before any evidence. */
export const PRIOR = [0.55, 0.15, 0.12, 0.12, 0.03, 0.03, 0.1];
export const SMOOTHING = MEMBERS.indexOf("exponential smoothing");

/** The members that a model has weights for. */
export function memberNames({ adaptive }: Design): string[] {
  return MEMBERS.filter((name) => adaptive || name !== AUTOREGRESSION);
}

/** What the members forecast for one series. */
export interface MemberForecasts {
  /** One for each readout. */
  learnt: Float64Array[];
  /** One for each of the other members, and then for each added candidate. */
  simple: Float64Array[];
  /** See `SimpleFits`. */
  exact: boolean;
  /** See `memberOdds`. */
  odds: Float64Array;
}

/** The same with all that the intervals need, for a series that lacks its inputs until `restore`. */
interface TrackForecasts extends MemberForecasts, WithoutInputs {
  profile: Profile;
  spread: Spread;
}

/** One readout with the reservoir and one without. In a backtest, each from the middle of its λ. */
function middlePair<Item>(all: Item[]): Item[] {
  return [1, 3].map((quarters) => all[Math.ceil(quarters * all.length / 4) - 1]);
}

/** Only an adaptive model takes shocks out. */
function levelled(values: Float64Array, { adaptive, seasons }: Design): Float64Array {
  return adaptive ? withoutLevelShifts(values, seasons) : values;
}

/** Forecasts series after series with every member, for as long as `arena` lives. */
class Members {
  readonly #design: Design;
  readonly #reader: FeatureReader;
  readonly #readouts: LoadedReadout[];
  readonly #features: Float64Array;
  /** Where the reader stands: in which profile, after how many of its rows, and at what level. */
  #origin!: { profile: Profile; rows: number; level: number };

  constructor(arena: Arena, design: Design & { readouts: Readout[] }) {
    this.#design = design;
    this.#reader = new FeatureReader(loadAlone(arena, design.program), design);
    this.#readouts = design.readouts.map((readout) => new LoadedReadout(arena, readout));
    this.#features = arena.f64(roundUp(featureCount(design), 8));
  }

  /** The forecasts from a track's first `rows` rows. */
  forecast(track: Track, rows: number, steps: number): TrackForecasts {
    const design = this.#design, adjusted = withoutInputs(track, design, rows);
    // The forecast starts at the last value that is known, and crosses any gap after it.
    const end = adjusted.values.findLastIndex((value) => !Number.isNaN(value)) + 1;
    const values = latestKnown(levelled(adjusted.values.subarray(0, end), design), Infinity);
    const gap = rows - end, reach = gap + steps;

    const fits = fitSimple(values, design, track.isHurried),
      simple = fits.forecasts(values.length, reach);
    // Theta stands in for any member that cannot forecast.
    const theta = simple[1], profile = new Profile(values, design.seasons);
    const learnt = knownValues(values).length < MIN_ROWS
      ? this.#readouts.map(() => theta)
      : this.#readOutAll(this.#readouts, values, profile, reach);
    const added = (track.added?.[rows] ?? [])
      .map((forecast) => forecast ? adjusted.remove(forecast) : theta.slice(gap));

    const backtests = track.isHurried ? [] : this.#ownBacktests(values, fits, profile);
    const unit = meanChange(knownValues(values).subarray(-profileRows(design.seasons)), 1);
    const odds = memberOdds(backtests, 2 + simple.length + added.length, unit, design.point);
    const units = errorUnits(profile, Math.max(reach, design.adaptive?.horizon ?? 0));
    const own = { rows: values.length, forecasts: [...middlePair(learnt), ...simple], backtests };
    const features = design.adaptive
      ? spreadFeatures(
        profile,
        units,
        own,
        ownWeights(PRIOR, odds.subarray(0, PRIOR.length)),
        design,
      )
      : [];
    const afterGap = (each: Float64Array): Float64Array => each.subarray(gap, reach);
    return {
      ...adjusted,
      values,
      learnt: learnt.map(afterGap),
      simple: [...simple.map(afterGap), ...added],
      exact: fits.exact,
      odds,
      profile,
      spread: {
        units: afterGap(units),
        features: features.map(afterGap),
        gap,
        rows: knownValues(profile.adjusted).length,
      },
    };
  }

  #ownBacktests(values: Float64Array, fits: SimpleFits, latest: Profile): OwnBacktest[] {
    const { adaptive, seasons } = this.#design;
    if (!adaptive) return [];
    return OWN_ORIGINS.flatMap((horizons) => {
      const withheld = Math.ceil(horizons * adaptive.horizon), rows = values.length - withheld;
      if (rows < fits.minRows) return [];
      const past = values.subarray(0, rows), truth = values.subarray(rows, rows + adaptive.horizon);
      if (knownValues(past).length < MIN_ROWS) return [];
      const readouts = middlePair(this.#readouts);
      // A profile is the costly part, and a long one hardly depends on its last rows.
      const learnt = withheld <= PROFILE_LIFE * latest.adjusted.length
        ? this.#readOutAll(readouts, past, latest, truth.length, withheld)
        : this.#readOutAll(readouts, past, new Profile(past, seasons), truth.length);
      return { rows, forecasts: [...learnt, ...fits.forecasts(rows, truth.length)], truth };
    });
  }

  /** Each readout's forecast after `values`, which end `unread` rows before the profile does. */
  #readOutAll(
    readouts: LoadedReadout[],
    values: Float64Array,
    profile: Profile,
    steps: number,
    unread = 0,
  ): Float64Array[] {
    this.#open(profile, profile.adjusted.length - unread);
    return readouts.map((readout) => this.#readOut(readout, steps))
      .map((block, at) => this.#continued(readouts[at], values, block, steps));
  }

  #open(profile: Profile, rows: number = profile.adjusted.length): void {
    for (const _ of this.#reader.open(profile, rows));
    this.#reader.write(this.#features, 0);
    const level = this.#reader.level + (this.#design.point ? profile.smearing() : 0);
    this.#origin = { profile, rows, level };
  }

  #readOut(readout: LoadedReadout, steps: number): Float64Array {
    const { profile, rows, level } = this.#origin, changes = readout.apply(this.#features);
    const block = new Float64Array(Math.min(steps, changes.length));
    for (let step = 0; step < block.length; step++) {
      block[step] = profile.restore(level + changes[step], rows + step);
    }
    return block;
  }

  /** Past its last step, a readout reads its own forecast as if that were data. */
  #continued(
    readout: LoadedReadout,
    values: Float64Array,
    block: Float64Array,
    steps: number,
  ): Float64Array {
    if (block.length === steps) return block;
    const all = concatenate([values, block, new Float64Array(steps)]);
    for (let end = values.length + block.length; end < values.length + steps; end += block.length) {
      this.#open(new Profile(all.subarray(0, end), this.#design.seasons));
      all.set(this.#readOut(readout, steps), end);
    }
    return all.slice(values.length, values.length + steps);
  }
}

/** The forecast that a series gets, from two readouts' and a weight for each of `MEMBERS`. */
export function combineMembers(
  { learnt, simple, exact, odds }: MemberForecasts,
  weights: ArrayLike<number>,
): Float64Array {
  if (exact && weights[SMOOTHING] > 0) return simple[0];
  return weightedSum([...learnt, ...simple], ownWeights(weights, odds));
}

/** Whether a track's first `rows` rows are counts that reach 0. Their median is a whole number. */
function hasWholeMedian({ values, range }: Track, rows: number, design: Design): boolean {
  const latest = knownValues(latestKnown(values.subarray(0, rows), profileRows([])));
  return !!design.adaptive && !design.point && latest.includes(0) &&
    latest.every((value) => value >= 0 && Number.isInteger(value)) &&
    (range ?? []).every((end) => end === Math.round(end));
}

/** One backtest of one track, with every member's forecast in the data's units. */
export interface TrackBacktest extends MemberForecasts {
  /** The rows before it. */
  rows: number;
  truth: Float64Array;
  /** What MASE divides by. It is 0 if the series never moved. */
  scale: number;
  spread: Spread;
  /** See `hasWholeMedian`. */
  isWhole: boolean;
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
  calendar?: PanelCalendar;
  /** The candidates beside the usual members, and the seed that they are fitted with. */
  added?: { candidates: AddedCandidate[]; seed: number };
}

export function makeExamples(
  tracks: Track[],
  settings: { design: Design; horizon: number; count: number; plan: PanelPlan },
): Examples[] {
  const { design, plan } = settings;
  const planned = tracks.map((track) => {
    const rows = track.values.length, known = panelOrigins(rows, plan).at(-1) ?? rows;
    return planExamples(
      levelled(withoutInputs(track, design, known, rows).values, design),
      settings,
    );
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
      const { learnt, simple, exact, odds, spread, restore } = members.forecast(
        track,
        rows,
        truth.length,
      );
      return {
        learnt: learnt.map(restore),
        simple: simple.map(restore),
        exact,
        odds,
        rows,
        truth,
        scale: meanChange(past, Math.round(design.seasons[0] ?? 1)) ||
          meanChange(knownValues(past), 1) || 0,
        spread,
        isWhole: hasWholeMedian(track, rows, design),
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
    const restored = own.restore(forecast);
    const point = hasWholeMedian(track, track.values.length, parts)
      ? restored.map(Math.round)
      : restored;
    const ends = intervalEnds(forecast, own, parts, levels).map((end, at) =>
      own.restore(end).map((value, step) => (at % 2 ? Math.max : Math.min)(value, point[step]))
    );
    return concatenate([point, ...ends]);
  });
}
