/** Dates and times of day as text. Times are milliseconds since 1970; no zone means UTC. */
import type { DateOrder } from "../read_options.ts";
import { DAY, HOUR, midnight, startOfWeek, weekOf, type WeekStart } from "./units.ts";
import { offsetAt, offsetText } from "./zones.ts";

/** The named parts of a date's text. */
export type DateParts = Record<string, string | undefined>;

/** How dates are written. */
export interface DateFormat {
  example: string;
  order?: DateOrder;
  /** The parts that get no leading zero. */
  unpadded?: string[];
  /** Set where the example is a year and a week, such as 202146. */
  weeks?: WeekStart;
  /** Set where the example has no year. */
  yearless?: boolean;
}

/** Hours ahead of UTC, for the abbreviations that logs and mail use. */
// deno-fmt-ignore
const ABBREVIATIONS: Record<string, number> = {
  wet: 0, west: 1, bst: 1, cet: 1, cest: 2, eet: 2, eest: 3, jst: 9, aest: 10, aedt: 11,
  est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7,
};
const CLOCK =
  "(?<hour>\\d{1,2}):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)?" +
  "(?:\\s?(?<half>[ap]m))?" +
  `(?: ?(?:utc|gmt)??(?<zone>z|utc|gmt|[-+]\\d\\d(?::?\\d\\d)?|${
    Object.keys(ABBREVIATIONS).join("|")
  }))?` +
  "(?:[ \\[](?<region>[a-z]+/[-+\\w/]+|utc)\\]?)?";
const YEAR = "(?<year>\\d{4})";
const NAME = "(?<name>\\p{L}{3,10})\\.?";
const WEEKDAY = "(?<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?";
/** A time of day without colons, as in names of files: 0930, 093000, 09-30-00, 09h30 or just 09. */
const TIGHT_CLOCK = "(?<hour>[0-2]\\d)(?:[-._h]?(?<minute>[0-5]\\d)(?:[-._]?(?<second>[0-6]\\d)" +
  "(?:\\.(?<fraction>\\d{1,9}))?)?|h)?(?<zone>z|[-+]\\d\\d:?\\d\\d)?";
const TIGHT_DATE = `${YEAR}(?<month>0[1-9]|1[0-2])(?<day>[0-3]\\d)`;
const NUMERIC_DATES = [
  `${YEAR}[-/.年](?<month>\\d{1,2})[-/.月](?<day>\\d{1,2})日?`,
  "(?<first>\\d{1,2})(?<joint>[-/.])(?<middle>\\d{1,2})\\k<joint>(?<last>\\d{4}|\\d\\d)",
];
const withClock = (date: string): string => `${date}(?:(?:T|,? {1,2}|[_:])${CLOCK})?`;
const whole = (pattern: string): RegExp => new RegExp(`^${pattern}$`, "iu");
/** Snapshots know these since format 3, but for the two in `FORMAT_2_EXAMPLE`. */
const FORMAT_3_PATTERNS = [
  `${TIGHT_DATE}[T _:]${CLOCK}`,
  // 20240301-0017 is more often the number of an order.
  `${TIGHT_DATE}(?:[T _:]|-(?=\\d{6}))${TIGHT_CLOCK}`,
  ...NUMERIC_DATES.map((date) => `${date}[T _]${TIGHT_CLOCK}`),
  // Alone, a clock may count elapsed hours.
  CLOCK.replace("{1,2}", "{1,6}"),
].map(whole);
const FORMAT_2_EXAMPLE = /^(?:\d{8}T\d{4}(?:\d\d)?z?$|\d\d?:)/i;
const PATTERNS = [
  ...[
    ...NUMERIC_DATES,
    `${WEEKDAY}(?<day>\\d{1,2})\\.?[- /]?${NAME}[- /]?(?<year>\\d{4}|\\d\\d)`,
    `${WEEKDAY}${NAME}[- ](?<day>\\d{1,2}),?[- ]${YEAR}`,
    `${YEAR}[- ]${NAME}[- ](?<day>\\d{1,2})`,
  ].map(withClock),
  `${YEAR}(?:[-/m年])(?<month>\\d{1,2})月?`,
  `(?<month>\\d{1,2})[-/]${YEAR}`,
  `${NAME}[- ](?<year>\\d{4}|\\d\\d)`,
  `${YEAR}[- ]${NAME}`,
  `${YEAR}[- ]?q(?<quarter>[1-4])`,
  `q(?<quarter>[1-4])[- ]${YEAR}`,
  `${YEAR}-(?<ordinal>\\d{3})`,
  `${YEAR}[- ]?w(?<week>\\d\\d?)`,
].map(whole).concat(FORMAT_3_PATTERNS);
/** Ranges and scores look like these too, so they are tried only where a table has no other time. */
const YEARLESS = [
  "(?<first>\\d{1,2})[-/.](?<middle>\\d{1,2})\\.?",
  `${WEEKDAY}${NAME}[- ] ?(?<day>\\d{1,2})`,
  `${WEEKDAY}(?<day>\\d{1,2})\\.?[- ]${NAME}`,
  "(?<month>\\d{1,2})月(?<day>\\d{1,2})日",
  "day (?<ordinal>\\d{3})",
  "month (?<month>\\d\\d)",
].map(withClock).map(whole);
/** A plain number, or several. No date looks so, and most tables need never compile the above. */
const NUMBERS = /^(?:[-+]?\d+(?:\.\d*)?|[-+.\de]*[,;|\t][-+.\de,;|\s]*)$/i;
/** 202401, 20240131 and longer. They are numbers too, so only a column of time is read this way. */
const DIGITS =
  /^(?<year>1[6-9]\d\d|2[01]\d\d)(?<month>\d\d)(?:(?<day>\d\d)(?:(?<hour>\d\d)(?:(?<minute>\d\d)(?<second>\d\d)?)?)?)?$/;
const WEEK_DIGITS = /^(?<year>\d{4})[-/ ]?w?(?<week>\d\d?)$/;
const YEAR_POINT_MONTH = /^(?<year>\d{4})\.(?<month>\d\d)$/;

const LANGUAGES = ["en", "de", "fr", "es", "it", "pt", "nl"];
const monthLists: string[][] = [];

/** The twelve names, in lower case, of the first language and length that has this one. */
function monthList(name: string): string[] | undefined {
  if (monthLists.length === 0) {
    for (const language of LANGUAGES) {
      for (const month of ["short", "long"] as const) {
        const { format } = new Intl.DateTimeFormat(language, { month, timeZone: "UTC" });
        const names = Array.from({ length: 12 }, (_, at) => format(Date.UTC(2000, at)));
        monthLists.push(names.map((text) => text.toLowerCase().replace(".", "")));
      }
    }
  }
  return monthLists.find((names) => names.includes(name.toLowerCase()));
}

/** The month, from 1, that a name stands for; NaN if none. */
export function monthNumber(name: string): number {
  return (monthList(name)?.indexOf(name.toLowerCase()) ?? NaN) + 1;
}

function partsBy(patterns: RegExp[], cell: string): DateParts | undefined {
  if (cell.length > 80 || !/\d/.test(cell) || NUMBERS.test(cell)) return undefined;
  for (const pattern of patterns) {
    const parts = pattern.exec(cell)?.groups;
    if (parts && (!parts.name || monthList(parts.name))) return parts;
  }
}

/** The parts of a trimmed cell that has the shape of a date or a time of day. */
export const dateParts = (cell: string): DateParts | undefined => partsBy(PATTERNS, cell);

/** The same for a date without a year, such as 03-01 or Mar 1 12:00. */
export const yearlessParts = (cell: string): DateParts | undefined => partsBy(YEARLESS, cell);

/** The time that a number such as 20240131 spells; NaN if none. */
export function timeOfDigits(value: number): number {
  const parts = DIGITS.exec(String(value))?.groups;
  return parts ? timeOf(parts, "ymd") : NaN;
}

/** Whether the parts are a time of day alone. */
export function isClock(parts: DateParts): boolean {
  return parts.year === undefined && parts.last === undefined;
}

/** How far ahead of UTC the zone in a date's text is. */
export function zoneOffset(zone = ""): number {
  if (!/^[-+]/.test(zone)) return zone ? (ABBREVIATIONS[zone.toLowerCase()] ?? 0) * HOUR : 0;
  const minutes = Number(zone.slice(1, 3)) * 60 + (zone.length > 3 ? Number(zone.slice(-2)) : 0);
  return (zone[0] === "-" ? -minutes : minutes) * 60_000;
}

const ROLES = {
  dmy: { day: "first", month: "middle", year: "last" },
  mdy: { month: "first", day: "middle", year: "last" },
  ymd: { year: "first", month: "middle", day: "last" },
};

function dayOf(parts: DateParts, order: DateOrder): number {
  if (isClock(parts)) return 0;
  const roles = parts.last ? ROLES[order] : { year: "year", month: "month", day: "day" };
  const written = parts[roles.year]!;
  const year = Number(written) + (written.length > 2 ? 0 : Number(written) < 69 ? 2000 : 1900);
  if (parts.ordinal) return midnight(year, 1, 1) + (Number(parts.ordinal) - 1) * DAY;
  if (parts.week) return startOfWeek(year, Number(parts.week));
  if (parts.quarter) return midnight(year, Number(parts.quarter) * 3 - 2, 1);
  const month = parts.name ? monthNumber(parts.name) : Number(parts[roles.month]);
  return midnight(year, month, Number(parts[roles.day] ?? 1));
}

/** The time that the parts give; NaN when there is no such day or hour. */
export function timeOf(parts: DateParts, order: DateOrder): number {
  const day = dayOf(parts, order);
  if (parts.hour === undefined) return day;
  const { minute = 0, second = 0, fraction, half, zone } = parts;
  const hour = half ? Number(parts.hour) % 12 + (/p/i.test(half) ? 12 : 0) : Number(parts.hour);
  if ((hour > 24 && !isClock(parts)) || Number(minute) > 59 || Number(second) > 60) return NaN;
  const seconds = (hour * 60 + Number(minute)) * 60 + Number(second);
  return day + seconds * 1000 + (fraction ? Number(`.${fraction}`) * 1000 : 0) - zoneOffset(zone);
}

function namedLike(example: string, month: number): string {
  const name = monthList(example)![month];
  if (example === example.toUpperCase()) return name.toUpperCase();
  return example === example.toLowerCase() ? name : name[0].toUpperCase() + name.slice(1);
}

/** An offset in the style of `example`: +01:00, +0100, +01 or CET. Undefined if it has none. */
function offsetLike(example: string, offset: number): string | undefined {
  if (offset === zoneOffset(example)) return example;
  if (!/^[-+]/.test(example)) {
    // A zone's two names stand side by side, the summer's second.
    const names = Object.keys(ABBREVIATIONS);
    const at = names.indexOf(example.toLowerCase());
    const other = names[at + Math.sign(offset - zoneOffset(example))];
    const paired = at >= 0 && other?.[0] === names[at][0] && zoneOffset(other) === offset;
    return paired ? other.toUpperCase() : undefined;
  }
  const text = offsetText(offset);
  if (example.length === 3) return text.replace(/:00$/, "");
  return example.includes(":") ? text : text.replace(":", "");
}

/** The value of each part at `time`, on the clock of `zone` and to the precision of `example`. */
function partsAt(
  time: number,
  example: DateParts,
  { order = "ymd", weeks, yearless }: DateFormat,
  zone?: string,
): Record<string, unknown> {
  const written = example.zone &&
    (zone && offsetLike(example.zone, offsetAt(zone, time)) || example.zone);
  const digits = example.fraction?.length ?? 0;
  // A date holds no more than microseconds.
  const perSecond = 10 ** (Math.abs(time) < 1e9 ? digits : Math.min(6, digits));
  const wall = time + (written ? zoneOffset(written) : offsetAt(zone, time));
  const seconds = Math.floor(wall / 1000);
  const fraction = Math.round((wall - seconds * 1000) / 1000 * perSecond);
  const local = (seconds + Math.floor(fraction / perSecond)) * 1000;
  const date = new Date(local);
  const { year, week } = example.week
    ? weekOf(local, weeks)
    : { year: date.getUTCFullYear(), week: 0 };
  const [month, hour] = [date.getUTCMonth(), date.getUTCHours()];
  const values: Record<string, unknown> = {
    year,
    month: month + 1,
    day: date.getUTCDate(),
    name: example.name && namedLike(example.name, month),
    weekday: "",
    quarter: Math.floor(month / 3) + 1,
    ordinal: Math.floor((local - midnight(year, 1, 1)) / DAY) + 1,
    week,
    hour: example.half ? (hour + 11) % 12 + 1 : hour,
    half: example.half?.replace(/^./, (old) => (old < "a" ? "AP" : "ap")[Number(hour >= 12)]),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    fraction: fraction % perSecond * 10 ** digits / perSecond,
    zone: written,
  };
  // A clock that has passed 24 counts elapsed hours.
  if (isClock(example) && !yearless && Number(example.hour) > 23) {
    values.hour = Math.floor(local / HOUR);
  }
  if (example[example.last ? ROLES[order].year : "year"]?.length === 2) values.year = year % 100;
  for (const [role, part] of Object.entries(ROLES[order])) values[part] = values[role];
  return values;
}

/** Writes times in a format, as the clocks of `zone` show them. */
export function dateWriter(format: DateFormat, zone?: string): (time: number) => string {
  const { example, unpadded = [], weeks, yearless } = format;
  const patterns = yearless ? YEARLESS : [...PATTERNS, DIGITS, YEAR_POINT_MONTH];
  const pattern = weeks ? WEEK_DIGITS : patterns.find((candidate) => candidate.test(example))!;
  const match = new RegExp(pattern, "diu").exec(example)!;
  const spans = Object.entries(match.indices!.groups!).filter(([, span]) => span).reverse();
  return (time) => {
    const values = partsAt(time, match.groups!, format, zone);
    return spans.reduce((text, [part, span]) => {
      const [value, [from, to]] = [values[part], span!];
      if (value === undefined) return text;
      const width = typeof value === "number" && !unpadded.includes(part)
        ? Math.min(to - from, part === "hour" ? 2 : Infinity)
        : 0;
      return text.slice(0, from) + String(value).padStart(width, "0") + text.slice(to);
    }, example);
  };
}

/** How times are written. */
export type Spelling =
  /** As numbers. A date is counted in units of `unit` milliseconds. */
  | { kind: "number"; unit?: number }
  /** In ISO 8601 and UTC: whole, or just the first `length` characters. */
  | { kind: "iso"; length?: number }
  /** Like a cell of the file, then like `clock` where the time of day has a column of its own. */
  | { kind: "like"; date: DateFormat; clock?: DateFormat; zone?: string };

/** The spelling of times that no file wrote. */
export function plainSpelling(values: Float64Array, dated: boolean): Spelling {
  if (!dated) return { kind: "number" };
  return values.every((time) => time % DAY === 0) ? { kind: "iso", length: 10 } : { kind: "iso" };
}

function isoText(time: number, length?: number): string {
  const micros = Math.round(time * 1000);
  const date = new Date(Math.floor(micros / 1000));
  if (Number.isNaN(date.getTime())) return String(time);
  const text = date.toISOString();
  // A year past 9999 takes three more characters.
  if (length) return text.slice(0, length + text.length - 24);
  const finer = micros - date.getTime() * 1000;
  return finer > 0 ? text.replace("Z", `${String(finer).padStart(3, "0")}Z`) : text;
}

/** Writes times in a spelling. */
export function writerOf(spelling: Spelling): (time: number) => string {
  if (spelling.kind === "iso") return (time) => isoText(time, spelling.length);
  if (spelling.kind === "number") {
    return (time) => {
      const value = time / (spelling.unit ?? 1);
      return String(Number.isSafeInteger(value) ? value : Number(value.toPrecision(15)));
    };
  }
  const { date, clock, zone } = spelling;
  const writers = [date, ...clock ? [clock] : []].map((format) => dateWriter(format, zone));
  return (time) => writers.map((write) => write(time)).join(" ");
}

/** The spelling of dates that are written as `example` is. */
export function spellingLike(example: string, format?: Partial<DateFormat>): Spelling {
  return { kind: "like", date: { example, ...format } };
}

/** Whether a spelling is one that the readers of snapshots of formats 1 and 2 cannot write. */
export function spellingNeedsFormat3(spelling: Spelling): boolean {
  const isNew = ({ example, yearless }: DateFormat): boolean =>
    yearless ||
    !FORMAT_2_EXAMPLE.test(example) && FORMAT_3_PATTERNS.some((pattern) => pattern.test(example));
  return spelling.kind === "like" && [spelling.date, spelling.clock ?? []].flat().some(isNew);
}
