/** Learns the rule by which one row's time follows another's. */
import { differences } from "../../numerics/mod.ts";
import {
  type Counting,
  dayInMonth,
  dayNear,
  endsOfMonth,
  type MonthDay,
  monthOf,
  type Pattern,
  type Run,
  scaleOf,
} from "./patterns.ts";
import { countOdd, distinct, median, shareOf, TOLERANCE } from "./spacing.ts";
import { DAY, HOUR, type Interval, modulo, weekdayOf, YEAR_DAYS } from "./units.ts";
import { wallTime } from "./zones.ts";

/** A pattern, and the ticks of its scale from one row to the next. */
export interface Rule extends Counting {
  step: number;
}

/** A pattern is learnt from at most this many of the latest rows. */
const LATEST_ROWS = 200_000;
/** Rows stamped in UTC may keep opening hours on a clock that changes as one of these does. */
const CHANGING_CLOCKS = ["America/New_York", "Europe/Berlin", "Australia/Sydney"];
/** Times that were not rounded keep a step such as 1/44100 to its last digits. */
const EXACT_OVER = 1e11;
const ELAPSED: Pattern = { kind: "elapsed" };

const oddSteps = (times: Float64Array, counting: Counting, tolerance?: number): number =>
  countOdd(times.map(scaleOf(counting).tickOf), tolerance);

/** The pattern of rows that are whole days apart, if they are. */
function dailyPattern(walls: Float64Array): Pattern | undefined {
  const clock = modulo(walls.at(-1)!, DAY);
  const days = walls.map((time) => dayNear(time, clock));
  const usual = median(differences(days));
  const fixed = walls.length > 2 && countOdd(walls) < 0.1 * (walls.length - 1);
  if (usual >= 28 && !differences(days.map((day) => monthOf(day * DAY))).includes(0)) {
    const found = monthDays(days, 1);
    // Every 28 or 30 days is not every month.
    const exact = found.share === 1 && !found.days[0].move;
    if (exact || !fixed) return { kind: "months", clock, days: found.days };
  }
  const drifts = fixed && median(differences(walls)) % DAY !== 0;
  const punctual = shareOf(
    walls,
    (time) => Math.abs(time - clock - dayNear(time, clock) * DAY) <= 3 * HOUR,
  );
  if (drifts || punctual < 0.8) return undefined;

  const plain: Pattern = { kind: "days", clock, weekdays: EVERY_DAY };
  let [best, odd]: [Pattern, number] = [plain, countOdd(days)];
  if (odd === 0) return plain;
  const weekdays = openWeekdays(days, (absent) => days.length > 5 && absent.join() === "5,6");
  const rivals: Pattern[] = [{ ...plain, weekdays }];
  const perMonth = Math.round(YEAR_DAYS / 12 / usual);
  if (perMonth >= 2 && perMonth <= 6 && days.length >= 2 * perMonth) {
    const found = monthDays(days, perMonth);
    if (found.share >= 0.8) rivals.push({ kind: "months", clock, days: found.days });
  }
  // One missing 29 February may be a gap.
  if (odd > 1 && usual === 1) rivals.push({ kind: "365 days", skipped: 59 });
  for (const pattern of rivals) {
    const own = oddSteps(walls, { pattern });
    if (own < odd && own <= (pattern.kind === "365 days" ? 0 : walls.length / 2)) {
      [best, odd] = [pattern, own];
    }
  }
  return best;
}

/** How rows that are less than a day apart are counted. */
function countingWithinDays(times: Float64Array, zone?: string): Counting {
  let best: Counting = { pattern: ELAPSED };
  const step = median(differences(times));
  if (zone) {
    const gain = oddSteps(times, best) - oddSteps(times, { ...best, zone });
    // Before any clock change, 00:00, 06:00 and 12:00 tell on which clock they are.
    const last = times.at(-1)!;
    const onWall = wallTime(zone, last) % step === 0 || last % step !== 0;
    if (gain > 0 || gain === 0 && step > HOUR && DAY % step === 0 && onWall) {
      best = { ...best, zone };
    }
  }
  let odd = oddSteps(times, best, TOLERANCE);
  const tryHours = (clock: string | undefined): void => {
    if (odd === 0 || times.at(-1)! - times[0] < DAY) return;
    openingHours(times.map((time) => wallTime(clock, time)), step).forEach((pattern, finer) => {
      const own = oddSteps(times, { pattern, zone: clock }, TOLERANCE);
      // Hours by weekday are more to assume, and must explain more.
      if (own + finer >= odd || own > times.length / 4) return;
      [best, odd] = [{ pattern, zone: clock }, own];
    });
  };
  tryHours(zone);
  if ((zone ?? "+00:00") === "+00:00" && best.pattern.kind === "hours") {
    CHANGING_CLOCKS.forEach(tryHours);
  }
  return best;
}

function countingOf(dates: Float64Array, zone?: string): Counting {
  const times = dates.subarray(-LATEST_ROWS);
  const walls = times.map((time) => wallTime(zone, time));
  if (median(differences(walls)) < 0.85 * DAY) return countingWithinDays(times, zone);
  // Rows a day apart in UTC are not so on the clock that shows them.
  const steady = zone && countOdd(times) < countOdd(walls);
  const pattern = dailyPattern(steady ? times : walls);
  return pattern ? { pattern, zone: steady ? undefined : zone } : { pattern: ELAPSED };
}

/** The shortest decimal that is as good a step over `count` steps. */
function tidyStep(step: number, count: number): number {
  for (let digits = 1; digits < 12; digits++) {
    const short = Number(step.toPrecision(digits));
    if (Math.abs(short / step - 1) * count < 1e-3) return short;
  }
  return step;
}

/** The whole number of usual steps that a step is nearest to, 1 at least. */
export const spanOf = (step: number, usual: number): number =>
  Math.max(1, Math.round(step / usual));

/** Whether a step is no whole number of usual steps. */
export const isUneven = (step: number, usual: number): boolean =>
  Math.abs(step / usual - spanOf(step, usual)) > TOLERANCE;

function stepOf(times: Float64Array, counting: Counting): number {
  const { kind } = counting.pattern;
  const steps = differences(times.map(scaleOf(counting).tickOf));
  const usual = median(steps) || 1;
  if (kind !== "numbers" && kind !== "elapsed") return Math.max(1, Math.round(usual));
  // A clock that was reset once must not bend the step of all the other rows.
  const whole = shareOf(steps, (step) => step % usual === 0);
  if (kind === "elapsed" && whole >= 0.9 && usual >= 1e6) return usual;
  if (steps.length === 0) return usual;
  if (steps.some((step) => isUneven(step, usual))) {
    return tidyStep(usual, steps.length);
  }
  // The mean is more exact than any one step between rounded times.
  const total = steps.reduce((sum, step) => sum + spanOf(step, usual), 0);
  const mean = steps.reduce((sum, step) => sum + step, 0) / total;
  const rounded = steps.some((step) => Math.abs(step / spanOf(step, usual) / mean - 1) > 1e-9);
  return tidyStep(mean, rounded ? steps.length : EXACT_OVER);
}

/** What a file says of its time, beside the values. */
export interface TimeHints {
  dated: boolean;
  /** The zone of its wall clock. */
  zone?: string;
  /** The pattern, where the file settles it. */
  pattern?: Pattern;
}

/** The rule that times follow, in whatever order they come. */
export function learnRule(values: Float64Array, { dated, zone, pattern }: TimeHints): Rule {
  const times = distinct(values);
  const counting: Counting = pattern
    ? { pattern }
    : dated && times.length
    ? countingOf(times, zone)
    : { pattern: { kind: "numbers" } };
  // JSON has no undefined.
  if (!counting.zone) delete counting.zone;
  return { ...counting, step: stepOf(times, counting) };
}

const commonDivisor = (a: number, b: number): number => b ? commonDivisor(b, a % b) : a;

/** The coarsest plain rule that has all of some rising times, however many of its steps are absent. */
export function finestRule(times: Float64Array, { dated, zone }: TimeHints): Rule | undefined {
  const last = times.at(-1)!;
  const wall = wallTime(zone, last);
  const clock = modulo(wall, DAY);
  const patterns: Pattern[] = !dated ? [{ kind: "numbers" }] : [
    { kind: "months", clock, days: [{ day: 31 }] },
    { kind: "months", clock, days: [{ day: new Date(wall).getUTCDate() }] },
    { kind: "days", clock, weekdays: EVERY_DAY },
    ELAPSED,
  ];
  for (const pattern of times.length > 1 ? patterns : []) {
    const whole = "clock" in pattern;
    const counting = whole && zone ? { pattern, zone } : { pattern };
    const { tickOf, timeAt } = scaleOf(counting);
    if (whole && times.some((time) => timeAt(tickOf(time), last) !== time)) continue;
    const steps = differences(times.map(tickOf));
    // Seconds that jitter have a common divisor too, so a finer step must occur.
    const step = steps.reduce((a, b) => whole ? commonDivisor(a, b) : Math.min(a, b));
    if (steps.every((each) => Math.abs(each / step - spanOf(each, step)) < 1e-6)) {
      return { ...counting, step: Number(step.toPrecision(12)) };
    }
  }
}

/**
 * The rule of rising times from which zeros were left out. What is learnt from such times would take
 * the absences for a pattern, so it holds only if it leaves few gaps.
 */
export function sparseRule(times: Float64Array, hints: TimeHints): Rule {
  const learnt = learnRule(times, hints);
  const ticks = times.map(scaleOf(learnt).tickOf);
  const full = times.length > 0.9 * (ticks.at(-1)! - ticks[0]) / learnt.step;
  return full && follows(times, learnt, true) ? learnt : finestRule(times, hints) ?? learnt;
}

/** Whether rising times keep to a rule, with or without `gaps`. */
export function follows(times: Float64Array, rule: Rule, gaps: boolean): boolean {
  const { tickOf, timeAt } = scaleOf(rule);
  const steps = differences(times.map(tickOf)).map((step) => step / rule.step);
  const last = times.at(-1)!;
  return timeAt(tickOf(last), last) === last &&
    steps.every((step) => Math.abs(step - (gaps ? spanOf(step, 1) : 1)) < 1e-6) &&
    (steps.length === 0 || Math.round(median(steps)) === 1);
}

/** Whether dates, in either direction, follow some pattern without a gap. */
export function isRegular(dates: Float64Array): boolean {
  const times = dates[0] > dates.at(-1)! ? dates.toReversed() : dates;
  return times.every((time, row) => time > (times[row - 1] ?? -Infinity)) &&
    oddSteps(times, countingOf(times)) === 0;
}

export const EVERY_DAY = [0, 1, 2, 3, 4, 5, 6];
const WORKING_DAYS = [0, 1, 2, 3, 4];
/** A weekday or an hour that has rows this rarely, beside the fullest one, is closed. */
const RARE = 0.25;
const MINUTE = 60_000;
/** More runs than this describe noise, not opening hours. */
const MAX_RUNS = 200;

/**
 * The weekdays that rising `days` fall on. One absence is a gap and two are a habit, except that
 * with `weekend` the absence of just those days is enough.
 */
function openWeekdays(days: Float64Array, weekend: (absent: number[]) => boolean): number[] {
  const seen = EVERY_DAY.map(() => 0);
  for (const day of days) seen[weekdayOf(day)]++;
  const passed = EVERY_DAY.map((weekday) =>
    Math.floor((days.at(-1)! + 3 - weekday) / 7) - Math.floor((days[0] + 2 - weekday) / 7)
  );
  const rates = seen.map((count, weekday) => count / Math.max(1, passed[weekday]));
  const absent = EVERY_DAY.filter((day) => passed[day] && rates[day] < RARE * Math.max(...rates));
  const habit = absent.some((day) => passed[day] > 1) || weekend(absent);
  return EVERY_DAY.filter((day) => !habit || !absent.includes(day));
}

/** The times of day at which several days have rows. */
function usualClocks(times: Iterable<number>, share: number): number[] {
  const counts = new Map<number, number>();
  let most = 0;
  for (const time of times) {
    const count = (counts.get(modulo(time, DAY)) ?? 0) + 1;
    counts.set(modulo(time, DAY), count);
    most = Math.max(most, count);
  }
  return [...counts].flatMap(([clock, count]) => most > 1 && count >= share * most ? clock : [])
    .sort((a, b) => a - b);
}

function runsOf(times: number[]): Run[] {
  const runs: Run[] = [];
  for (const time of times) {
    const run = runs.at(-1);
    if (run?.[2] === 1) run[1] = time - run[0];
    if (run && time === run[0] + run[1] * run[2]) run[2]++;
    else runs.push([time, DAY, 1]);
  }
  return runs;
}

/** Opening hours that rows `step` apart may follow: the same on each open day, then by weekday. */
function openingHours(walls: Float64Array, step: number): Pattern[] {
  // A logger's stamps are a few seconds late.
  const grain = step >= 4 * MINUTE ? MINUTE : step >= 4000 ? 1000 : 1;
  const times = walls.map((time) => Math.round(time / grain) * grain);
  const days = times.map((time) => Math.floor(time / DAY));
  const open = openWeekdays(distinct(days), (absent) => absent.every((day) => day > 4));
  const common = usualClocks(times, RARE);
  const byWeekday = (weekday: number): number[] => {
    const own = usualClocks(times.filter((_, row) => weekdayOf(days[row]) === weekday), 0.5);
    return own.length ? own : common;
  };
  return [() => common, byWeekday]
    .map((clocksOn) => runsOf(open.flatMap((day) => clocksOn(day).map((at) => day * DAY + at))))
    .filter(({ length }) => length > 0 && length <= MAX_RUNS)
    .map((runs) => ({ kind: "hours", runs }));
}

/** Enough rows for every weekday to have fallen on every day that matters. */
const LATEST_MONTHLY_ROWS = 200;
const DATES = [31, ...Array.from({ length: 30 }, (_, at) => at + 1)];

/** Simplest first. None of them moves out of its month. */
const MONTH_DAYS: MonthDay[] = [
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
function monthDays(days: Float64Array, count: number): { days: MonthDay[]; share: number } {
  const rows = Array.from(days.subarray(-LATEST_MONTHLY_ROWS), (day) => ({
    day,
    ends: endsOfMonth(monthOf(day * DAY)),
  }));
  const found: MonthDay[] = [];
  let left = rows;
  while (found.length < count && left.length) {
    let [best, missed] = [MONTH_DAYS[0], left];
    for (const candidate of MONTH_DAYS) {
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

/** The rule of rows that are months or a length of time apart, at `clock` and on `day` of the month. */
export function intervalRule({ months, length = 0 }: Interval, clock = 0, day = 1): Rule {
  if (months) return { pattern: { kind: "months", clock, days: [{ day }] }, step: months };
  return length % DAY === 0
    ? { pattern: { kind: "days", clock, weekdays: EVERY_DAY }, step: length / DAY }
    : { pattern: ELAPSED, step: length * 1000 };
}
