/** The seasons that a calendar suggests. */
import { type Calendar, calendarOf, type TimeIndex } from "./calendar.ts";
import { DAY, WEEK, YEAR_DAYS } from "./units.ts";

const WEEKS_IN_A_YEAR = YEAR_DAYS / 7;
/** Rows in a year, where time is a year with a fraction. */
const YEAR_FRACTIONS = [2, 4, 6, 12, 24, 36, 52, WEEKS_IN_A_YEAR, 365, YEAR_DAYS];

function ofYearFractions({ name, last, step }: Calendar): number[] {
  if (last < 1000 || last > 2300) return [];
  const miss = (rows: number): number => Math.abs(rows * step - 1);
  const nearest = YEAR_FRACTIONS.reduce((a, b) => miss(b) < miss(a) ? b : a);
  if (miss(nearest) < 0.02) return nearest > 360 ? [7, nearest] : [nearest];
  return /year|^yr|decimal/i.test(name) ? [1 / step] : [];
}

function periodsOf(calendar: Calendar): number[] {
  const { pattern, step } = calendar;
  const inRows = (...ticks: number[]): number[] => ticks.map((count) => count / step);
  switch (pattern.kind) {
    case "numbers":
      return ofYearFractions(calendar);
    case "elapsed":
      return inRows(...[DAY, WEEK, YEAR_DAYS * DAY].map((length) => length * 1000));
    case "hours": {
      const counts = new Map<number, number>();
      for (const [start, apart, count] of pattern.runs) {
        for (let at = 0; at < count; at++) {
          const day = Math.floor((start + at * apart) / DAY);
          counts.set(day, (counts.get(day) ?? 0) + 1);
        }
      }
      const daily = [...new Set(counts.values())];
      const week = [...counts.values()].reduce((sum, count) => sum + count, 0);
      return inRows(...daily.length === 1 ? daily : [], week, week * WEEKS_IN_A_YEAR);
    }
    case "days":
      return inRows(pattern.weekdays.length, pattern.weekdays.length * WEEKS_IN_A_YEAR);
    case "months":
      return inRows(pattern.days.length, 12 * pattern.days.length);
    case "365 days":
      return inRows(DAY, 365 * DAY);
    case "52 weeks":
      return inRows(52);
  }
}

/**
 * The lengths in rows of the day, the week, the month and the year, as far as the rows' pattern has
 * them, shortest first: 24, 168 and 8766 for hourly rows. The series may be shorter than these.
 */
export function calendarSeasons(time: TimeIndex | Calendar): number[] {
  if ("values" in time && time.values.length < 2) return [];
  const periods = periodsOf("values" in time ? calendarOf(time) : time);
  return [...new Set(periods.map((rows) => Number(rows.toFixed(2))))].filter((rows) => rows >= 2);
}
