/** Missing values: their codes, and what `missing` does about them. */
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import { parseNumber } from "./numbers.ts";
import { allRows, countOf, pickRows, type Rows } from "./rows.ts";

const MOST_CODE_WARNINGS = 5;

function cellAt({ columns, place }: Rows, at: number): string {
  return `${place(Math.floor(at / columns.length))}, column ${
    show(columns[at % columns.length].name)
  }`;
}

/** Turns the codes in `naValues` into NaN, and refuses infinities. */
export function markMissing(rows: Rows, { naValues = [] }: ReadOptions): void {
  const { data } = rows;
  const codes = naValues.map((code) =>
    typeof code === "number" ? code : parseNumber(code.trim(), ".")
  );
  // A file in single precision holds -99.99 only roughly.
  const all = new Set(codes.flatMap((code) => [code, Math.fround(code)]));
  for (let at = 0; at < data.length; at++) {
    if (all.size && all.has(data[at])) data[at] = NaN;
    if (Math.abs(data[at]) !== Infinity) continue;
    throw new CisternError(
      `${cellAt(rows, at)} is infinite. If that means a missing value, set ${
        setting("naValues", [data[at] > 0 ? "inf" : "-inf"])
      }.`,
    );
  }
}

function isUsualCode(value: number): boolean {
  const size = Math.abs(value);
  return size >= 1e20 || size === 32767 || value === -32768 || size === 65535 ||
    /^(?:9{2,}(?:\.9+)?|9\.9{2,}|0\.99+)$/.test(String(Number(size.toPrecision(7))));
}

/** Warns of a column whose least or greatest value is a usual code, and far from the rest. */
export function warnOfCodes(rows: Rows, warn: Warn): void {
  const { data, columns: { length: width } } = rows;
  const range = (column: number, skip?: number): number[] => {
    let [least, most] = [Infinity, -Infinity];
    for (let at = column; at < data.length; at += width) {
      if (data[at] === skip) continue;
      if (data[at] < least) least = data[at];
      if (data[at] > most) most = data[at];
    }
    return [least, most];
  };
  for (let column = 0, warned = 0; column < width && warned < MOST_CODE_WARNINGS; column++) {
    for (const code of new Set(range(column).filter(isUsualCode))) {
      const [least, most] = range(column, code);
      const apart = Math.max(least - code, code - most);
      if (!(apart > (most - least) * (code <= -999 ? 0.1 : 1))) continue;
      const found = allRows(countOf(rows)).filter((row) => data[row * width + column] === code);
      const shown = Math.abs(code) < 1e20 ? Number(code.toPrecision(7)) : code;
      warned++;
      warn(
        `${cellAt(rows, found[0] * width + column)}: ${shown} (in ${
          counted(found.length, "row")
        }) ` +
          `looks like a code for a missing value. If it is, set ${setting("naValues", [shown])}.`,
      );
    }
  }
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

/** Rows without NaN, and the row at which each unbroken sequence of them starts. */
export function settleMissing(
  rows: Rows,
  { missing = "error" }: ReadOptions,
  warn: Warn,
): { rows: Rows; starts: number[] } {
  const { data, columns: { length: width } } = rows;
  const countMissing = (): number =>
    data.reduce((sum, value) => sum + Number(Number.isNaN(value)), 0);
  const first = data.findIndex(Number.isNaN);
  if (first < 0) return { rows, starts: [0] };
  const count = countMissing();
  if (missing === "error") {
    throw new CisternError(
      `${cellAt(rows, first)} has a missing value${count > 1 ? `, the first of ${count}` : ""}. ` +
        `Set ${setting("missing", "interpolate")} or "split", or choose other columns.`,
    );
  }
  if (missing === "interpolate") interpolate(rows);
  const whole = allRows(countOf(rows))
    .filter((row) => !data.subarray(row * width, (row + 1) * width).some(Number.isNaN));
  if (whole.length === 0) {
    throw new CisternError(
      `no row has all its values; the first lacking is at ${cellAt(rows, first)}.`,
    );
  }
  const starts = [...allRows(whole.length).filter((at) => whole[at] !== whole[at - 1] + 1)];
  const [filled, dropped] = [count - countMissing(), countOf(rows) - whole.length];
  if (filled) warn(`interpolated ${counted(filled, "missing value")}.`);
  if (missing === "split") warn(`missing values leave ${counted(starts.length, "sequence")}.`);
  else if (dropped) {
    warn(`dropped ${counted(dropped, "row")} at the ends, where values are missing.`);
  }
  return { rows: dropped ? pickRows(rows, whole) : rows, starts };
}
