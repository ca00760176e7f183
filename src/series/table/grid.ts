/** Puts uneven rows on an even grid of time, and suggests such a grid. */
import { differences } from "../../numerics/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import {
  type Aggregate,
  allowsMissing,
  INTERPOLATE,
  type ReadOptions,
  setting,
} from "../read_options.ts";
import { finestRule, intervalRule, type Rule, type TimeHints } from "../time/learn.ts";
import { endsOfMonth, monthOf } from "../time/patterns.ts";
import { countOdd, distinct, median, TOLERANCE } from "../time/spacing.ts";
import { DAY, HOUR, parseInterval, WEEK } from "../time/units.ts";
import { instantOf, offsetAt, wallTime } from "../time/zones.ts";
import { allRows, plainName, type Rows } from "./raw.ts";

/** Time cut into numbered steps. It does not depend on the rows, so all files and series share it. */
export interface Grid {
  rule: Rule;
  /** The number of the step that a time is in. */
  indexAt(time: number): number;
  startAt(index: number): number;
}

/** Weeks start on Monday, as 5 January 1970 was. */
const FIRST_MONDAY = 4 * DAY;

/**
 * The grid of `every`. Months, days and parts of a day are on the wall clock, so a day may have 23
 * or 25 hours. Steps of up to an hour are elapsed time, so autumn's repeated hour comes twice.
 */
export function createGrid(every: string | number, { dated, zone }: TimeHints): Grid {
  const { months, length, count } = parseInterval(every)!;
  if (dated === (count !== undefined)) {
    const needed = dated
      ? 'dates, so every needs a unit, as in "1h"'
      : "numbers, so every is one too";
    throw new CisternError(`its times are ${needed}. Got ${show(every)}.`);
  }
  if (count) {
    return {
      rule: { pattern: { kind: "numbers" }, step: count },
      indexAt: (time) => Math.floor(time / count + 1e-9),
      startAt: (index) => Number((index * count).toPrecision(15)),
    };
  }
  const rule = intervalRule({ months, length });
  const onWall = zone ? { ...rule, zone } : rule;
  if (months) {
    return {
      rule: onWall,
      indexAt: (time) => Math.floor(monthOf(wallTime(zone, time)) / months),
      startAt: (index) => instantOf(zone, endsOfMonth(index * months)[0] * DAY),
    };
  }
  const step = length!;
  if (step <= HOUR || step % DAY !== 0 && DAY % step !== 0) {
    // In India, the hours start at half past those of UTC.
    const offset = offsetAt(zone, Date.UTC(2020, 0));
    return {
      rule,
      indexAt: (time) => Math.floor((time + offset) / step),
      startAt: (index) => index * step - offset,
    };
  }
  const origin = step % WEEK === 0 ? FIRST_MONDAY : 0;
  return {
    rule: onWall,
    indexAt: (time) => Math.floor((wallTime(zone, time) - origin) / step),
    startAt: (index) => instantOf(zone, index * step + origin),
  };
}

/**
 * A row for each step that has any, at the step's start. `rows` are in order of time. Missing values
 * are passed over, and an exogenous column is averaged where the others are summed.
 */
export function aggregateRows(rows: Rows, grid: Grid, how: Aggregate): Rows {
  const { columns, columns: { length: width } } = rows;
  const indexes = rows.times!.map(grid.indexAt);
  const firsts = allRows(indexes.length).filter((row) => indexes[row] !== indexes[row - 1]);
  const data = new Float64Array(firsts.length * width);
  firsts.forEach((first, step) => {
    const end = firsts[step + 1] ?? indexes.length;
    columns.forEach(({ exogenous }, column) => {
      let [sum, count, last] = [0, 0, NaN];
      for (let row = first; row < end; row++) {
        const value = rows.data[row * width + column];
        if (Number.isNaN(value)) continue;
        sum += last = value;
        count++;
      }
      const total = how === "sum" && !exogenous ? sum : sum / count;
      data[step * width + column] = how === "last" || count === 0 ? last : total;
    });
  });
  const times = Float64Array.from(firsts, (row) => grid.startAt(indexes[row]));
  return { columns, data, times, place: (step) => rows.place(firsts[step]) };
}

/** Whether rising times stop earlier in their last step than in any other, as in a day not yet over. */
export function endsMidStep(times: Float64Array, { indexAt, startAt }: Grid): boolean {
  const indexes = times.map(indexAt);
  const rests = times.map((time, row) => startAt(indexes[row] + 1) - time)
    .filter((_, row) => indexes[row] !== indexes[row + 1]);
  return rests.length > 1 && rests.slice(0, -1).every((rest) => rests.at(-1)! > 1.1 * rest);
}

const ROUND_STEPS = `1ms 10ms 100ms 1s 2s 5s 10s 15s 20s 30s 1min 2min 5min 10min 15min 20min 30min
  1h 2h 3h 4h 6h 8h 12h 1d 1w 1mo 3mo 1y`.split(/\s+/);
const AMOUNT_NAME =
  /\b(?:qty|quantity|amount|sales|sold|units|orders|revenue|count|demand|menge)\b/;

const mostlyEven = (times: Float64Array): boolean => countOdd(times, TOLERANCE) < times.length / 2;

/** The usual step of mostly even times, or else a round one that leaves few steps without a row. */
function likelyStep(times: Float64Array, dated: boolean): string | number {
  const steps = differences(times).sort();
  const even = mostlyEven(times);
  const step = (even ? median(steps) : steps[Math.floor(0.9 * steps.length)]) || 1;
  if (!dated) return Number(step.toPrecision(even ? 6 : 1));
  return ROUND_STEPS.find((text) => {
    const { months, length } = parseInterval(text)!;
    return (length ?? months! * 31 * DAY) >= (1 - TOLERANCE) * step;
  }) ?? "1y";
}

/** Whether rows may be counts of which the zeros were not written down. */
export function mayOmitZeros({ data, columns }: Rows): boolean {
  return data.every((value, at) =>
    columns[at % columns.length].exogenous || Number.isNaN(value) ||
    value > 0 &&
      (Number.isInteger(value) || AMOUNT_NAME.test(plainName(columns[at % columns.length])))
  );
}

/** A sentence with the options that make one row for each step of rows that are uneven or repeat. */
export function gridRemedy(rows: Rows, source: TimeHints, options: ReadOptions): string {
  const times = distinct(rows.times!);
  const repeated = times.length < 0.75 * rows.times!.length;
  const amounts = rows.columns.some((column) => AMOUNT_NAME.test(plainName(column)));
  const sparse = mayOmitZeros(rows) && finestRule(times, source);
  const summed = amounts && (repeated || !mostlyEven(times)) ||
    repeated && sparse && sparse.pattern.kind === "days";
  const daily = sparse && sparse.pattern.kind === "days" && sparse.step === 1;
  const every = setting("every", summed && daily ? "1d" : likelyStep(times, source.dated));
  if (summed) {
    return `For the sum of each step, set ${every} and ${setting("aggregate", "sum")}; "mean" ` +
      "averages instead.";
  }
  const fill = allowsMissing(options) ? "" : ` and ${INTERPOLATE}`;
  return `For the mean of each step, set ${every}${fill}.`;
}

/** Refuses `every` for rows that have no time. */
export function refuseUntimedGrid({ every }: ReadOptions): void {
  if (every === undefined) return;
  throw new CisternError("every needs the time of each row, and no column was taken as that.");
}
