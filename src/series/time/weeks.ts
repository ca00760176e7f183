/** Dates from years and the numbers of their weeks. */
import type { TimeSource } from "./sources.ts";
import { countOdd, distinct } from "./spacing.ts";
import { startOfWeek, weekOf, type WeekStart } from "./units.ts";

/**
 * The first day of each week. Files differ in which years have a 53rd: those of ISO 8601, those of
 * epidemiology, whose weeks start on Sunday, or none. The count that fits best is taken.
 */
export function weekTimes(
  years: Float64Array,
  weeks: Float64Array,
  example: string,
): Omit<TimeSource, "name" | "columns"> {
  const reading = (start: WeekStart) => {
    const values = years.map((year, row) => startOfWeek(year, weeks[row], start));
    const impossible = weeks.some((week, row) =>
      week === 53 && weekOf(values[row], start).week < 53
    );
    return { start, values, odd: impossible ? Infinity : countOdd(distinct(values)) };
  };
  const [monday, sunday] = [reading("monday"), reading("sunday")];
  const short = weeks.includes(53)
    ? Infinity
    : countOdd(distinct(years.map((year, row) => year * 52 + weeks[row])));
  const best = sunday.odd < monday.odd ? sunday : monday;
  const { start, values } = short < best.odd ? monday : best;
  return {
    values,
    dated: true,
    pattern: short < best.odd ? { kind: "52 weeks" } : undefined,
    spelling: { kind: "like", date: { example, weeks: start } },
  };
}
