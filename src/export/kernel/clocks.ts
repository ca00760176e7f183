/**
 * The place of the next row in a season. A count of rows would overflow, and a real would round, so
 * each season keeps its own remainder in whole numbers. It stays exact however long a device runs.
 */
import { MOST_COUNTED_ROWS } from "../../snapshot/mod.ts";
import type { Code } from "../syntax.ts";
import type { Scope } from "./scope.ts";

/** Two digits of this many bits hold the fraction of any period, which is at least 2, exactly. */
const BITS = 26;
const BASE = 2 ** BITS;

export interface Clocks {
  /** The rows since the season began, as a real. */
  phase(period: number): string;
  /** Moves every season on by a row. */
  tick: Code;
}

/** The whole part, and the two digits of the fraction. */
function toDigits(value: number): number[] {
  return [Math.floor(value), Math.floor(value % 1 * BASE), Math.floor(value * BASE % 1 * BASE)];
}

export function remainder(value: number, period: number): number {
  return value >= 0 ? value % period : (value % period + period) % period;
}

function clock(w: Scope, name: string, period: number, position: number): [string, Code] {
  const now = toDigits(remainder(position, period));
  const real = (digit: string): string => w.syntax.cast(digit, "real");
  const rows = w.counter(name, "count", now[0], `The place in a season of ${period} rows.`);
  if (Number.isInteger(period)) {
    return [real(rows), [`${rows} += 1;`, w.when(`${rows} >= ${period}`, `${rows} = 0;`)]];
  }
  const high = w.counter(`${name}_high`, "count", now[1], `Its fraction, in units of 2^-${BITS}.`);
  const low = w.counter(`${name}_low`, "count", now[2], `The rest, in units of 2^-${2 * BITS}.`);
  const [end, complement] = [toDigits(period), toDigits(Math.ceil(period) - period)];
  // Compilers warn of an unsigned value that is compared by >= 0.
  const fractionIsOver = `${high} > ${end[1]} || (${high} == ${end[1]} && ${low} + 1 > ${end[2]})`;
  const fraction = w.plusProduct(real(high), real(low), 1 / BASE);
  return [w.plusProduct(real(rows), fraction, 1 / BASE), [
    `${rows} += 1;`,
    w.when(
      `${rows} > ${end[0]} || (${rows} == ${end[0]} && (${fractionIsOver}))`,
      `${low} += ${complement[2]};`,
      `${high} += ${complement[1]} + (${low} >> ${BITS});`,
      `${rows} = ${rows} + (${high} >> ${BITS}) - ${Math.ceil(period)};`,
      [low, high].map((digit) => `${digit} &= ${BASE - 1};`),
    ),
  ]];
}

/** A count of rows that stops at its greatest value, and what adds one to it. */
export function rowCounter(w: Scope, name: string, now: number, doc: string): [string, Code] {
  const most = MOST_COUNTED_ROWS;
  const rows = w.counter(name, "count", now < 0 ? most : Math.min(now, most), doc);
  return [rows, w.when(`${rows} < ${most}`, `${rows} += 1;`)];
}

export function writeClocks(w: Scope, periods: number[], position: number): Clocks {
  const clocks = new Map(
    [...new Set(periods)].map((period, at) => [period, clock(w, `season${at}`, period, position)]),
  );
  return {
    phase: (period) => clocks.get(period)![0],
    tick: [...clocks.values()].map(([, tick]) => tick),
  };
}
