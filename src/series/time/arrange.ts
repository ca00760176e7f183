/** Puts rows in order of time, and finds the gaps between them. */
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import { allRows, countOf, pickRows, type Rows } from "../table/rows.ts";
import type { Habit } from "./calendar.ts";
import type { TimeSource } from "./sources.ts";
import { dropEvents, openGaps } from "./gaps.ts";
import { isUneven, learnRule, type Rule, spanOf } from "./learn.ts";
import { scaleOf } from "./patterns.ts";
import { distinct, rises, shareOf, stepsOf } from "./spacing.ts";
import { writerOf } from "./spelling.ts";
import { HOUR } from "./units.ts";
import { instantsOf, wallTime, zoneOfRepeats } from "./zones.ts";

/** Gaps are not filled with more rows than this for each row of the file. */
const MOST_FILLED = 10;
const ZONE_EXAMPLE = setting("timeZone", "Europe/Berlin");

/** Rows in order, and how their time goes on. */
export interface Arranged {
  rows: Rows;
  habit: Habit;
  /** Turns the times of `rows`, which always rise, into the file's own. */
  asWritten(times: Float64Array): Float64Array;
}

/** What is known of the times, apart from their values. */
export type TimeColumn = Omit<TimeSource, "values" | "columns">;

function sameValues({ data, columns: { length } }: Rows, a: number, b: number): boolean {
  return data.subarray(a * length, (a + 1) * length)
    .every((value, at) => Object.is(value, data[b * length + at]));
}

/** The rows from oldest to newest, each time once. */
function sortRows(rows: Rows, name: string, write: (time: number) => string, warn: Warn): Rows {
  const times = rows.times!;
  const ignore = `To take the rows as they come, set ${setting("time", false)}.`;
  const unknown = times.findIndex((time) => !Number.isFinite(time));
  if (unknown >= 0) {
    throw new CisternError(
      `${rows.place(unknown)} has no time in column ${show(name)}. ${ignore}`,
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
    const remedy = distinct(times).length > 0.75 * times.length
      ? ignore
      : "Many times come twice: if the file holds several series, they need a column of ids, and " +
        `readPanel. ${ignore}`;
    throw new CisternError(
      `${rows.place(before)} and ${rows.place(row)} have a duplicate time, ` +
        `${write(times[row])}, with different values. ${remedy}`,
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

/** The zone of times that were written without one, if their repeated hours tell it. */
function unnamedZone(
  times: Float64Array,
  { dated, zone, spelling }: TimeColumn,
): string | undefined {
  if (!dated || zone || spelling.kind !== "like" || rises(times)) return undefined;
  return /\d ?(?:z|utc)$/i.test(spelling.date.example) ? undefined : zoneOfRepeats(times);
}

/** What a caller may know better. */
interface Knowledge {
  /** Whether a column holds measurements, and not the time again. */
  measured?(column: number): boolean;
  /** The rule of rising times. */
  ruleOf?(times: Float64Array): Rule;
}

/** Sorts the rows. Gaps get empty rows if `missing` will deal with those, and a warning if not. */
export function arrange(
  given: Rows,
  source: TimeColumn,
  { missing = "error" }: ReadOptions,
  warn: Warn,
  { measured = () => true, ruleOf = (times) => learnRule(times, source) }: Knowledge,
): Arranged {
  const { spelling } = source;
  const local = unnamedZone(given.times!, source);
  const wall = source.wall ?? local;
  if (local) {
    warn(
      "an hour comes twice, and was taken as a clock change. For times that go on through later " +
        `changes, name the zone, as in ${ZONE_EXAMPLE}.`,
    );
  }
  const write = (time: number): string => writerOf(spelling)(wallTime(local, time));
  const elapsed = wall ? { ...given, times: instantsOf(wall, given.times!) } : given;
  let rows = sortRows(dropEvents(elapsed, measured, ruleOf, warn), source.name, write, warn);
  const times = rows.times!;
  const rule = ruleOf(times);
  const scale = scaleOf(rule);
  const steps = stepsOf(times.map(scale.tickOf));
  const usual = rule.step;
  const spans = steps.map((step) => spanOf(step, usual));
  const isOff = (step: number): boolean => isUneven(step, usual);
  const between = (row: number): string =>
    `from ${write(times[row])} to ${write(times[row + 1])} at ${rows.place(row + 1)}`;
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
    const skipped = new Date(times[gap] + usual / 1000);
    const spring = rule.pattern.kind === "elapsed" && !source.zone && !local &&
      steps[gap] - usual === HOUR * 1000 && skipped.getUTCDay() === 0 && skipped.getUTCHours() < 4;
    const hint = spring
      ? ` If the clocks went forward there, name the zone, as in ${ZONE_EXAMPLE}.`
      : "";
    const gaps = `time has ${counted(spans.filter((span) => span > 1).length, "gap")} of ` +
      `${counted(absent, "row")} in all, first ${between(gap)}.${hint}`;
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
  return {
    rows,
    habit: { ...rule, spelling },
    asWritten: (all) => local ? all.map((time) => wallTime(local, time)) : all,
  };
}
