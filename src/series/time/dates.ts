/** Dates and times of day as text. Times are milliseconds since 1970; no zone means UTC. */
import type { DateOrder } from "../read_options.ts";

/** Milliseconds in a day. */
export const DAY = 86_400_000;

/** The named parts of a date's text. */
export type DateParts = Record<string, string | undefined>;

const CLOCK =
  "(?<hour>\\d{1,2}):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d{1,9}))?)?" +
  "(?:\\s?(?<half>[ap]m))?(?: ?(?<zone>z|utc|gmt|[-+]\\d\\d(?::?\\d\\d)?))?";
const YEAR = "(?<year>\\d{4})";
const NAME = "(?<name>\\p{L}{3,10})\\.?";
const WEEKDAY = "(?<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?";
const PATTERNS = [
  ...[
    `${YEAR}[-/.年](?<month>\\d{1,2})[-/.月](?<day>\\d{1,2})日?`,
    "(?<first>\\d{1,2})(?<joint>[-/.])(?<middle>\\d{1,2})\\k<joint>(?<last>\\d{4}|\\d\\d)",
    `${WEEKDAY}(?<day>\\d{1,2})\\.?[- /]?${NAME}[- /]?(?<year>\\d{4}|\\d\\d)`,
    `${WEEKDAY}${NAME}[- ](?<day>\\d{1,2}),?[- ]${YEAR}`,
    `${YEAR}[- ]${NAME}[- ](?<day>\\d{1,2})`,
  ].map((date) => `${date}(?:(?:T|,? {1,2}|[_:])${CLOCK})?`),
  `${YEAR}(?:[-/m年])(?<month>\\d{1,2})月?`,
  `(?<month>\\d{1,2})[-/]${YEAR}`,
  `${NAME}[- ](?<year>\\d{4}|\\d\\d)`,
  `${YEAR}[- ]${NAME}`,
  `${YEAR}[- ]?q(?<quarter>[1-4])`,
  `q(?<quarter>[1-4])[- ]${YEAR}`,
  `${YEAR}-(?<ordinal>\\d{3})`,
  `${YEAR}-?w(?<week>\\d\\d)`,
  `${YEAR}(?<month>\\d\\d)(?<day>\\d\\d)T(?<hour>\\d\\d)(?<minute>\\d\\d)(?<second>\\d\\d)?(?<zone>z)?`,
  CLOCK,
].map((pattern) => new RegExp(`^${pattern}$`, "iu"));
/** 202401, 20240131 and longer. They are numbers too, so only a column of time is read this way. */
const DIGITS =
  /^(?<year>1[6-9]\d\d|2[01]\d\d)(?<month>\d\d)(?:(?<day>\d\d)(?:(?<hour>\d\d)(?:(?<minute>\d\d)(?<second>\d\d)?)?)?)?$/;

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

/** The parts of a trimmed cell that has the shape of a date or a time of day. */
export function dateParts(cell: string): DateParts | undefined {
  if (cell.length > 48 || !/\d/.test(cell)) return undefined;
  for (const pattern of PATTERNS) {
    const parts = pattern.exec(cell)?.groups;
    if (parts && (!parts.name || monthList(parts.name))) return parts;
  }
}

/** The time that a number such as 20240131 spells; NaN if none. */
export function timeOfDigits(value: number): number {
  const parts = DIGITS.exec(String(value))?.groups;
  return parts ? timeOf(parts, "ymd") : NaN;
}

/** Whether the parts are a time of day alone. */
export function isClock(parts: DateParts): boolean {
  return parts.year === undefined && parts.last === undefined;
}

/** Midnight of a day; NaN when the calendar has no such day. */
export function midnight(year: number, month: number, day: number): number {
  // Date.UTC takes years below 100 as 19xx, and the calendar repeats every 400 years.
  const start = (at: number): number => Date.UTC(year + 400, at) - 146_097 * DAY;
  const time = start(month - 1) + (day - 1) * DAY;
  return month >= 1 && month <= 12 && day >= 1 && (day <= 28 || time < start(month)) ? time : NaN;
}

function zoneOffset(zone = ""): number {
  if (!/^[-+]/.test(zone)) return 0;
  const minutes = Number(zone.slice(1, 3)) * 60 + (zone.length > 3 ? Number(zone.slice(-2)) : 0);
  return (zone[0] === "-" ? -minutes : minutes) * 60_000;
}

const ROLES = {
  dmy: { day: "first", month: "middle", year: "last" },
  mdy: { month: "first", day: "middle", year: "last" },
  ymd: { year: "first", month: "middle", day: "last" },
};

/** Monday of the first ISO week, which holds 4 January. */
function firstMonday(year: number): number {
  const fourth = midnight(year, 1, 4);
  return fourth - (new Date(fourth).getUTCDay() + 6) % 7 * DAY;
}

function dayOf(parts: DateParts, order: DateOrder): number {
  if (isClock(parts)) return 0;
  const roles = parts.last ? ROLES[order] : { year: "year", month: "month", day: "day" };
  const written = parts[roles.year]!;
  const year = Number(written) + (written.length > 2 ? 0 : Number(written) < 69 ? 2000 : 1900);
  if (parts.ordinal) return midnight(year, 1, 1) + (Number(parts.ordinal) - 1) * DAY;
  if (parts.week) return firstMonday(year) + (Number(parts.week) - 1) * 7 * DAY;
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

/** The value of each part at `time`, in the zone and to the precision of `example`. */
function partsAt(time: number, example: DateParts, order: DateOrder): Record<string, unknown> {
  const perSecond = 10 ** (example.fraction?.length ?? 0);
  const local = time + zoneOffset(example.zone) + 500 / perSecond;
  const date = new Date(Math.floor(local));
  const thursday = new Date(local + 3 * DAY);
  const year = (example.week ? thursday : date).getUTCFullYear();
  const [month, hour] = [date.getUTCMonth(), date.getUTCHours()];
  const values: Record<string, unknown> = {
    year,
    month: month + 1,
    day: date.getUTCDate(),
    name: example.name && namedLike(example.name, month),
    weekday: "",
    quarter: Math.floor(month / 3) + 1,
    ordinal: Math.floor((local - midnight(year, 1, 1)) / DAY) + 1,
    week: Math.floor((local - firstMonday(year)) / (7 * DAY)) + 1,
    hour: example.half ? (hour + 11) % 12 + 1 : hour,
    half: example.half?.replace(/^./, (old) => (old < "a" ? "AP" : "ap")[Number(hour >= 12)]),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    fraction: Math.floor((local - Math.floor(local / 1000) * 1000) / 1000 * perSecond),
  };
  // A clock that has passed 24 counts elapsed hours.
  if (isClock(example) && Number(example.hour) > 23) values.hour = Math.floor(local / 3_600_000);
  if (example[example.last ? ROLES[order].year : "year"]?.length === 2) values.year = year % 100;
  for (const [role, part] of Object.entries(ROLES[order])) values[part] = values[role];
  return values;
}

/** Writes times the way `example` is written. The parts in `unpadded` get no leading zero. */
export function dateWriter(
  example: string,
  order: DateOrder = "ymd",
  unpadded: ReadonlySet<string> = new Set(),
): (time: number) => string {
  const pattern = [...PATTERNS, DIGITS].find((candidate) => candidate.test(example))!;
  const match = new RegExp(pattern, "diu").exec(example)!;
  const spans = Object.entries(match.indices!.groups!).filter(([, span]) => span).reverse();
  return (time) => {
    const values = partsAt(time, match.groups!, order);
    return spans.reduce((text, [part, span]) => {
      const [value, [from, to]] = [values[part], span!];
      if (value === undefined) return text;
      const width = typeof value === "number" && !unpadded.has(part) ? to - from : 0;
      return text.slice(0, from) + String(value).padStart(width, "0") + text.slice(to);
    }, example);
  };
}
