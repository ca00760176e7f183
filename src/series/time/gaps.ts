/** Rows that the pattern of time has and the file lacks, and the other way round. */
import { counted, type Warn } from "../../support/mod.ts";
import { checkShape } from "../limits.ts";
import { allRows, pickRows, type Rows } from "../table/rows.ts";
import type { Rule } from "./learn.ts";
import { PLAIN, type Scale, scaleOf } from "./patterns.ts";
import { countOdd, distinct, TOLERANCE } from "./spacing.ts";

/** How near to a whole number of steps a row without measurements must be to count as one. */
const ON_GRID = 0.02;

/** Adds `spans[row] − 1` empty rows after each row. */
export function openGaps(rows: Rows, spans: Float64Array, scale: Scale = PLAIN): Rows {
  const count = 1 + spans.reduce((sum, span) => sum + span, 0);
  checkShape(count, rows.columns.length);
  const order = new Int32Array(count).fill(-1).fill(0, 0, 1);
  spans.reduce((at, span, row) => (order[at + span] = row + 1, at + span), 0);
  const opened = pickRows(rows, order);
  const { times } = opened;
  if (!times) return opened;
  spans.reduce((at, span) => {
    if (span === 1) return at + 1;
    const [from, to] = [scale.tickOf(times[at]), scale.tickOf(times[at + span])];
    for (let k = 1; k < span; k++) {
      times[at + k] = scale.timeAt(from + (to - from) * k / span, times[at]);
    }
    return at + span;
  }, 0);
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
