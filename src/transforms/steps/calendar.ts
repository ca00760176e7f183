/** Takes away the effects of dates that come round, such as holidays and pay days. */
import {
  daysInSlot,
  MAX_SPAN,
  modulo,
  type RowDays,
  rowDays,
  rowsPerCycle,
  slotAt,
} from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import {
  type DateEffect,
  effectFinder,
  type GivenEffects,
  jointEffect,
  MIN_OPEN_FACTOR,
  type RowEffect,
  SHIFTS,
  withoutEffect,
} from "../calendar/dates.ts";
import { learnDateEffects } from "../calendar/learn.ts";
import { slotMeans } from "../calendar/usual.ts";
import type { FittedChain } from "../chain.ts";
import { type KindOf, longest } from "./step.ts";

/** The step's parameters for one column. */
export interface CalendarParameters {
  clock: RowDays;
  effects: DateEffect[];
  /** The usual value in even parts of the clock's cycle. A closed row is filled in by it. */
  profile: number[];
}

const RULES = [...SHIFTS.keys()];
const EFFECT_LENGTH = 5;
/** The half hours of a week. */
const MAX_PROFILE = 336;
const PROFILE_CYCLES = 26;

function encode(
  { clock: { span, start, position, counts }, effects, profile }: CalendarParameters,
): Float64Array {
  const table = effects.flatMap((
    { month = 0, day, on, add = 0, factor = 1 },
  ) => [month, day, RULES.indexOf(on), add, factor]);
  return Float64Array.from([
    span,
    start,
    position,
    counts.length,
    effects.length,
    ...counts,
    ...table,
    ...profile,
  ]);
}

export function calendarParameters(parameters: Float64Array): CalendarParameters {
  const [span, start, position, slots, count, ...rest] = parameters;
  const counts = rest.splice(0, slots), table = rest.splice(0, count * EFFECT_LENGTH);
  const effects = Array.from({ length: table.length / EFFECT_LENGTH }, (_, at) => {
    const [month, day, rule, add, factor] = table.slice(at * EFFECT_LENGTH);
    return { month: month || undefined, day, on: RULES[rule], add, factor };
  });
  return { clock: { span, start, position, counts }, effects, profile: rest };
}

/** The clock of a model's calendar step, if it has one. */
export function stepClock({ transform }: FittedChain): RowDays | undefined {
  const at = transform?.steps.findIndex(({ name }) => name === "calendar") ?? -1;
  return at < 0 ? undefined : calendarParameters(transform!.parameters[at][0]).clock;
}

/** Gives the effect on the row at a position. */
export function rowEffects(
  clock: RowDays,
  effects: readonly DateEffect[],
  finder = effectFinder,
): (position: number) => RowEffect {
  const find = finder(effects), rows = rowsPerCycle(clock), bySlot = new Map<number, RowEffect>();
  const effectOn = (slot: number): RowEffect => jointEffect(find(...daysInSlot(clock, slot)));
  return (position) => {
    const slot = slotAt(clock, position, rows);
    return bySlot.get(slot) ?? bySlot.getOrInsertComputed(slot, effectOn);
  };
}

/** Gives which of `size` even parts of the cycle the row at a position is in. */
function partsOfCycle(clock: RowDays, size: number): (position: number) => number {
  const rows = rowsPerCycle(clock), width = Math.ceil(rows / size);
  return (position) => Math.floor(modulo(position - clock.position, rows) / width);
}

/** The mean of the latest open rows in each part of the cycle, without their effects. */
function usualProfile(
  values: Float64Array,
  position: number,
  clock: RowDays,
  effects: DateEffect[],
): number[] {
  const rows = rowsPerCycle(clock), size = Math.ceil(rows / Math.ceil(rows / MAX_PROFILE));
  const [sums, counts] = [0, 1].map(() => new Array<number>(size).fill(0));
  const [effectAt, partAt] = [rowEffects(clock, effects), partsOfCycle(clock, size)];
  for (let row = Math.max(0, values.length - PROFILE_CYCLES * rows); row < values.length; row++) {
    const usual = withoutEffect(values[row], effectAt(position + row));
    if (Number.isNaN(usual)) continue;
    const part = partAt(position + row);
    sums[part] += usual;
    counts[part]++;
  }
  return sums.map((sum, part) => Math.max(0, sum / counts[part] || 0));
}

function givenEffects(given: GivenEffects, column: string): DateEffect[] {
  if (Array.isArray(given)) return given;
  return [...new Map(Object.entries(given)).get(column) ?? []];
}

/** How much a row counts beside the next in the level of the open rows: about a cycle's memory. */
export const levelDiscount = (clock: RowDays): number => 1 - 1 / (rowsPerCycle(clock) + 1);

/**
 * value / factor − add. A closed row has no such value, so the later steps read the profile in its
 * place, times the discounted sum of the open rows over that of their profile. Those two sums are
 * the memory.
 */
export const calendar: KindOf<"calendar"> = {
  fit({ effects: given }, stretches, what) {
    const { values, observed = values, position, time, column = "" } = longest(stretches);
    const clock = rowDays(time, position);
    if (!clock) {
      throw new CisternError(
        'The transform "calendar" needs rows with dates that are monthly, a whole number of days ' +
          `apart or alike in every week, with none left out, but ${what} has ` +
          (time?.dated ? "uneven or too few dates" : "no dates"),
      );
    }
    const effects = given
      ? givenEffects(given, column)
      : learnDateEffects(slotMeans(observed, clock, position));
    return encode({ clock, effects, profile: usualProfile(observed, position, clock, effects) });
  },
  takes: (_, length) => length > 6,
  isValid(parameters) {
    const { clock, effects, profile } = calendarParameters(parameters);
    const { span, start, position, counts } = clock;
    return [span, start, position, ...counts].every(Number.isSafeInteger) && profile.length > 0 &&
      [span, ...counts].every((count) => count >= 0) && span <= MAX_SPAN && Math.abs(start) < 1e7 &&
      counts.some(Boolean) && effects.length === parameters[4];
  },
  namedColumns: ({ effects }) => effects && !Array.isArray(effects) ? Object.keys(effects) : [],
  memory: () => 2,
  start(_, parameters, sums) {
    const { clock, effects, profile } = calendarParameters(parameters);
    const [effectAt, discount] = [rowEffects(clock, effects), levelDiscount(clock)];
    const partAt = partsOfCycle(clock, profile.length);
    return {
      forward(value, { position }) {
        const { add, factor } = effectAt(position);
        const usual = profile[partAt(position)];
        if (factor < MIN_OPEN_FACTOR) return sums[1] > 0 ? usual * (sums[0] / sums[1]) : usual;
        const adjusted = value / factor - add;
        sums[0] = discount * sums[0] + adjusted;
        sums[1] = discount * sums[1] + usual;
        return adjusted;
      },
      inverse(value, { position }) {
        const { add, factor } = effectAt(position);
        return (value + add) * factor;
      },
    };
  },
};
