/**
 * The text of time-series archives: lines of `@name value`, then `@data` and a line for each series.
 * Monash's .tsf is read here, and the labelled .ts and ARFF in `read_sequences.ts`.
 */
import {
  blankCodes,
  type Calendar,
  calendarSeasons,
  checkShape,
  dateParts,
  DAY,
  type FileTime,
  findColumn,
  intervalRule,
  isMissing,
  type Mark,
  modulo,
  namedColumns,
  naWords,
  PanelAssembler,
  parseInterval,
  parseNumber,
  type ReadOptions,
  Series,
  settleMissing,
  type Spelling,
  spellingLike,
  timeOf,
  timesFrom,
} from "../../series/mod.ts";
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import { type Line, linesOf } from "../text/lines.ts";

/** A file's text, not yet decoded. */
export interface Text {
  bytes: Uint8Array;
  encoding: string;
}

/** The format that the start of a text declares: Monash's for forecasting, or UEA's for classes. */
export function archiveFormat(head: string): "tsf" | "ts" | undefined {
  if (!/^[ \t]*@data[ \t]*$/im.test(head)) return undefined;
  if (/^[ \t]*@(?:problemname|classlabel|targetlabel|univariate|timestamps)\b/im.test(head)) {
    return "ts";
  }
  // Weka's ARFF has attributes too, but commas where a .tsf line has its first colon.
  const isTsf = /^[ \t]*@(?:frequency|horizon|equallength)\b/im.test(head) ||
    /^[ \t]*@data\s+\S[^,\r\n]*:/im.test(head) && /^[ \t]*@attribute\s+series_name/im.test(head);
  return isTsf ? "tsf" : undefined;
}

/** The words after each `@name`, by the name in lower case, and the lines of data. */
export function openArchive(
  { bytes, encoding }: Text,
): { header: Map<string, string[][]>; lines: Iterable<Line> } {
  const lines = linesOf(bytes, encoding).filter(({ text }) => !/^\s*(?:[#%]|$)/.test(text));
  const header = new Map<string, string[][]>();
  for (let line = lines.next(); !line.done; line = lines.next()) {
    const [name, ...words] = line.value.text.trim().split(/\s+/);
    const key = name.toLowerCase();
    if (key === "@data") break;
    header.set(key, [...header.get(key) ?? [], words]);
  }
  return { header, lines };
}

/** The numbers in the cells of a line, with NaN for `?` and its like, and for what `isNa` tells. */
export function numbersIn(
  cells: string[],
  { number }: Line,
  isNa: (cell: string) => boolean,
  marks: Mark[] = ["."],
): Float64Array {
  checkShape(cells.length, 1);
  const values = new Float64Array(cells.length);
  cells.forEach((given, at) => {
    const cell = given.trim();
    values[at] = parseNumber(cell, marks[0]);
    if (Number.isNaN(values[at]) && marks[1]) values[at] = parseNumber(cell, marks[1]);
    if (!Number.isNaN(values[at]) || isMissing(cell) || isNa(cell)) return;
    throw new CisternError(`line ${number}, value ${at + 1}: ${show(cell)} is not a number.`);
  });
  return values;
}

/** The calendar of rows that come at a frequency such as "weekly" or "10_minutes", at `start`. */
function calendarAt(start: number, frequency: string): Calendar | undefined {
  const interval = parseInterval(
    frequency.toLowerCase().replace(/^half/, "0.5").replace(/_|(?<=minute|second)ly$/g, ""),
  );
  if (!interval || interval.count) return undefined;
  const clock = modulo(start, DAY);
  const day = new Date(start + DAY).getUTCDate() === 1 ? 31 : new Date(start).getUTCDate();
  const rule = intervalRule(interval, clock, day);
  const spelling: Spelling = rule.pattern.kind !== "elapsed" && clock === 0
    ? { kind: "iso", length: 10 }
    : spellingLike("2000-01-01 00:00:00");
  return { ...rule, spelling, name: "time", dated: true, last: start };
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
      knownTimes.set(key, calendar && timesFrom(calendar, data.length, from));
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
  const mended = options.missing === "zero" ? "put 0 for" : "interpolated";
  if (count) warn(`${mended} missing values in ${count} series.`);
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
