/** Brings the rows before a shock to the level that came after it. */
import { differences, fitLine, mean, median } from "../../../numerics/mod.ts";
import { knownValues } from "../../../series/mod.ts";
import { medianChanges, MIN_JUMP_CYCLES } from "../../../transforms/mod.ts";
import { latestKnown } from "./features.ts";

/** Shifts are looked for in so many of the latest values, and need so many to stand out from. */
const [MAX_ROWS, MIN_ROWS] = [400, 16];
/** In median changes, which makes it four standard deviations of normal ones. */
const MIN_JUMP = 6;
/** A shift must last for so many rows, and keep this share of its jump. */
const [LASTING, KEPT] = [3, 0.6];
/** It is measured against so many rows on either side. */
const AVERAGED = 6;
/** Without its shifts, a series must have at most this share of its scatter. */
const MAX_SCATTER = 0.7;
/** More jumps than so many, and one for so many rows, are what the series does. */
const [MAX_JUMPS, ROWS_PER_JUMP] = [4, 50];
/** Before the logarithm, values are lifted by this share of their mean. */
const LIFT = 1e-3;

/** `levels` without the season of their median changes, which no shock can bend. */
function withoutSeason(levels: Float64Array, season: number): Float64Array {
  if (!Number.isInteger(season) || levels.length < MIN_JUMP_CYCLES * season) return levels;
  const usual = medianChanges(levels, season), drift = mean(usual);
  let index = 0;
  const indices = usual.map((change) => index += change - drift);
  return levels.map((level, row) => level - indices[row % season]);
}

/** The mean distance from the least-squares line. */
function scatter(levels: Float64Array): number {
  const { intercept, slope } = fitLine(levels);
  return mean(levels.map((level, at) => Math.abs(level - intercept - slope * at)));
}

/** The rows at which `levels` jump and then stay, with the size of each shift. */
function findShifts(levels: Float64Array, seasons: readonly number[]): Map<number, number> {
  const rest = knownValues(withoutSeason(levels, seasons[0]));
  const changes = differences(rest), drift = median(changes);
  // Zeros are left out, or every sale of an item that seldom sells would be a jump.
  const sizes = changes.map((change) => Math.abs(change - drift));
  const moves = sizes.filter((size) => size > 1e-12), limit = MIN_JUMP * median(moves);
  if (moves.length < MIN_ROWS || !moves.some((size) => size > limit)) return new Map();
  const rows = [...levels.keys()].filter((row) => !Number.isNaN(levels[row]));
  const jumps = [...sizes.keys()].filter((at) => sizes[at] > limit).map((at) => at + 1);
  if (jumps.length > MAX_JUMPS + rest.length / ROWS_PER_JUMP) return new Map();

  const sign = (at: number): number => Math.sign(changes[at - 1] - drift);
  const recurs = (at: number): boolean =>
    jumps.some((other) =>
      other !== at && sign(other) === sign(at) &&
      seasons.some((season) => Math.abs(Math.abs(rows[other] - rows[at]) - season) < 1)
    );
  const lasts = (at: number): boolean => {
    if (at < LASTING || at + LASTING > rest.length) return false;
    const [before, after] = [at - LASTING, at]
      .map((first) => rest.slice(first, first + LASTING).map((level) => sign(at) * level));
    return Math.min(...after) - Math.max(...before) > KEPT * sizes[at - 1];
  };
  // One change is a noisy measure of a shift, so the rows on either side are averaged.
  const trend = mean(changes.filter((_, at) => sizes[at] <= limit));
  const level = (from: number, to: number): number =>
    mean(rest.subarray(from, to)) - trend * (from + to) / 2;
  const shifts = new Map<number, number>();
  jumps.forEach((at, k) => {
    // Noise, or the misfit of the season, may be larger in one stretch than in the others.
    const nearby = median(sizes.subarray(Math.max(0, at - 1 - AVERAGED), at + AVERAGED));
    if (sizes[at - 1] < MIN_JUMP * nearby || !lasts(at) || recurs(at)) return;
    const from = Math.max(at - AVERAGED, jumps[k - 1] ?? 0);
    const to = Math.min(at + AVERAGED, jumps[k + 1] ?? rest.length);
    shifts.set(at, level(at, to) - level(from, at));
  });
  let total = 0;
  const levelled = rest.map((value, at) => value - (total += shifts.get(at) ?? 0));
  // A jump that only undoes a slow fall, or is small beside the series' swings, is no shock.
  if (scatter(levelled) > MAX_SCATTER * scatter(rest)) return new Map();
  return new Map([...shifts].map(([at, shift]) => [rows[at], shift]));
}

/**
 * The values as they would have been at their latest level, without a level shift, a slump or a
 * fall to zero that came all at once. Those would pass for a season, a trend or noise. A shift
 * multiplies a series that is never negative. Gives `values` itself if there is none.
 */
export function withoutLevelShifts(values: Float64Array, seasons: readonly number[]): Float64Array {
  const latest = latestKnown(values, MAX_ROWS), known = knownValues(latest);
  const stops = known.filter((value, at) => value === 0 && known[at - 1] !== 0).length;
  // In an intermittent series, a run of zeros is no shock.
  if (known.length < MIN_ROWS || stops > 1) return values;
  const multiplies = known.every((value) => value >= 0), lift = LIFT * mean(known);
  const shifts = findShifts(
    multiplies ? latest.map((value) => Math.log(value + lift)) : latest,
    seasons,
  );
  if (shifts.size === 0) return values;
  const levelled = values.slice(), first = values.length - latest.length;
  const hasStopped = multiplies &&
    !latest.subarray(Math.max(...shifts.keys())).some((value) => value > 0);
  if (hasStopped) return values.map((value) => 0 * value);
  for (let row = values.length - 1, shift = 0; row >= 0; row--) {
    // Zeros before a rise, as when a shop was shut, say nothing of the level now.
    if (multiplies) {
      levelled[row] = values[row] === 0 && shift > 0 ? NaN : values[row] * Math.exp(shift);
    } else levelled[row] += shift;
    shift += shifts.get(row - first) ?? 0;
  }
  return levelled;
}
