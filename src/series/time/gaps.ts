/** Rows that the pattern of time has and the file lacks, and the other way round. */
import { counted, type Warn } from "../../support/mod.ts";
import { checkShape } from "../limits.ts";
import { allRows, countOf, pickRows, type Rows } from "../table/rows.ts";
import type { Rule } from "./learn.ts";
import { PLAIN, scaleOf } from "./patterns.ts";
import { countOdd, distinct, TOLERANCE } from "./spacing.ts";

/** How near to a whole number of steps a row without measurements must be to count as one. */
const ON_GRID = 0.02;

/**
 * Adds `spans[row] − 1` empty rows after each row, and after the last too if it has a span. With
 * `zero` they are 0, but for exogenous columns, which stay as they were.
 */
export function openGaps(rows: Rows, spans: Float64Array, rule?: Rule, zero = false): Rows {
  const { columns, columns: { length: width } } = rows;
  const own = countOf(rows);
  const count = spans.reduce((sum, span) => sum + span, own - spans.length);
  checkShape(count, width);
  const order = new Int32Array(count).fill(-1);
  for (let row = 0, at = 0; row < own; at += spans[row++]) order[at] = row;
  const opened = pickRows(rows, order);
  const { times, data } = opened;
  const scale = rule ? scaleOf(rule) : PLAIN;
  spans.reduce((at, span) => {
    if (span === 1 || !times) return at + span;
    const from = scale.tickOf(times[at]);
    const length = at + span < count ? scale.tickOf(times[at + span]) - from : span * rule!.step;
    for (let k = 1; k < span; k++) {
      times[at + k] = scale.timeAt(from + length * k / span, times[at]);
    }
    return at + span;
  }, 0);
  for (let at = 0; zero && at < data.length; at++) {
    if (order[Math.floor(at / width)] >= 0) continue;
    data[at] = columns[at % width].exogenous ? data[at - width] : 0;
  }
  return opened;
}

/**
 * Drops a logger's events: rows that have nothing in the `measured` columns, and fall between the
 * even steps of the other rows. An empty row on those steps is a missing value, and stays.
 */
export function dropEvents(
  rows: Rows,
  measured: (column: number) => boolean,
  ruleOf: (times: Float64Array) => Rule,
  warn: Warn,
): Rows {
  const { data, columns: { length: width } } = rows;
  if (!data.some(Number.isNaN)) return rows;
  const times = rows.times!;
  const columns = allRows(width).filter(measured);
  const isEmpty = (row: number): boolean =>
    columns.every((at) => Number.isNaN(data[row * width + at]));
  const full = distinct(times.filter((_, row) => !isEmpty(row)));
  if (full.length < 4 || full.length === times.length) return rows;
  const rule = ruleOf(full);
  const { tickOf } = scaleOf(rule);
  const ticks = full.map(tickOf);
  const odd = countOdd(ticks, TOLERANCE);
  const all = times.filter(Number.isFinite).sort();
  const oddWithAll = countOdd(all.map(scaleOf(ruleOf(distinct(all))).tickOf), TOLERANCE);
  if (odd > 0.1 * full.length || odd >= oddWithAll) return rows;

  const stepOf = (tick: number): number => (tick - ticks[0]) / rule.step;
  const taken = new Set(ticks.map((tick) => Math.round(stepOf(tick))));
  const events: number[] = [];
  const kept = allRows(times.length).filter((row) => {
    if (!isEmpty(row)) return true;
    const step = stepOf(tickOf(times[row]));
    const free = Math.abs(step - Math.round(step)) < ON_GRID && !taken.has(Math.round(step));
    if (free) taken.add(Math.round(step));
    else events.push(row);
    return free;
  });
  if (events.length === 0) return rows;
  warn(
    `dropped ${counted(events.length, "row")} with no measurement between the even steps, first ` +
      `at ${rows.place(events[0])}.`,
  );
  return pickRows(rows, kept);
}
