/** The .tsf files of the Monash forecasting archive. */
import {
  blankCodes,
  type Calendar,
  calendarAfter,
  calendarSeasons,
  dateParts,
  DAY,
  EVERY_DAY,
  type FileTime,
  findColumn,
  type Habit,
  HOUR,
  modulo,
  namedColumns,
  naWords,
  type ReadOptions,
  scaleOf,
  Series,
  settleMissing,
  timeOf,
  timesFrom,
} from "../../series/mod.ts";
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import { PanelAssembler } from "../panel.ts";
import { numbersIn, openArchive, type Text } from "./archive_text.ts";

/** Each unit of a frequency, in months or else in milliseconds. */
const MONTHS: Record<string, number> = { year: 12, quarter: 3, month: 1 };
const LENGTHS: Record<string, number> = {
  week: 7 * DAY,
  dai: DAY,
  day: DAY,
  hour: HOUR,
  minute: 60_000,
  second: 1000,
};

/** The calendar of rows that come at a frequency such as "weekly" or "10_minutes", at `start`. */
function calendarAt(start: number, frequency: string): Calendar | undefined {
  const [, factor = "1", unit] = /^(?:(\d{1,6}|half)_)?([a-z]+?)(?:ly|s)?$/i.exec(frequency) ?? [];
  const count = factor === "half" ? 0.5 : Number(factor);
  const [months, length] = [MONTHS, LENGTHS].map((units) => units[unit?.toLowerCase()] * count);
  if (!(months >= 1 || length > 0)) return undefined;
  const clock = modulo(start, DAY);
  const day = new Date(start + DAY).getUTCDate() === 1 ? 31 : new Date(start).getUTCDate();
  const daily = months >= 1 || length % DAY === 0;
  const spelling = daily && clock === 0
    ? { kind: "iso", length: 10 } as const
    : { kind: "like", date: { example: "2000-01-01 00:00:00" } } as const;
  const habit: Habit = months >= 1
    ? { pattern: { kind: "months", clock, days: [{ day }] }, step: months, spelling }
    : daily
    ? { pattern: { kind: "days", clock, weekdays: EVERY_DAY }, step: length / DAY, spelling }
    : { pattern: { kind: "elapsed" }, step: length * 1000, spelling };
  return { ...habit, name: "time", dated: true, last: start };
}

/** The times of `count` rows, from the one that comes `skipped` rows after a calendar's last. */
function timesOf(calendar: Calendar, skipped: number, count: number): FileTime {
  const { last, step } = calendar;
  const scale = scaleOf(calendar);
  const before = { ...calendar, last: scale.timeAt(scale.tickOf(last) - step, last) };
  return timesFrom(calendarAfter(before, skipped), count);
}

/** The series of a .tsf file, and what its header says of them. */
export function readTsf(
  text: Text,
  options: ReadOptions,
  warn: Warn,
): { series: Map<string, Series>; horizon?: number; seasons?: number[] } {
  if (options.every) throw new CisternError("it is a .tsf file, to which every does not apply.");
  const { header, lines } = openArchive(text);
  const declared = header.get("@attribute") ?? [];
  const attributes = namedColumns(declared.map(([name = ""]) => name));
  const dateAt = options.time === false ? -1 : declared.findIndex(([, type]) => type === "date");
  const labels = options.id === undefined
    ? attributes.filter(({ position }) => declared[position][1] !== "date")
    : [options.id].flat().map((key) => findColumn(attributes, key));
  const frequency = header.get("@frequency")?.[0][0] ?? "";
  const [columns, isNa] = [namedColumns(["value"]), naWords(options)];
  const found: { names: string[]; series: Series }[] = [];
  const knownTimes = new Map<string, FileTime | undefined>();
  let count = 0;

  for (const line of lines) {
    const fields = line.text.split(":");
    if (fields.length !== attributes.length + 1) {
      throw new CisternError(
        `line ${line.number} has ${counted(fields.length - 1, "colon")}, but the header declares ` +
          `${counted(attributes.length, "attribute")} before the values.`,
      );
    }
    const all = numbersIn(fields.at(-1)!.split(","), line, isNa);
    blankCodes(all, options.naValues);
    const from = Math.max(0, all.findIndex((value) => !Number.isNaN(value)));
    const data = all.slice(from, all.findLastIndex((value) => !Number.isNaN(value)) + 1);
    if (options.missing === "interpolate" || options.missing === "zero") {
      settleMissing({ columns, data, place: () => `line ${line.number}` }, options, () => count++);
    }
    const stamp = fields[dateAt]?.trim();
    const key = `${stamp} ${from} ${data.length}`;
    if (stamp !== undefined && !knownTimes.has(key)) {
      const parts = dateParts(stamp);
      const start = parts ? timeOf(parts, "ymd") : NaN;
      if (Number.isNaN(start)) {
        throw new CisternError(`line ${line.number}: ${show(stamp)} is not a date.`);
      }
      const calendar = calendarAt(start, frequency);
      knownTimes.set(key, calendar && timesOf(calendar, from, data.length));
    }
    const names = labels.map(({ position }) => fields[position].trim());
    found.push({ names, series: new Series(data, ["value"], knownTimes.get(key)) });
  }
  // The first attribute is the name, unless it takes the others to tell the series apart.
  const enough = options.id === undefined &&
    new Set(found.map(({ names }) => names[0])).size === found.length;
  const panel = new PanelAssembler(options, warn);
  found.forEach(({ names, series }, at) =>
    panel.put((enough ? names[0] : names.join("/")) || `${at}`, series)
  );
  if (count) {
    warn(
      `${
        options.missing === "zero" ? "put 0 for" : "interpolated"
      } missing values in ${count} series.`,
    );
  }
  const calendar = calendarAt(0, frequency);
  if (frequency && !calendar) {
    warn(`the frequency ${show(frequency)} is unknown, so the series have no times.`);
  }
  const horizon = Number(header.get("@horizon")?.[0][0]);
  return {
    series: panel.finish(),
    horizon: Number.isSafeInteger(horizon) && horizon > 0 ? horizon : undefined,
    seasons: calendar && calendarSeasons(calendar),
  };
}
