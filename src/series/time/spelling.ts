/** How a file writes its times, as plain JSON. */
import { type DateFormat, dateWriter } from "./dates.ts";
import { DAY } from "./units.ts";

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
