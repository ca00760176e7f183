/** Every date that might have an effect, with the slots that it falls in and its prior odds. */
import { daysInSlot, type RowDays, weekdayOf } from "../../series/mod.ts";
import {
  civilDate,
  type RecurringDate,
  SHIFT_RANGE,
  SHIFTS,
  WEEK_STARTS,
  type WeekdayRule,
  WEEKDAYS,
} from "./dates.ts";

/** Some dates that share one effect; as a rule, one date. */
export interface Hypothesis {
  dates: RecurringDate[];
  /** −log of its prior odds: the log of the number of hypotheses that are as simple. */
  cost: number;
  /** The slots that it falls in, ascending, counted from the first. One may come several times. */
  slots: number[];
}

const MONTH_LENGTHS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const AROUND_WEEKENDS = [
  "weekdays",
  "weekends",
  "Monday after",
  "Friday before",
  "nearest weekday",
] as const;
const NEXT = WEEKDAYS.map((name): WeekdayRule => `next ${name}`);
const LAST_DAYS = [-1, -2, -3];

const upTo = (count: number): number[] => Array.from({ length: count }, (_, at) => at + 1);

/** A date or several, and how many others are as simple. */
type Proposal = [dates: RecurringDate[], peers: number];

/** For a day of every month, or of one, among `peers` such days. */
function* variations(date: RecurringDate, peers: number, span: number): Generator<Proposal> {
  yield [[date], peers];
  // In rows of a week, each of the others is the same as some plain date.
  if (span >= 7) return;
  for (const on of AROUND_WEEKENDS) yield [[{ ...date, on }], peers * AROUND_WEEKENDS.length];
}

function* proposals(span: number): Generator<Proposal> {
  if (span === 0) {
    // A month has four of each weekday, and then those that its days from the 29th on fall on.
    const rules = ["weekdays", "weekends", ...WEEKDAYS.map((name) => `${name}s`)] as WeekdayRule[];
    for (const on of rules) yield [[29, 30, 31].map((day) => ({ day, on })), rules.length];
    yield [[{ month: 2, day: 29 }], 1];
    return;
  }
  for (const day of [...upTo(31), ...LAST_DAYS]) yield* variations({ day }, 34, span);
  for (const month of upTo(12)) {
    for (const day of upTo(MONTH_LENGTHS[month - 1])) yield* variations({ month, day }, 366, span);
  }
  if (span >= 7) return;
  for (const on of NEXT) {
    for (const day of WEEK_STARTS.keys()) yield [[{ day, on }], 100];
    for (const month of upTo(12)) {
      const length = MONTH_LENGTHS[month - 1], lastWeek = length - 6;
      for (const day of upTo(length)) {
        // The Friday after a fourth Thursday is a day from a simple rule, and so nearly as likely.
        const away = Math.min(
          ...[1, 8, 15, 22, lastWeek, length + 1].map((at) => Math.abs(at - day)),
        );
        yield [[{ month, day: day === lastWeek ? -7 : day, on }], 500 * 3 ** away];
      }
    }
  }
}

/** The hypotheses for `count` slots from slot `first` on. */
export function calendarHypotheses(clock: RowDays, first: number, count: number): Hypothesis[] {
  const [from, to] = [daysInSlot(clock, first)[0], daysInSlot(clock, first + count - 1)[1]];
  const slotOfDay = new Int32Array(to - from + 1);
  for (let slot = 0; slot < count; slot++) {
    const [start, end] = daysInSlot(clock, first + slot);
    slotOfDay.fill(slot, start - from, end - from + 1);
  }
  const key = (month: number, day: number): number => 100 * month + day;
  const occurrences = new Map<number, number[]>();
  for (let date = from - SHIFT_RANGE[1]; date <= to - SHIFT_RANGE[0]; date++) {
    const { month, day, fromEnd } = civilDate(date);
    for (const each of [key(0, day), key(0, fromEnd), key(month, day), key(month, fromEnd)]) {
      occurrences.get(each)?.push(date) ?? occurrences.set(each, [date]);
    }
  }
  return Array.from(proposals(clock.span), ([dates, peers]) => {
    const slots: number[] = [];
    for (const { month = 0, day, on } of dates) {
      const shifts = SHIFTS.get(on)!;
      for (const date of occurrences.get(key(month, day)) ?? []) {
        const affected = date + (shifts[weekdayOf(date)] ?? Infinity);
        if (affected >= from && affected <= to) slots.push(slotOfDay[affected - from]);
      }
    }
    return { dates, cost: Math.log(peers), slots: slots.sort((a, b) => a - b) };
  });
}
