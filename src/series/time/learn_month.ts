/** Learns on which days of the month there are rows. */
import { EVERY_DAY, WORKING_DAYS } from "./learn_week.ts";
import { dayInMonth, endsOfMonth, type MonthDay, monthOf } from "./patterns.ts";
import { median } from "./spacing.ts";
import { DAY } from "./units.ts";

/** Enough rows for every weekday to have fallen on every day that matters. */
const LATEST_ROWS = 200;
const DATES = [31, ...Array.from({ length: 30 }, (_, at) => at + 1)];

/** Simplest first. None of them moves out of its month. */
const CANDIDATES: MonthDay[] = [
  ...DATES.map((day) => ({ day })),
  ...DATES.flatMap((day): MonthDay[] => [
    ...day <= 26 ? [{ day, move: 1 as const, weekdays: WORKING_DAYS }] : [],
    ...day >= 3 ? [{ day, move: -1 as const, weekdays: WORKING_DAYS }] : [],
  ]).sort((a, b) => Number(b.day % 30 === 1) - Number(a.day % 30 === 1)),
  // The third Friday is the first one from the 15th on.
  ...EVERY_DAY.flatMap((weekday) =>
    [31, 1, 8, 15, 22].map((day): MonthDay => ({
      day,
      move: day === 31 ? -1 : 1,
      weekdays: [weekday],
    }))
  ),
];

/** The `count` days of the month that most of `days` fall on, and the share of them that do. */
export function monthDays(days: Float64Array, count: number): { days: MonthDay[]; share: number } {
  const rows = Array.from(days.subarray(-LATEST_ROWS), (day) => ({
    day,
    ends: endsOfMonth(monthOf(day * DAY)),
  }));
  const found: MonthDay[] = [];
  let left = rows;
  while (found.length < count && left.length) {
    let [best, missed] = [CANDIDATES[0], left];
    for (const candidate of CANDIDATES) {
      const others = left.filter(({ day, ends }) => dayInMonth(candidate, ends) !== day);
      if (others.length < missed.length) [best, missed] = [candidate, others];
      if (missed.length === 0) break;
    }
    found.push(best);
    left = missed;
  }
  const share = 1 - left.length / rows.length;
  if (count > 1 || share > 0.5) return { days: found.sort((a, b) => a.day - b.day), share };
  const dates = Float64Array.from(rows, ({ day, ends }) => day - ends[0] + 1);
  return { days: [{ day: median(dates) }], share };
}
