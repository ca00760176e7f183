/** What `missing` does about missing values. */
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import { fillRemedy, type ReadOptions, setting } from "../read_options.ts";
import { allRows, cellAt, countOf, pickRows, type Rows } from "./rows.ts";

const MOST_NAMED = 8;
/** From this share of the rows on, the columns that cost them are named. */
const MANY = 0.05;

/** Names the columns that lack values in many rows, where leaving them out would keep those. */
function blame(rows: Rows): string {
  const { data, columns } = rows;
  const lacks = columns.map(() => 0);
  data.forEach((value, at) => lacks[at % columns.length] += Number(Number.isNaN(value)));
  const worst = lacks.reduce((a, b) => Math.max(a, b));
  const isAtFault = (at: number): boolean => lacks[at] >= Math.max(worst / 4, MANY * countOf(rows));
  const others = columns.filter((_, at) => !isAtFault(at)).map(({ name }) => name);
  if (others.length === 0 || others.length === columns.length) return "";
  const named = columns.flatMap(({ name }, at) =>
    isAtFault(at) ? `${show(name)} lacks ${lacks[at]} of ${countOf(rows)} values` : []
  );
  const remedy = others.length > MOST_NAMED
    ? "name the others in columns (--columns)"
    : `set ${setting("columns", others)}`;
  return ` Column ${named.slice(0, MOST_NAMED).join(", ")}: to read the rest alone, ${remedy}.`;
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
  { missing = "error" }: ReadOptions,
  warn: Warn,
): { rows: Rows; starts: number[] } {
  const { data, columns: { length: width } } = rows;
  const countMissing = (): number =>
    data.reduce((sum, value) => sum + Number(Number.isNaN(value)), 0);
  const first = data.findIndex(Number.isNaN);
  if (first < 0 || missing === "keep") return { rows, starts: [0] };
  const count = countMissing();
  if (missing === "error") {
    throw new CisternError(
      `${cellAt(rows, first)} has a missing value${count > 1 ? `, the first of ${count}` : ""}. ` +
        `${fillRemedy(true)}${blame(rows)}`,
    );
  }
  if (missing === "zero") {
    data.forEach((value, at) => data[at] = Number.isNaN(value) ? 0 : value);
    warn(`took ${counted(count, "missing value")} as 0.`);
    return { rows, starts: [0] };
  }
  if (missing === "interpolate") interpolate(rows);
  const whole = allRows(countOf(rows))
    .filter((row) => !data.subarray(row * width, (row + 1) * width).some(Number.isNaN));
  if (whole.length === 0) {
    throw new CisternError(
      `no row has all its values; the first lacking is at ${cellAt(rows, first)}.${blame(rows)}`,
    );
  }
  const starts = [...allRows(whole.length).filter((at) => whole[at] !== whole[at - 1] + 1)];
  const [filled, dropped] = [count - countMissing(), countOf(rows) - whole.length];
  if (filled) warn(`interpolated ${counted(filled, "missing value")}.`);
  if (missing === "split") {
    warn(`missing values leave ${counted(starts.length, "sequence")}.${blame(rows)}`);
  } else if (dropped) {
    warn(`dropped ${counted(dropped, "row")} at the ends, where values are missing.${blame(rows)}`);
  }
  return { rows: dropped ? pickRows(rows, whole) : rows, starts };
}
