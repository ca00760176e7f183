/** How far apart rows are, on the scale on which they are evenly spaced. */
import { DAY, midnight } from "./dates.ts";

/** A way to count time. Months differ in length, but not as ticks. */
export interface Scale {
  tickOf(time: number): number;
  timeAt(tick: number): number;
}

/** Time as it is. */
export const PLAIN: Scale = { tickOf: (time) => time, timeAt: (tick) => tick };

/** Years of 365 days, as climate models count them. */
export const NO_LEAP: Scale = {
  tickOf(time) {
    const year = new Date(time).getUTCFullYear();
    return year * 365 + (time - midnight(year, 1, 1)) / DAY;
  },
  timeAt: (tick) => midnight(Math.floor(tick / 365), 1, 1) + Math.round(tick % 365 * DAY),
};

const modulo = (value: number, by: number): number => value - Math.floor(value / by) * by;
/** 1 January 1970 was a Thursday. */
const sinceMonday = (time: number): number => time / DAY + 3;

const WEEKDAYS: Scale = {
  tickOf: (time) => sinceMonday(time) - 2 * Math.floor(sinceMonday(time) / 7),
  timeAt: (tick) => Math.round((tick + 2 * Math.floor(tick / 5) - 3) * DAY),
};

/** Months, each on `day` or on its last day if it is shorter, at the time of day of `example`. */
function months(day: number, example: number): Scale {
  return {
    tickOf: (time) => new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth(),
    timeAt(tick) {
      const start = (at: number): number => midnight(Math.floor(at / 12), modulo(at, 12) + 1, 1);
      const month = Math.round(tick);
      return Math.min(start(month) + (day - 1) * DAY, start(month + 1) - DAY) +
        modulo(example, DAY);
    },
  };
}

/** The differences between neighbours. */
export function stepsOf(values: Float64Array): Float64Array {
  return values.subarray(1).map((value, at) => value - values[at]);
}

/** The lower median, of at most some ten thousand values from all over. */
export function median(values: Float64Array): number {
  const stride = Math.ceil(values.length / 10_007);
  const sample = values.filter((_, at) => at % stride === 0).sort();
  return sample[(sample.length - 1) >> 1];
}

/** The share of `values` for which `holds`. */
export function shareOf(values: Float64Array, holds: (value: number) => boolean): number {
  return values.reduce((count, value) => count + Number(holds(value)), 0) / values.length;
}

/** The scale of rising dates: months, working days, or time as it is. */
export function scaleOf(times: Float64Array): Scale {
  const steps = stepsOf(times);
  const days = median(steps) / DAY;
  if (days >= 27.9) {
    const monthly = months(1, 0);
    const apart = stepsOf(times.map(monthly.tickOf));
    // Every 28 or 30 days is not every month.
    const fixed = steps.length > 2 && shareOf(steps, (step) => step === days * DAY) > 0.9;
    if (fixed || apart.includes(0)) return PLAIN;
    const dayOf = (time: number): number => new Date(time).getUTCDate();
    const atEnds = times.every((time) => dayOf(time + DAY) === 1);
    return months(atEnds ? 31 : median(times.map(dayOf)), times.at(-1)!);
  }
  const working = days === 1 && times.length > 5 &&
    times.every((time) => modulo(sinceMonday(time), 7) < 5);
  return working ? WEEKDAYS : PLAIN;
}

/** Whether dates, in either direction, are evenly spaced without a gap. */
export function isRegular(dates: Float64Array): boolean {
  const times = dates[0] > dates.at(-1)! ? dates.toReversed() : dates;
  const steps = stepsOf(times.map(scaleOf(times).tickOf));
  return steps.every((step) => step > 0 && Math.abs(step / steps[0] - 1) < 1e-6);
}
