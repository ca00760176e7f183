/** What `missing` does about missing values, and the numbers that stand for one. */
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import {
  asMissing,
  fillRemedy,
  keepsGaps,
  KEPT_GAPS,
  type ReadOptions,
  setting,
  type TableOptions,
} from "../read_options.ts";
import { parseNumber } from "./cells.ts";
import { allRows, cellAt, countRows, pickRows, type Rows } from "./raw.ts";

const MAX_NAMED = 8;
/** From this share of the rows on, the columns that cost them are named. */
const MANY = 0.05;

/** Names the columns that lack values in many rows, where leaving them out would keep those. */
function blame(rows: Rows): string {
  const { data, columns } = rows;
  const lacks = columns.map(() => 0);
  data.forEach((value, at) => lacks[at % columns.length] += Number(Number.isNaN(value)));
  const worst = lacks.reduce((a, b) => Math.max(a, b));
  const isAtFault = (at: number): boolean =>
    lacks[at] >= Math.max(worst / 4, MANY * countRows(rows));
  const others = columns.filter((_, at) => !isAtFault(at)).map(({ name }) => name);
  if (others.length === 0 || others.length === columns.length) return "";
  const named = columns.flatMap(({ name }, at) =>
    isAtFault(at) ? `${show(name)} lacks ${lacks[at]} of ${countRows(rows)} values` : []
  );
  const remedy = others.length > MAX_NAMED
    ? "name the others in columns (--columns)"
    : `set ${setting("columns", others)}`;
  return ` Column ${named.slice(0, MAX_NAMED).join(", ")}: to read the rest alone, ${remedy}.`;
}

/** Fills each run of NaN that has a value on both sides: in time if there is one, else by row. */
function interpolate({ data, times, columns: { length: width } }: Rows): void {
  const position = (row: number): number => times ? times[row] : row;
  for (let column = 0; column < width; column++) {
    for (let row = 0, known = -1; row * width < data.length; row++) {
      const to = data[row * width + column];
      if (Number.isNaN(to)) continue;
      for (let between = known + 1; known >= 0 && between < row; between++) {
        const from = data[known * width + column];
        const share = (position(between) - position(known)) / (position(row) - position(known));
        data[between * width + column] = from + (to - from) * share;
      }
      known = row;
    }
  }
}

/** Rows without NaN, unless those are kept, and the row at which each unbroken sequence of them starts. */
export function settleMissing(
  rows: Rows,
  options: TableOptions,
  warn: Warn,
): { rows: Rows; starts: number[] } {
  const { missing = "error" } = options;
  const { data, columns: { length: width } } = rows;
  const countMissing = (): number =>
    data.reduce((sum, value) => sum + Number(Number.isNaN(value)), 0);
  const first = data.findIndex(Number.isNaN);
  if (first < 0 || missing === "keep") return { rows, starts: [0] };
  const count = countMissing();
  if (missing === "error") {
    const fault = `${cellAt(rows, first)} has a missing value` +
      (count > 1 ? `, the first of ${count}.` : ".");
    if (!keepsGaps(options)) throw new CisternError(`${fault} ${fillRemedy(true)}${blame(rows)}`);
    if (options.gaps === "warn") warn(`${fault} ${KEPT_GAPS}${blame(rows)}`);
    return { rows, starts: [0] };
  }
  if (missing === "zero") {
    data.forEach((value, at) => data[at] = Number.isNaN(value) ? 0 : value);
    warn(`took ${counted(count, "missing value")} as 0.`);
    return { rows, starts: [0] };
  }
  if (missing === "interpolate") interpolate(rows);
  const whole = allRows(countRows(rows))
    .filter((row) => !data.subarray(row * width, (row + 1) * width).some(Number.isNaN));
  if (whole.length === 0) {
    throw new CisternError(
      `no row has all its values; the first lacking is at ${cellAt(rows, first)}.${blame(rows)}`,
    );
  }
  const starts = [...allRows(whole.length).filter((at) => whole[at] !== whole[at - 1] + 1)];
  const [filled, dropped] = [count - countMissing(), countRows(rows) - whole.length];
  if (filled) warn(`interpolated ${counted(filled, "missing value")}.`);
  if (missing === "split") {
    warn(`missing values leave ${counted(starts.length, "sequence")}.${blame(rows)}`);
  } else if (dropped) {
    warn(`dropped ${counted(dropped, "row")} at the ends, where values are missing.${blame(rows)}`);
  }
  return { rows: dropped ? pickRows(rows, whole) : rows, starts };
}

const MAX_WARNINGS = 5;
/** With fewer different values than this, a column is a flag or a setting, and has no "far". */
const VARIED = 5;

/** Turns the codes in `naValues` into NaN. */
export function blankCodes(data: Float64Array, naValues: ReadOptions["naValues"] = []): void {
  const codes = naValues.map((code) =>
    typeof code === "number" ? code : parseNumber(code.trim(), ".")
  );
  // A file in single precision holds -99.99 only roughly.
  const all = new Set(codes.flatMap((code) => [code, Math.fround(code)]));
  for (let at = 0; all.size > 0 && at < data.length; at++) if (all.has(data[at])) data[at] = NaN;
}

/** Turns the codes in `naValues` into NaN, and refuses infinities. */
export function markMissing(rows: Rows, options: ReadOptions): void {
  const { data } = rows;
  blankCodes(data, options.naValues);
  const infinite = [Infinity, -Infinity].filter((value) => data.includes(value));
  if (infinite.length === 0) return;
  const first = Math.min(...infinite.map((value) => data.indexOf(value)));
  const remedy = asMissing(infinite.map((value) => value > 0 ? "inf" : "-inf"), options);
  throw new CisternError(
    `${cellAt(rows, first)} is infinite. If that means a missing value, ${remedy}.`,
  );
}

function isUsualCode(value: number): boolean {
  const size = Math.abs(value);
  return size >= 1e20 || size === 32767 || value === -32768 || size === 65535 ||
    /^(?:9{2,}(?:\.9+)?|9\.9{2,}|0\.99+)$/.test(String(Number(size.toPrecision(7))));
}

/** The least or the greatest value of a column. */
interface Extreme {
  value: number;
  count: number;
  /** Its first position in the data. */
  first: number;
}

/** The extremes of a column without the values in `skip`, and how many values that leaves. */
function extremes({ data, columns: { length: width } }: Rows, column: number, skip: number[]) {
  const start = (value: number): Extreme => ({ value, count: 0, first: 0 });
  let [least, most, count] = [start(Infinity), start(-Infinity), 0];
  const kinds = new Set<number>();
  for (let at = column; at < data.length; at += width) {
    const value = data[at];
    if (Number.isNaN(value) || skip.length > 0 && skip.includes(value)) continue;
    if (value < least.value) least = { value, count: 0, first: at };
    if (value > most.value) most = { value, count: 0, first: at };
    if (value === least.value) least.count++;
    if (value === most.value) most.count++;
    if (kinds.size < VARIED) kinds.add(value);
    count++;
  }
  return { least, most, count, varied: kinds.size >= VARIED };
}

function isCode({ value, count }: Extreme, rest: ReturnType<typeof extremes>): boolean {
  const [least, most] = [rest.least.value, rest.most.value];
  const apart = Math.max(least - value, value - most) / (most - least);
  if (isUsualCode(value) && apart > (value <= -999 ? 0.1 : 1)) return true;
  // A shop that is closed on two days a week has sold nothing.
  if (count < 2 || !rest.varied || count > rest.count * (value === 0 ? 0.1 : 4)) return false;
  return apart > (value < 0 && least >= 0 && count > 2 ? 0.1 : 2);
}

/** The extremes of a column that are a usual code or come again, and lie far from the rest. */
function codesIn(rows: Rows, column: number): Extreme[] {
  const codes: Extreme[] = [];
  const known = (): number[] => codes.map(({ value }) => value);
  while (codes.length < MAX_WARNINGS) {
    const { least, most } = extremes(rows, column, known());
    const suspects = [least, most].filter(({ value, count }) =>
      count > 1 || count && isUsualCode(value)
    );
    // A code at the other end would make the rest look wide.
    const code = suspects.find((suspect) =>
      [[suspect], ...suspects.length > 1 ? [suspects] : []].some((skipped) => {
        const rest = extremes(rows, column, [...known(), ...skipped.map(({ value }) => value)]);
        return (skipped.length === 1 || rest.varied) && isCode(suspect, rest);
      })
    );
    if (!code) break;
    codes.push(code);
  }
  return codes;
}

/** Warns of values that are likely codes. */
export function warnOfCodes(rows: Rows, options: ReadOptions, warn: Warn): void {
  let warned = 0;
  for (let column = 0; column < rows.columns.length && warned < MAX_WARNINGS; column++) {
    for (const { value, count, first } of codesIn(rows, column)) {
      const short = Number(value.toPrecision(7));
      const shown = Math.fround(short) === value && Math.abs(value) < 1e20 ? short : value;
      warned++;
      warn(
        `${cellAt(rows, first)}: ${shown} (in ${counted(count, "row")}) looks like a code for a ` +
          `missing value. If it is, ${asMissing([shown], options)}.`,
      );
    }
  }
}
