/** What each slot would hold on an ordinary date, judged by the slots around it. NaN is missing. */
import { type RowDays, slotAt } from "../../series/mod.ts";
import { interpolated } from "../seasonal_indices.ts";
import { inputEffect } from "../steps/regression.ts";

/** The mean of a column in each day, week or month. */
export interface Slots {
  clock: RowDays;
  /** The number of the first slot. */
  first: number;
  values: Float64Array;
}

/** A slot needs this share of its rows, or its mean is that of some hours only. */
const MIN_KNOWN = 0.9;
/** The slots on each side that give the level, and the cycles that give the seasonal index. */
const REACH = { days: 14, longer: 4, cycles: 6 };

/** The slots of `values`, whose first row is at `position`. */
export function slotMeans(values: Float64Array, clock: RowDays, position: number): Slots {
  const first = slotAt(clock, position), { counts } = clock;
  const sums = new Float64Array(slotAt(clock, position + values.length - 1) - first + 1);
  const known = new Float64Array(sums.length);
  values.forEach((value, row) => {
    if (Number.isNaN(value)) return;
    const slot = slotAt(clock, position + row) - first;
    sums[slot] += value;
    known[slot]++;
  });
  const isWhole = (slot: number): boolean =>
    known[slot] >= MIN_KNOWN * counts.at((first + slot) % counts.length)!;
  return { clock, first, values: sums.map((sum, slot) => isWhole(slot) ? sum / known[slot] : NaN) };
}

/**
 * The slots less the effect of some inputs, whose first row is at position 0. A promotion that has always
 * been on the first of the month is then no effect of that date. A closed day stays 0.
 */
export function withoutDrivers(slots: Slots, drivers: Float64Array[]): Slots {
  if (drivers.length === 0) return slots;
  const { clock, values } = slots, season = ownSeason(clock);
  const means = drivers.map((driver) => interpolated(slotMeans(driver, clock, 0).values));
  const { effect } = inputEffect(interpolated(values), means, season > 1 ? [season] : []);
  return { ...slots, values: values.map((value, slot) => value && value - (effect[slot] || 0)) };
}

/** The slots in a year. */
export function slotsPerYear({ clock }: Slots): number {
  return clock.span ? 365.25 / clock.span : 12;
}

/** The slots in the season that is not the calendar's business: the week, or the year of months. */
const ownSeason = ({ span }: RowDays): number => span === 1 ? 7 : span === 0 ? 12 : 1;

export const levelReach = ({ span }: RowDays): number => span === 1 ? REACH.days : REACH.longer;

/** The interquartile mean of the `reach` values on each side of each one, `stride` apart. */
function neighbourMeans(values: Float64Array, reach: number, stride: number): Float64Array {
  const sorted = new Float64Array(2 * reach);
  return values.map((_, at) => {
    let count = 0;
    for (let other = at - reach * stride; other <= at + reach * stride; other += stride) {
      if (other === at || other < 0 || other >= values.length) continue;
      const value = values[other];
      if (Number.isNaN(value)) continue;
      let place = count++;
      for (; place > 0 && sorted[place - 1] > value; place--) sorted[place] = sorted[place - 1];
      sorted[place] = value;
    }
    const cut = (count + 1) >> 2;
    let sum = 0;
    for (let place = cut; place < count - cut; place++) sum += sorted[place];
    return sum / (count - 2 * cut);
  });
}

/** The mean of the known values from `before` slots before each one to `after` after it. */
export function movingMeans(values: Float64Array, before: number, after = before): Float64Array {
  const [sums, counts] = [0, 1].map(() => new Float64Array(values.length + 1));
  values.forEach((value, at) => {
    sums[at + 1] = sums[at] + (value || 0);
    counts[at + 1] = counts[at] + Number(!Number.isNaN(value));
  });
  return values.map((_, at) => {
    const [from, to] = [Math.max(0, at - before), Math.min(values.length, at + after + 1)];
    return (sums[to] - sums[from]) / (counts[to] - counts[from]);
  });
}

/** A seasonal index and a level for each slot, both local and robust, and neither from itself. */
export function usualValues(
  values: Float64Array,
  clock: RowDays,
): { usual: Float64Array; indices: Float64Array } {
  const season = ownSeason(clock), rough = movingMeans(values, season >> 1, (season - 1) >> 1);
  const indices = neighbourMeans(
    values.map((value, at) => value - rough[at]),
    REACH.cycles,
    season,
  );
  const levels = neighbourMeans(
    values.map((value, at) => value - indices[at]),
    levelReach(clock),
    1,
  );
  return { usual: levels.map((level, at) => level + indices[at]), indices };
}
