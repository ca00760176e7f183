/** Finds the columns that tell when a row was taken. */
import { differences } from "../../numerics/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { type DateOrder, DROP_UNTIMED, type ReadOptions } from "../read_options.ts";
import { isOrdered, median, rises, shareOf } from "../time/spacing.ts";
import { DAY } from "../time/units.ts";
import {
  findColumn,
  isMostlyEmpty,
  plainName,
  type RawColumn,
  type RawTable,
  valuesOf,
} from "./raw.ts";
import {
  COUNTER_NAME,
  findCalendar,
  fromDates,
  fromNumbers,
  inZone,
  namedParts,
  type TimeSource,
  WEEK_NAME,
} from "./time_columns.ts";
import { fromYearlessParts, fromYearlessText } from "./yearless.ts";

/** A table's time, and the columns that are no measurements. */
export interface TimeColumns {
  source?: TimeSource;
  /** The row numbers that a data-frame library wrote. */
  indexes: RawColumn[];
  /** Those that say again what `source` says, or a part of it. */
  companions: RawColumn[];
}

const TIME_NAME =
  /^(?:(?:\w+ )?(?:date|time|timestamp|datetime|year)(?: \w+)?|ts|ds|yyyymmdd|epoch|unix|m?jd|period|(?:time)?steps?|samples?|frame|tick|iter(?:ation)?|years|yr|months?|weeks?|days?|hours?|minutes|seconds|secs?|zeit|datum|jahr|temps|année|fecha|tiempo|año|время|дата|时间|日期|時間|日付)$/;
const INDEX_NAME =
  /^(?:index|idx|unnamed 0(?: \d)?|level 0|index level 0|row ?(?:names?|nr|id|number)?)$/;
/** The rows that rule out most columns, before a whole one is copied. */
const SCREENED_ROWS = 1000;

/** Whether a plain name says that its column is the time. */
export const isTimeName = (name: string): boolean =>
  TIME_NAME.test(name) || name !== "kw" && WEEK_NAME.test(name);

/** Whether nearly all steps are the same, as they are for a clock and for no measurement. */
function isRamp(values: Float64Array): boolean {
  const steps = differences(values);
  const usual = median(steps);
  return shareOf(steps, (step) => Math.abs(step / usual - 1) < 0.005) >= 0.8;
}

/** Whether a column is called as a logger calls its record counter. */
export const isRecordName = (column: RawColumn): boolean =>
  /^(?:rec|records?|recnum|scan|seq|sequence|line|entry|reading|counter|serial|num|number|sr)(?: ?(?:no|nr|num|number|id))?$/
    .test(plainName(column));

/** Whether nearly every row has one more than the last. A counter starts again after a reset. */
function countsRows(table: RawTable, column: RawColumn): boolean {
  return shareOf(differences(valuesOf(table, column)), (step) => Math.abs(step) === 1) >= 0.8 &&
    isOrdered(valuesOf(table, column));
}

function isIndex(table: RawTable, column: RawColumn): boolean {
  if (column.kind !== "number" || column.fault || table.columns.length < 2) return false;
  if (column.name === "#") return countsRows(table, column);
  const [, next] = table.columns;
  const unnamed = column.position === 0 && !column.named && next.named && !next.axis;
  if (!unnamed && !INDEX_NAME.test(plainName(column))) return false;
  const values = valuesOf(table, column);
  // A price index has a name like a row index, but it does not count.
  const counts = isRamp(values) || table.rows === 1 ||
    /^(?:unnamed|level|index l)/.test(plainName(column));
  return values.every(Number.isInteger) && (unnamed || counts);
}

const isDated = ({ kind }: RawColumn): boolean => kind === "date" || kind === "clock";

/** A column of numbers as time, if its name or its place says so and its values agree. */
function asTime(
  table: RawTable,
  column: RawColumn,
  leads: boolean,
  long: boolean,
): TimeSource | undefined {
  const name = plainName(column);
  const [called, counter] = [isTimeName(name), COUNTER_NAME.test(name)];
  if (!(called || counter || leads) || table.rows < (called ? 2 : 5)) return undefined;
  if (long) return called || /^t\b/.test(name) ? fromNumbers(table, column) : undefined;
  if (!called && !isOrdered(valuesOf(table, column, SCREENED_ROWS))) return undefined;
  const source = fromNumbers(table, column);
  const { values, dated } = source;
  if (called) return isOrdered(values) || isRamp(values.toSorted()) ? source : undefined;
  if (dated) return isOrdered(values) ? source : undefined;
  const years = values.every((value) => value >= 1500 && value <= 2200);
  const ordered = rises(values) || (years || counter) && rises(values.toReversed());
  const uneven = leads && (column.name === "t" || !column.named && table.columns[1]?.named);
  return ordered && isRamp(values) || uneven && rises(values) ? source : undefined;
}

/** Whether a column holds the dates of `source` as years with fractions. */
function isDecimalYear(table: RawTable, column: RawColumn, source: TimeSource): boolean {
  return source.dated &&
    source.values.every((time, row) =>
      Math.abs(
        table.data[row * table.columns.length + column.position] - 1970 - time / (365.2425 * DAY),
      ) < 0.1
    );
}

function chosenSource(table: RawTable, key: string | number, order?: DateOrder): TimeSource {
  const column = findColumn(table.columns, key);
  const yearless = fromYearlessText(table, column, order);
  if (yearless) return yearless;
  if (isDated(column)) return fromDates(table, column);
  if (column.kind === "number") return fromNumbers(table, column);
  throw new CisternError(column.fault ?? `column ${show(column.name)} holds no times.`);
}

/** Why the times cannot be trusted. If `lenient`, cells that are no times are just missing. */
export function timeFault({ columns, spelling }: TimeSource, lenient: boolean): string | undefined {
  // Dates without a year were read from cells that count as text.
  if (spelling.kind === "like" && spelling.date.yearless) return undefined;
  const column = columns.find(({ fault, strayed }) => fault && !(strayed && lenient));
  return column?.strayed ? `${column.fault} ${DROP_UNTIMED}` : column?.fault;
}

/**
 * The time of a table: dates, else a calendar, else a column of numbers, else the row index. In a
 * long table, which has a list of `ids`, the times come in any order, so names alone must tell.
 */
export function findTime(
  table: RawTable,
  { time, timeZone, dateOrder, missing = "error" }: ReadOptions,
  ids?: RawColumn[],
): TimeColumns {
  const long = ids !== undefined;
  const columns = table.columns.filter((column) => !ids?.includes(column));
  const axis = columns.find((column) => column.axis);
  const indexes = columns.filter((column) => column.axis || isIndex(table, column));
  if (time === false) return { indexes, companions: [] };
  const numbers = columns.filter((column) =>
    column.kind === "number" && !indexes.includes(column) &&
    !isMostlyEmpty(table, column)
  );
  const parts = namedParts(table);
  const dates = columns.find(({ kind }) => kind === "date") ?? columns.find(isDated);
  // A table's only column is its data, whatever it looks like.
  const alone = numbers.length < 2 && table.columns.filter(({ named }) => named).length < 2;
  const timed = alone
    ? []
    : numbers.flatMap((column, at) =>
      asTime(table, column, at === 0 && numbers.length > 1 && !axis, long) ?? []
    );
  const index = indexes.find((column) => !long && table.rows > 1 && rises(valuesOf(table, column)));
  const yearless = (): TimeSource | undefined => {
    const texts = columns.filter((column) =>
      column.kind === "text" && (column.position === 0 || isTimeName(plainName(column)))
    );
    const found = texts.values().map((column) => fromYearlessText(table, column, dateOrder))
      .find(Boolean) ?? fromYearlessParts(table, parts);
    const rivals = [
      ...timed.map(({ columns }) => columns[0]),
      ...numbers.filter((column) => /^(?:years?|days?|weeks?|months?)$/.test(plainName(column))),
    ];
    const named = found?.columns.some((column) => isTimeName(plainName(column)));
    return found && rivals.every((column) => found.columns.includes(column)) &&
        (long && named || isOrdered(found.values))
      ? found
      : undefined;
  };
  const source = time !== undefined || axis
    ? chosenSource(table, time ?? axis!.position, dateOrder)
    : dates?.kind === "date"
    ? chosenSource(table, dates.position, dateOrder)
    : findCalendar(table, parts, long ? () => true : isOrdered) ?? yearless() ??
      (dates && fromDates(table, dates)) ?? timed.find(({ dated }) => dated) ??
      timed.find(({ columns }) => isTimeName(plainName(columns[0]))) ?? timed[0] ??
      (index && { ...fromNumbers(table, index), name: index.named ? index.name : "index" });
  const fault = source && !long && timeFault(source, missing !== "error");
  if (fault) throw new CisternError(fault);
  const companions = [
    ...numbers.length < 2
      ? []
      : Object.values(parts).filter((column) =>
        source?.dated || column === parts.year || parts.year
      ),
    // Beside a real time column, only a name or a plain count marks another one.
    ...timed.flatMap(({ columns, values }) =>
      isTimeName(plainName(columns[0])) || COUNTER_NAME.test(plainName(columns[0])) ||
        values[0] <= 1
        ? columns
        : []
    ),
    ...numbers.filter((column) =>
      source && numbers.length > 1 && isRecordName(column) && countsRows(table, column)
    ),
    ...numbers.filter((column) => source && isDecimalYear(table, column, source)),
  ];
  return { source: source && inZone(source, timeZone), indexes, companions };
}
