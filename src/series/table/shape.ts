/** Tells how a table holds its series. */
import { show } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import { dateParts, monthNumber } from "../time/dates.ts";
import { isOrdered } from "../time/spacing.ts";
import { isNumber } from "./cells.ts";
import { findTime, isTimeName } from "./find_time.ts";
import {
  findLong,
  groupRows,
  isLabel,
  isOwnerName,
  type LongTable,
  tellingColumns,
} from "./long.ts";
import {
  countValues,
  findColumn,
  isWhole,
  plainName,
  type RawColumn,
  type RawTable,
  valuesOf,
  WIDE,
} from "./raw.ts";
import { COUNTER_NAME } from "./time_columns.ts";

/** A table with a row for each series. */
export interface RowTable {
  /** Those that name the series. */
  columns: RawColumn[];
  steps: RawColumn[];
}

/** How a table holds several series, where that shows. */
export type PanelShape = ({ layout: "long" } & LongTable) | ({ layout: "rows" } & RowTable);

/** The columns of a year-by-month table. */
export interface YearTable {
  year: RawColumn;
  months: RawColumn[];
}

const monthIn = ({ name }: RawColumn): number =>
  Number(/^(?:m|month)?[ _]?(\d\d?)$/i.exec(name)?.[1]) ||
  monthNumber(name.replace(/\.$/, "").replace(/^(sep)t$/i, "$1"));

/** The year and the twelve months, if the table has such. Without names, one mean may follow. */
export function findYearTable(table: RawTable): YearTable | undefined {
  const { columns } = table;
  if (columns.length < 13 || columns.length > 40) return undefined;
  const unnamed = !columns.some(({ named }) => named);
  const months = unnamed
    ? columns.slice(1, 13)
    : columns.filter((column) => monthIn(column) > 0).sort((a, b) => monthIn(a) - monthIn(b));
  // Columns that are numbered past twelve are not months.
  const fits = unnamed
    ? columns.length <= 14
    : months.length === 12 && months.every((column, at) => monthIn(column) === at + 1);
  if (!fits) return undefined;
  const others = unnamed
    ? columns.slice(0, 1)
    : columns.filter((column) => !months.includes(column));
  const year = others.find((column) => {
    const years = valuesOf(table, column);
    return years.every((value) => /^[12]\d{3}$/.test(String(value))) &&
      (years.length === 1 ? !unnamed : isOrdered(years) && new Set(years).size === years.length);
  });
  if (!year || months.some(({ kind }) => kind !== "number")) return undefined;
  // Without names, only one year after another is evidence enough.
  const years = valuesOf(table, year);
  return unnamed && years.some((value, at) => at && Math.abs(value - years[at - 1]) !== 1)
    ? undefined
    : { year, months };
}

/** Whether names count up as V2, V3, … or d_1, d_2, … do. */
function areNumbered(columns: RawColumn[]): boolean {
  const [, stem, start] = /^(.*?)(\d+)$/.exec(columns[0].name) ?? [];
  return stem !== undefined &&
    columns.every(({ name }, at) =>
      name.startsWith(stem) && Number(name.slice(stem.length)) === Number(start) + at
    );
}

/** A year, with a quarter or a month's name before it, or with a finer part after it. */
const TIME_IN_NAME =
  /(?:(?<before>q[1-4]|\p{L}{3,9})[-_. ]?)?(?<!\d)(?<year>1[6-9]\d\d|2[01]\d\d)(?:[-_./ ]?(?:(?<part>[qmw]\d\d?)|(?<month>0[1-9]|1[0-2])(?:[-_./]?(?<day>[0-3]\d))?)|[-_. ](?<after>\p{L}{3,9}))?(?!\d)/iu;

/** The time that a column's name holds, as in `2012 [YR2012]` or `sales_2024_01`, and the rest of it. */
export function timeInName({ name, named }: RawColumn): { time: string; rest: string } | undefined {
  if (!named) return undefined;
  // A financial year, such as 2011/12 or 2012-13, counts as its first. 2011-12 is also a month.
  const [, year, next] = /^(\d{4})[-/](\d\d)$/.exec(name) ?? [];
  if ((Number(year) + 1) % 100 === Number(next) && Number(next) > 12) {
    return { time: year, rest: "" };
  }
  if ((isNumber(name) || dateParts(name)) && /\d{4}|\d[-/.].*[-/.]|\p{L}/u.test(name)) {
    return { time: name, rest: "" };
  }
  const match = TIME_IN_NAME.exec(name);
  if (!match) return undefined;
  const { before = "", after = "", part, month, day, year: own } = match.groups!;
  const spelled = [before, after].find((word) => /^q\d$/i.test(word) || monthNumber(word) > 0);
  const finer = part?.replace(/^m/i, "") ?? month ?? (spelled && (monthNumber(spelled) || spelled));
  const kept = [before, after].filter((word) => word !== spelled).join(" ");
  return {
    time: [own, finer, day].filter(Boolean).map((each) => `${each}`.padStart(2, "0")).join("-"),
    rest: name.replace(match[0], ` ${kept} `).replaceAll(own, "").replace(/[\s_.-]+/g, " ").trim(),
  };
}

/** With `asked`, the rows are series whatever they look like. */
function findRows(table: RawTable, options: ReadOptions, asked: boolean): RowTable | undefined {
  const { columns, rows } = table;
  const given = [options.id ?? []].flat().map((key) => findColumn(columns, key));
  const filled = columns.filter((column) =>
    column.kind === "number" && !given.includes(column) &&
    (column.named || countValues(table, column, 1))
  );
  if (!asked && (filled.length < 3 || columns.some(({ kind }) => kind === "date"))) {
    return undefined;
  }
  const timed = filled.filter(timeInName);
  const plain = timed.filter((column) => timeInName(column)!.rest === "");
  const hasOwnTime = columns.some((column) =>
    column.kind === "month" || isTimeName(plainName(column)) && !timed.includes(column) &&
      !/\b(?:geo|country)\b/.test(plainName(column))
  );
  const byTime = plain.length >= 3 ||
    timed.length >= 3 && timed.length > filled.length / 2 && (asked || !hasOwnTime);
  const steps = byTime ? timed : filled;
  if (steps.length === 0) return { columns: given, steps };

  const isKey = (column: RawColumn): boolean => groupRows(table, column).ids.length === rows;
  const labels = columns.filter(({ kind }) => kind === "text");
  // Numbers before the times, such as a code or a latitude, describe the series.
  const codes = filled.filter((column) =>
    column.position < steps[0].position &&
    (plain.length >= 3 || isLabel(column) ||
      column.named && !COUNTER_NAME.test(plainName(column)) && isWhole(table, column))
  );
  const key = given.length
    ? given.length === 1 && given.find(isKey)
    : labels.find(isKey) ?? codes.find(isKey);
  const leading = [...labels, ...codes.filter(isLabel)]
    .filter(({ position }) => position < steps[0].position);
  const ids = given.length ? given : key ? [key] : byTime ? tellingColumns(table, leading) : [];
  if (asked) return { columns: ids, steps };
  if (byTime) return ids.length && (key || !hasOwnTime) ? { columns: ids, steps } : undefined;
  if (!key || steps[0].position < key.position || !areNumbered(steps)) return undefined;
  const ragged = countValues(table, steps.at(-1)!) < rows;
  return given.length || ragged || steps.length > WIDE ? { columns: ids, steps } : undefined;
}

/** The shape of a table that is long or has a row for each series; undefined for any other. */
export function findShape(table: RawTable, options: ReadOptions): PanelShape | undefined {
  const { layout = "auto" } = options;
  const rows = (layout === "auto" || layout === "rows") &&
    findRows(table, options, layout === "rows");
  if (rows) return { layout: "rows", ...rows };
  const long = (layout === "auto" || layout === "long") && findLong(table, options);
  return long ? { layout: "long", ...long } : undefined;
}

/** The end of a message about a file that holds several series. */
export const USE_READ_PANEL = "Read it with readPanel, and forecast it with forecastMany.";

/** The column that names each row, in a table that has no time: its rows are no steps of one. */
export function crossSection(table: RawTable, options: ReadOptions): RawColumn | undefined {
  if (options.layout === "table" || options.time !== undefined || table.rows < 3) return undefined;
  const label = table.columns.find((column) =>
    column.kind === "text" && column.words?.list.length === table.rows &&
    (isOwnerName(column) ||
      column.position === 0 && !column.words.list.some((word) => /\d/.test(word)))
  );
  return label && !findTime(table, options, []).source ? label : undefined;
}

/** What is said of such a table. */
export const describeCrossSection = ({ name }: RawColumn): string =>
  `it has no time, and a row for each ${show(name)}. If the rows are steps of time after all, ` +
  `set ${setting("layout", "table")}.`;
