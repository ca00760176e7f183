/**
 * The effects of inputs that are known in advance. The panel shares one response, which short series
 * can only learn together. Each series departs from it as far as its own rows warrant.
 */
import { fitLine, mean, meanChange, rms } from "../../../numerics/mod.ts";
import { concatenate, type Pacer } from "../../../support/mod.ts";
import { fitEffects } from "../../../transforms/mod.ts";
import { heldDriver, type Track } from "../../panel.ts";
import { latestKnown, Warp } from "./features.ts";
import {
  type FeatureGroup,
  fitInputScaling,
  inputFeatures,
  type InputScaling,
  type SharedEffects,
} from "./input_features.ts";
import { weightedSum } from "./own_errors.ts";

/** Adds the effect at a row to a value, or with a `sign` of −1 takes it away. */
export type Effect = (value: number, row: number, sign: number) => number;

/** The most rows of one series that are fitted to, and the fewest. */
const [MAX_ROWS, MIN_ROWS] = [2000, 6];
/** A series needs so many rows for each weight of its own, beyond one for each input. */
const ROWS_PER_WEIGHT = 6;
/** The shared fit holds so many values of features at most. */
const MAX_VALUES = 2e6;
/** The lags by which the remainder foretells itself. */
const FILTER = [1, 2, 3];
/** So many series decide whether the effects add or multiply. */
const COMPARED_SERIES = 40;

/** One series as the fits see it: a track, of which the first `known` rows may be used. */
export interface KnownTrack {
  track: Track;
  known: number;
}

/** The latest rows at which neither the value nor any input is missing. */
function fittedRows({ track: { values, drivers }, known }: KnownTrack): number[] {
  const isComplete = (row: number): boolean =>
    !Number.isNaN(values[row]) && drivers.every((driver) => !Number.isNaN(driver[row]));
  return Array.from({ length: known }, (_, row) => row).filter(isComplete).slice(-MAX_ROWS);
}

/**
 * The values at `rows`, without their line and their mean at each place of each season, so that
 * neither can pass for an effect. This is linear, so an effect comes through it unchanged.
 */
function stationary(
  column: Float64Array,
  rows: number[],
  seasons: readonly number[],
): Float64Array {
  const rest = new Float64Array(rows.length);
  for (let at = 0; at < rest.length; at++) rest[at] = column[rows[at]];
  const { intercept, slope } = fitLine(rest);
  for (let at = 0; at < rest.length; at++) rest[at] -= intercept + slope * at;
  for (const season of seasons.filter((each) => 2 * each <= rows.length)) {
    const [sums, counts] = [0, 1].map(() => new Float64Array(Math.ceil(season)));
    for (let at = 0; at < rest.length; at++) {
      const place = Math.floor(rows[at] % season);
      sums[place] += rest[at];
      counts[place]++;
    }
    for (let at = 0; at < rest.length; at++) {
      const place = Math.floor(rows[at] % season);
      rest[at] -= sums[place] / counts[place];
    }
  }
  return rest;
}

/** The units in which the effects add to a series. */
function additiveUnits(
  { track, known }: KnownTrack,
  multiplies: boolean,
): Pick<Warp, "apply" | "invert"> {
  if (multiplies) return new Warp(latestKnown(track.values.subarray(0, known), MAX_ROWS));
  return { apply: (value) => value, invert: (value) => value };
}

/** One series' part of a regression, in units of its own changes. */
interface Regression {
  values: Float64Array;
  groups: FeatureGroup[];
}

/** Undefined if the series is too short, or has nothing left to explain. */
function regression(
  target: Float64Array,
  groups: FeatureGroup[],
  rows: number[],
  seasons: readonly number[],
): Regression | undefined {
  if (rows.length < MIN_ROWS) return undefined;
  const values = stationary(target, rows, seasons), unit = meanChange(values, 1);
  if (!(unit > 1e-13 * Math.abs(target[rows[0]]))) return undefined;
  const scaled = (column: Float64Array): Float64Array => {
    const rest = stationary(column, rows, seasons);
    // A feature that only repeats the season, or never moves, leaves nothing but rounding.
    return meanChange(rest, 1) < 1e-9 * rms(column)
      ? rest.fill(0)
      : rest.map((value) => value / unit);
  };
  return {
    values: values.map((value) => value / unit),
    groups: groups.map((group) => group.map(scaled)),
  };
}

/** The weights that suit all the regressions, whose rows are joined. */
function fitTogether(all: Regression[]): Float64Array {
  const values = concatenate(all.map((each) => each.values));
  const groups = all[0].groups.map((group, at) =>
    group.map((_, member) => concatenate(all.map((each) => each.groups[at][member])))
  );
  const lags = FILTER.filter((lag) => 8 * lag <= values.length);
  return fitEffects({ values, weights: values.map(() => 1), groups, lags });
}

/** How many weights a response has. */
export function effectCount(scaling: InputScaling): number {
  const inputs = Array.from(scaling.centres, () => new Float64Array(1));
  return inputFeatures(inputs, 1, scaling).flatMap(({ shared }) => shared.flat()).length;
}

/** The effect of a series' inputs, measured from its mean over the rows that were fitted. */
export function trackEffect(
  series: KnownTrack,
  effects: SharedEffects,
  seasons: readonly number[],
): Effect {
  const { track, known } = series, units = additiveUnits(series, effects.multiplies);
  const features = inputFeatures(track.drivers.map(heldDriver), known, effects);
  let taken = 0;
  const responses = features.map(({ shared }) => {
    const columns = shared.flat();
    return weightedSum(columns, effects.weights.subarray(taken, taken += columns.length));
  });
  const shared = weightedSum(responses, responses.map(() => 1));
  const left = track.values.slice(0, known).map((value, row) => units.apply(value) - shared[row]);
  // Its own response has as many parts as its rows pay for: to the row's inputs, a multiple of the
  // shared response, and then lags and bends.
  const rows = fittedRows(series),
    tiers = [
      features.map(({ own }) => own[0]),
      responses.map((response) => [response]),
      features.flatMap(({ own }) => own.slice(1)),
    ];
  const groups = tiers.filter((_, at) => {
    const { length } = tiers.slice(0, at + 1).flat(2);
    return rows.length >= (at ? ROWS_PER_WEIGHT * length : length + MIN_ROWS - 1);
  }).flat();
  const own = groups.length > 0 && regression(left, groups, rows, seasons);
  const effect = own ? weightedSum([shared, ...groups.flat()], [1, ...fitTogether([own])]) : shared;
  const centre = mean(effect.subarray(0, known));
  return (value, row, sign) => units.invert(units.apply(value) + sign * (effect[row] - centre));
}

/** The mean logarithm of what the effects leave of some series' changes. */
function remainder(all: KnownTrack[], effects: SharedEffects, seasons: readonly number[]): number {
  const logs = all.slice(0, COMPARED_SERIES).map((series) => {
    const effect = trackEffect(series, effects, seasons);
    const values = series.track.values.slice(0, series.known).map((value, row) =>
      effect(value, row, -1)
    );
    return Math.log(meanChange(stationary(values, fittedRows(series), seasons), 1));
  });
  return mean(logs.map((log) => Math.max(-700, log)).filter(Number.isFinite));
}

/** The response of the first of `tracks`, as many as the fit can hold, in the better of the `forms`. */
export async function fitSharedEffects(
  tracks: KnownTrack[],
  seasons: readonly number[],
  pacer: Pacer,
  forms = [false, true],
): Promise<SharedEffects> {
  const inputs = tracks.reduce((most, { track }) => Math.max(most, track.drivers.length), 0);
  const usable = tracks.filter(({ track }) => track.drivers.length === inputs);
  const pasts = usable
    .map(({ track, known }) => track.drivers.map((each) => heldDriver(each).subarray(0, known)));
  const scaling = fitInputScaling(pasts), count = effectCount(scaling);
  let best: { effects: SharedEffects; left: number } | undefined;
  for (const multiplies of forms) {
    const parts: Regression[] = [];
    for (let at = 0, size = 0; at < usable.length && size < MAX_VALUES; at++) {
      const series = usable[at],
        units = additiveUnits(series, multiplies),
        rows = fittedRows(series);
      const target = series.track.values.map((value) => units.apply(value));
      const groups = inputFeatures(pasts[at], series.known, scaling).flatMap(({ shared }) =>
        shared
      );
      const part = regression(target, groups, rows, seasons);
      if (part) parts.push(part);
      size += rows.length * count;
      await pacer.breathe();
    }
    const weights = parts.length > 0 ? fitTogether(parts) : new Float64Array(count);
    const effects = { ...scaling, multiplies, weights };
    const left = forms.length > 1 ? remainder(usable, effects, seasons) : 0;
    if (!best || left < best.left) best = { effects, left };
  }
  return best!.effects;
}
