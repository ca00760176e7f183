/** Puts rows in order of time, and finds the gaps between them. */
import { CisternError, counted, show } from "../../support/mod.ts";
import { checkShape } from "../limits.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import type { FileTime } from "../reading.ts";
import { allRows, countOf, pickRows, type Rows } from "../table/rows.ts";
import type { TimeSource } from "./find.ts";
import { median, PLAIN, type Scale, scaleOf, shareOf, stepsOf } from "./spacing.ts";

/** How far a step may be from a whole number of usual steps, as rounded times and jitter are. */
const TOLERANCE = 0.15;
/** Gaps are not filled with more rows than this for each row of the file. */
const MOST_FILLED = 10;

/** Rows in order, and how their time goes on. */
export interface Arranged {
  rows: Rows;
  /** The times that follow `last`. */
  after(last: number, steps: number): ReturnType<FileTime["next"]>;
}

function sameValues({ data, columns: { length } }: Rows, a: number, b: number): boolean {
  return data.subarray(a * length, (a + 1) * length)
    .every((value, at) => Object.is(value, data[b * length + at]));
}

/** The rows from oldest to newest, each time once. */
function sortRows(rows: Rows, source: TimeSource, warn: (text: string) => void): Rows {
  const times = rows.times!;
  const ignore = `To take the rows as they come, set ${setting("time", false)}.`;
  const unknown = times.findIndex((time) => !Number.isFinite(time));
  if (unknown >= 0) {
    throw new CisternError(
      `${rows.place(unknown)} has no time in column ${show(source.name)}. ${ignore}`,
    );
  }
  const steps = stepsOf(times);
  if (steps.every((step) => step > 0)) return rows;
  const sorted = allRows(times.length).sort((a, b) => times[a] - times[b] || a - b);
  const repeats: number[] = [];
  const order = sorted.filter((row, at) => {
    const before = sorted[at - 1];
    if (times[row] !== times[before]) return true;
    if (sameValues(rows, row, before)) return !repeats.push(row);
    throw new CisternError(
      `${rows.place(before)} and ${rows.place(row)} have a duplicate time, ` +
        `${source.write(times[row])}, with different values. ${ignore}`,
    );
  });
  const back = steps.findIndex((step) => step < 0);
  if (back >= 0 && steps.every((step) => step <= 0)) {
    warn("the rows are newest first, and were reversed.");
  } else if (back >= 0) {
    warn(`the rows are out of order, first at ${rows.place(back + 1)}, and were sorted by time.`);
  }
  if (repeats.length) {
    warn(
      `dropped ${counted(repeats.length, "duplicate row")}, first at ${rows.place(repeats[0])}.`,
    );
  }
  return pickRows(rows, order);
}

/** Adds `spans[row] − 1` empty rows after each row. */
export function openGaps(rows: Rows, spans: Float64Array, scale: Scale = PLAIN): Rows {
  const count = 1 + spans.reduce((sum, span) => sum + span, 0);
  checkShape(count, rows.columns.length);
  const order = new Int32Array(count).fill(-1).fill(0, 0, 1);
  spans.reduce((at, span, row) => (order[at + span] = row + 1, at + span), 0);
  const opened = pickRows(rows, order);
  const { times } = opened;
  if (!times) return opened;
  spans.reduce((at, span) => {
    const [from, to] = [scale.tickOf(times[at]), scale.tickOf(times[at + span])];
    for (let k = 1; k < span; k++) times[at + k] = scale.timeAt(from + (to - from) * k / span);
    return at + span;
  }, 0);
  return opened;
}

/** The shortest decimal that is as good a step over `count` steps. */
function tidyStep(step: number, count: number): number {
  for (let digits = 1; digits < 12; digits++) {
    const short = Number(step.toPrecision(digits));
    if (Math.abs(short / step - 1) * count < 1e-3) return short;
  }
  return step;
}

/** Sorts the rows. Gaps get empty rows if `missing` will deal with those, and a warning if not. */
export function arrange(
  given: Rows,
  source: TimeSource,
  { missing = "error" }: ReadOptions,
  warn: (text: string) => void,
): Arranged {
  let rows = sortRows(given, source, warn);
  const times = rows.times!;
  const scale = source.scale ?? (source.dated ? scaleOf(times) : PLAIN);
  const steps = stepsOf(times.map(scale.tickOf));
  const usual = median(steps) ?? 1;
  const spans = steps.map((step) => Math.max(1, Math.round(step / usual)));
  const isOff = (step: number): boolean =>
    Math.abs(step / usual - Math.max(1, Math.round(step / usual))) > TOLERANCE;
  const between = (row: number): string =>
    `from ${source.write(times[row])} to ${source.write(times[row + 1])} at ${rows.place(row + 1)}`;
  const total = spans.reduce((sum, span) => sum + span, 0);
  const [uneven, gap] = [steps.findIndex(isOff), spans.findIndex((span) => span > 1)];
  const scattered = shareOf(steps, isOff) > 0.05;
  if (uneven >= 0) {
    warn(
      `the rows are unevenly spaced in time, first ${between(uneven)}. Each counts as one step.`,
    );
  }
  if (gap >= 0 && !scattered) {
    const absent = total - steps.length;
    const gaps = `time has ${counted(spans.filter((span) => span > 1).length, "gap")} of ` +
      `${counted(absent, "row")} in all, first ${between(gap)}.`;
    if (missing === "error") {
      warn(
        `${gaps} The rows are taken as consecutive; or set ${
          setting("missing", "interpolate")
        } or "split".`,
      );
    } else if (missing === "interpolate" && absent > MOST_FILLED * countOf(rows)) {
      throw new CisternError(
        `${gaps} That is too many to interpolate: set ${setting("missing", "split")}.`,
      );
    } else {
      warn(gaps);
      rows = openGaps(
        rows,
        missing === "split" ? spans.map((span) => Math.min(2, span)) : spans,
        scale,
      );
    }
  }
  // The mean is more exact than any one step between rounded times.
  const exact = uneven >= 0 || steps.every((step) => step % usual === 0);
  const step = exact ? usual : steps.reduce((sum, each) => sum + each, 0) / total;
  const stride = tidyStep(step, steps.length || 1);
  return {
    rows,
    after(last, count) {
      const tick = scale.tickOf(last);
      const values = new Float64Array(count).map((_, k) => scale.timeAt(tick + (k + 1) * stride));
      return { values, labels: Array.from(values, (time) => source.write(time)) };
    },
  };
}
