/** Tables from columns that have a type, as those of data frames and of binary formats do. */
import { show } from "../../support/mod.ts";
import { checkShape } from "../limits.ts";
import type { TableOptions } from "../read_options.ts";
import { rises } from "../time/spacing.ts";
import { TableBuilder } from "./builder.ts";
import { findTime } from "./find_time.ts";
import { numberTable, type RawColumn, type RawTable, rowPlace, valuesOf } from "./raw.ts";

/** A column whose cells are numbers or text. */
export interface TypedColumn {
  name: string;
  at(row: number): unknown;
  /** Whether `at` may give anything but a number. */
  textual?: boolean;
  /** For dates, the zone that their type names. */
  zone?: string;
  /** For durations, the unit that they count, as NumPy names it. */
  unit?: string;
  /** Whether it is pandas' index, or a level of that. */
  index?: boolean;
  /** What else the format declares of it. */
  declared?: Partial<RawColumn>;
}

/** The table that columns of `rows` values make. */
export function typedTable(
  columns: TypedColumn[],
  rows: number,
  options: TableOptions,
  warnings: string[] = [],
): RawTable {
  const names = columns.map(({ name }) => name);
  checkShape(rows, columns.length);
  let table: RawTable;
  if (columns.some(({ textual }) => textual)) {
    const builder = new TableBuilder(names, rows, options);
    for (let row = 0; row < rows; row++) builder.add(columns.map(({ at }) => at(row)));
    table = builder.finish(rowPlace);
  } else {
    table = numberTable(names, rows, new Float64Array(rows * columns.length));
    for (let row = 0, to = 0; row < rows; row++) {
      for (const { at } of columns) table.data[to++] = at(row) as number;
    }
  }
  columns.forEach(({ declared, zone }, at) => {
    const { spelling } = Object.assign(table.columns[at], declared);
    if (zone && spelling?.kind === "like") spelling.zone = zone;
  });
  markDurations(table, columns, options);
  markIndex(table, columns, options);
  table.warnings.unshift(...warnings);
  return table;
}

/** The seconds in NumPy's longer units of time. Months and years have no fixed length. */
const SECONDS: Record<string, number> = { W: 604_800, D: 86_400, h: 3600, m: 60 };
/** The digits of a second in each finer unit. */
export const SECOND_DIGITS: Record<string, number> = {
  ms: 3,
  us: 6,
  ns: 9,
  ps: 12,
  fs: 15,
  as: 18,
};
/** The count that NumPy and pandas store for a time that is missing. */
export const NOT_A_TIME = -(2 ** 63);

/** The date that lies a count of one of NumPy's units after the start of 1970. */
export function countedDate(count: bigint, unit: string): string | null {
  if (Number(count) === NOT_A_TIME) return null;
  if (unit === "Y") return String(1970n + count);
  const digits = SECOND_DIGITS[unit] ?? 0;
  const perSecond = 10n ** BigInt(digits);
  const fraction = (count % perSecond + perSecond) % perSecond;
  const whole = Number((count - fraction) / perSecond);
  const date = new Date(
    unit === "M" ? Date.UTC(1970, whole) : whole * 1000 * (SECONDS[unit] ?? 1),
  );
  if (Number.isNaN(date.getTime())) return "an impossible date";
  const text = date.toISOString().slice(0, unit === "M" ? 7 : "WD".includes(unit) ? 10 : 19);
  if (digits === 0) return text;
  // Milliseconds always show, and finer digits where they are not zero.
  const decimals = String(fraction).padStart(digits, "0").slice(0, 9);
  return `${text}.${decimals.replace(/(?<=...)(?:000)+$/, "")}`;
}

/**
 * Makes a column of durations the time, in seconds, if `time` names it, if it is the index, or if
 * it rises in a table without dates. Other durations are data, in the unit that they count.
 */
function markDurations(table: RawTable, declared: TypedColumn[], options: TableOptions): void {
  const { time, columns: asked } = options;
  const { columns, data } = table;
  const durations = columns.filter(({ position }) => declared[position].unit);
  const timeless = columns.length > 1 && !columns.some(({ kind, axis }) => axis || kind === "date");
  const free = durations.filter(({ name, position }) =>
    !asked?.includes(name) && !asked?.includes(position)
  );
  const axis = time !== undefined && time !== false
    ? durations.find(({ name, position }) => time === name || `${time}` === `${position}`)
    : free.find(({ position }) => declared[position].index) ??
      free.find((column) => timeless && rises(valuesOf(table, column)));
  for (const column of durations) {
    const unit = declared[column.position].unit!;
    if (column !== axis) {
      column.doubt = `column ${show(column.name)} holds durations, as counts of ${show(unit)}.`;
      continue;
    }
    column.axis = true;
    // Dividing by a whole number rounds once.
    const [seconds, perSecond] = [SECONDS[unit] ?? 1, 10 ** (SECOND_DIGITS[unit] ?? 0)];
    for (let at = column.position; at < data.length; at += columns.length) {
      data[at] = data[at] * seconds / perSecond;
    }
  }
}

/** An index of rising numbers is the time, whatever it is called, unless other columns tell that. */
function markIndex(table: RawTable, declared: TypedColumn[], options: TableOptions): void {
  const { time, columns } = options;
  const [index, ...levels] = table.columns.filter(({ position }) => declared[position].index);
  if (index?.kind !== "number" || levels.length || time !== undefined || columns) return;
  if (table.columns.some(({ kind }) => kind === "date" || kind === "clock")) return;
  if (rises(valuesOf(table, index)) && !findTime(table, {}).source) index.axis = true;
}
