import { CisternError, printable } from "../support/mod.ts";
import { flag, givenOptions, oneOf, type Rules, satisfying, whole } from "../support/options.ts";
import { parseInterval } from "./time/units.ts";
import { isZone } from "./time/zones.ts";

/** The order of day, month and year in a date such as 01/02/03. */
export type DateOrder = "dmy" | "mdy" | "ymd";

/** How the rows of one step of time become one. */
export type Aggregate = "mean" | "sum" | "last";

/** How a file is read. Most options are needed only where a file is ambiguous. */
export interface ReadOptions {
  /** Names or 0-based positions in the file. Letter case and stray spaces do not matter. */
  columns?: readonly (string | number)[];
  /**
   * Columns that are known in advance, to be read beside the others even if they hold text. True and
   * False become 1 and 0, and a few words become indicator columns named `COLUMN=WORD`.
   */
  exogenous?: readonly (string | number)[];
  /**
   * What a missing value does: `"error"` (the default) names its place, `"interpolate"` fills it
   * linearly, `"zero"` makes it 0, `"keep"` leaves it NaN, and `"split"` ends a sequence there. All
   * but the first also apply to gaps in time. The automatic forecasts take NaN, so `"keep"` suits them.
   */
  missing?: "error" | "interpolate" | "split" | "zero" | "keep";
  /**
   * Makes one row of those in each step of time, such as `"15min"`, `"1h"`, `"1d"`, `"1w"` or
   * `"1mo"`, on the clock of the file's zone. Where times are plain numbers, it is a number.
   */
  every?: string | number;
  /** How the rows of one step of `every` become one. Default `"mean"`. */
  aggregate?: Aggregate;
  /** Further numbers or words that mean a missing value, such as -999. */
  naValues?: readonly (string | number)[];
  /** The column that holds time, or `false` to take the rows as they come. */
  time?: string | number | false;
  /** The zone of the clock that took the times, such as `"Europe/Berlin"`. */
  timeZone?: string;
  /** The character between fields; `" "` is any run of spaces and tabs. */
  delimiter?: string;
  /** The decimal mark. The other one may then separate thousands. */
  decimal?: "." | ",";
  /** Whether the first line, comments and `skipRows` aside, names the columns. */
  header?: boolean;
  /** Lines to ignore at the top of a text file. */
  skipRows?: number;
  /**
   * The order of the parts of dates such as 01/02/2024. Default: the one that every row allows, or
   * else the only one that is evenly spaced. Failing that, 01.02.2024 has its day first.
   */
  dateOrder?: DateOrder;
  /** The code page of text that is not Unicode, such as `"windows-1251"`. */
  encoding?: string;
  /**
   * The array, variable, or JSON key or path (`result.rows`) that holds the table. Commas join
   * several of one length.
   */
  array?: string;
  /** The sheet of a workbook, by name or 0-based position. */
  sheet?: string | number;
  /** How the table holds its series. */
  layout?: FileLayout;
  /** For `readPanel`: the column, or columns, that tell the series apart. */
  id?: string | number | readonly (string | number)[];
}

/**
 * `"table"` is one series down the rows, `"year-by-month"` one monthly series with a row for each
 * year, and `"auto"` whichever the file is. The rest are for `readPanel`: a `"long"` table with an
 * id in each row, and a series in each of the `"rows"` or `"columns"`.
 */
export type FileLayout = "auto" | "table" | "year-by-month" | "long" | "rows" | "columns";

/** What the readers of panels and forecasts ask of a format, beside the user's options. */
export interface TableOptions extends ReadOptions {
  /** Whether lines that start with a label may differ in length. */
  ragged?: boolean;
  /** The positions of columns whose cells are text, whatever they look like. */
  verbatim?: readonly number[];
  /**
   * For a reader whose rows go straight to a forecast: without `missing`, empty cells and skipped
   * times are NaN, and no error. `"warn"` names them.
   */
  gaps?: "keep" | "warn";
}

const isKey = (value: unknown): boolean => typeof value === "string" || typeof value === "number";
const isKeyList = (value: unknown): value is unknown[] =>
  Array.isArray(value) && value.every(isKey);
const hasKeys = (value: unknown): boolean => isKeyList(value) && value.length > 0;
const name = satisfying("a name", (value) => typeof value === "string");

/** What each of `ReadOptions` must be. */
export const READ_RULES: Rules<ReadOptions> = {
  columns: satisfying("a list of names or positions", hasKeys),
  exogenous: satisfying("a list of names or positions", isKeyList),
  missing: oneOf(["error", "interpolate", "split", "zero", "keep"]),
  every: satisfying(
    'a step such as "15min", "1h", "1d", "1w" or "1mo", or a number',
    parseInterval,
  ),
  aggregate: oneOf(["mean", "sum", "last"]),
  naValues: satisfying("a list of numbers or words", isKeyList),
  time: satisfying("a name, a position or false", (value) => isKey(value) || value === false),
  timeZone: satisfying('a zone such as "Europe/Berlin" or "+05:30"', isZone),
  delimiter: satisfying(
    "one character",
    (value) => typeof value === "string" && /^[^\w"\r\n]$/.test(value),
  ),
  decimal: satisfying('"." or ","', (value) => value === "." || value === ","),
  header: flag,
  skipRows: whole(0),
  dateOrder: oneOf(["dmy", "mdy", "ymd"]),
  encoding: name,
  array: name,
  sheet: satisfying("a name or a position", isKey),
  layout: oneOf(["auto", "table", "year-by-month", "long", "rows", "columns"]),
  id: satisfying("a name, a position or a list of them", (value) => isKey(value) || hasKeys(value)),
};

/** The names of all of `ReadOptions`. */
export const READ_OPTION_NAMES: readonly string[] = Object.keys(READ_RULES);

const PANDAS_NAMES = {
  sep: "delimiter",
  separator: "delimiter",
  usecols: "columns",
  index_col: "time",
  sheet_name: "sheet",
  variable: "array",
  id_col: "id",
  tz: "timeZone",
  dayfirst: "dateOrder",
  freq: "every",
  resample: "every",
  agg: "aggregate",
};

/** Refuses unknown options and impossible values. */
export function checkReadOptions(owner: string, options: ReadOptions): ReadOptions {
  options = givenOptions(owner, options, READ_RULES, PANDAS_NAMES);
  if (options.aggregate && options.every === undefined) {
    throw new CisternError('aggregate needs every, the step of time, such as "1d"');
  }
  return options;
}

/** Whether a step of time without a row is 0, as a sum of nothing is unless `missing` is set. */
export const absenceIsZero = ({ missing, aggregate }: ReadOptions): boolean =>
  missing === "zero" || missing === undefined && aggregate === "sum";

/** Whether `missing` says what to do about missing values, so that they are no error. */
export const allowsMissing = ({ missing = "error" }: ReadOptions): boolean => missing !== "error";

/** The flag of a command that stands for an option. */
export function flagOf(option: string): string {
  return option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** How a remedy is spelled both in code and on the command line. */
export function setting(option: keyof ReadOptions, value: unknown): string {
  if (value === false) return `${option}: false (--no-${flagOf(option)})`;
  if (value === true) return `${option}: true (--${flagOf(option)})`;
  // A list on the command line is a line of CSV.
  const field = (item: unknown): string =>
    /[,"]/.test(`${item}`) ? `"${`${item}`.replaceAll('"', '""')}"` : `${item}`;
  const word = Array.isArray(value) ? value.map(field).join(",") : String(value);
  const quoted = /["$`!\\]/.test(word) ? `'${word.replaceAll("'", "'\\''")}'` : `"${word}"`;
  const argument = /^[\w.,/+-]+$/.test(word) ? word : quoted;
  const joint = word.startsWith("-") ? "=" : " ";
  return printable(`${option}: ${JSON.stringify(value)} (--${flagOf(option)}${joint}${argument})`);
}

/** The option that fills missing values, as hints spell it. */
export const INTERPOLATE: string = setting("missing", "interpolate");

/** The sentence that says what can be done about missing values. A panel cannot be `split`. */
export const fillRemedy = (split: boolean): string =>
  `Set ${INTERPOLATE}, "zero"${split ? ', "split"' : ""} or "keep".`;

/** Whether missing values stay NaN although the user has not asked for that. */
export const keepsGaps = ({ gaps, missing }: TableOptions): boolean => !!gaps && !missing;

/** What a warning says of missing values that are kept so. */
export const KEPT_GAPS: string =
  `Gaps are forecast through, as with ${setting("missing", "keep")}; "zero" or ` +
  '"interpolate" would fill them first.';

/** The remedy for rows without a time. */
export const DROP_UNTIMED = `To drop such rows, set ${INTERPOLATE}.`;

/** The whole remedy that makes `values` missing: they must then be filled or split at, too. */
export function asMissing(
  values: (string | number)[],
  { naValues = [], missing = "error", aggregate }: ReadOptions,
): string {
  const fill = setting("missing", aggregate === "sum" ? "zero" : "interpolate");
  const more = missing === "error" ? ` and ${fill}` : "";
  return `set ${setting("naValues", [...naValues, ...values])}${more}`;
}
