/** Puts the rows of one series in order of time, and deals with its gaps and missing values. */
import { differences } from "../../numerics/mod.ts";
import { CisternError, counted, show, type Warn } from "../../support/mod.ts";
import { checkShape } from "../limits.ts";
import {
  absenceIsZero,
  allowsMissing,
  DROP_UNTIMED,
  fillRemedy,
  keepsGaps,
  type ReadOptions,
  setting,
} from "../read_options.ts";
import { type FileTime, withHabit } from "../time/calendar.ts";
import { writerOf } from "../time/dates.ts";
import { finestRule, isUneven, learnRule, type Rule, spanOf, sparseRule } from "../time/learn.ts";
import { PLAIN, scaleOf } from "../time/patterns.ts";
import { countOdd, distinct, rises, shareOf, TOLERANCE } from "../time/spacing.ts";
import { HOUR } from "../time/units.ts";
import { instantOf, instantsOf, wallTime, zoneOfRepeats } from "../time/zones.ts";
import {
  aggregateRows,
  createGrid,
  endsMidStep,
  type Grid,
  gridRemedy,
  mayOmitZeros,
} from "./grid.ts";
import { settleMissing } from "./missing.ts";
import { allRows, countRows, pickRows, type Rows } from "./raw.ts";
import type { TimeSource } from "./time_columns.ts";

/** Gaps are not interpolated with more rows than this for each row of the file. */
const MAX_FILLED = 10;
/** Nor filled in any way, once they are this many rows as well. */
const MAX_ADDED_ROWS = 1_000_000;
/** A zone for each of the commonest ways to change the clocks. */
const KNOWN_ZONES = [
  "Europe/Berlin",
  "Europe/London",
  "Europe/Athens",
  "America/New_York",
  "Australia/Sydney",
];

/** The rows of one series, and their time. */
export interface Settled {
  rows: Rows;
  time?: FileTime;
  /** The row at which each unbroken sequence starts. */
  starts: number[];
}

/** What a caller may know better. */
interface Knowledge {
  /** Whether a column holds measurements, and not the time again. */
  measured?(column: number): boolean;
  /** The rule of rising times. */
  ruleOf?(times: Float64Array): Rule;
  /** Set for a series of a panel, which cannot be split, and may keep its missing values. */
  panel?: {
    /** The latest time of any series. Where no row means 0, each goes on until then. */
    end: number;
    /** One grid must serve all the series. */
    remedy?: string;
  };
}

/** All that the steps of `arrange` share. */
interface Context extends Knowledge {
  source: TimeSource;
  options: ReadOptions;
  warn: Warn;
  write(time: number): string;
}

/** Rows in order, their rule, and the steps of it from each row to the next. */
interface Spaced {
  rows: Rows;
  rule: Rule;
  spans: Float64Array;
  /** Set where the rows follow no rule, so that there are no gaps to fill. */
  scattered?: boolean;
}

function remedyFor(rows: Rows, { source, options, panel }: Context): string {
  return panel
    ? panel.remedy ??= gridRemedy(rows, source, options)
    : gridRemedy(rows, source, options);
}

/** Tells the rows that have a time. The others are an error, unless it is `lenient`. */
export function timedRows(
  { times, place }: Pick<Rows, "times" | "place">,
  name: string,
  lenient: boolean,
  warn: Warn,
): ((row: number) => boolean) | undefined {
  if (!times || times.every(Number.isFinite)) return undefined;
  const isTimed = (row: number): boolean => Number.isFinite(times[row]);
  const lacking = allRows(times.length).filter((row) => !isTimed(row));
  const [count, first] = [counted(lacking.length, "row"), place(lacking[0])];
  if (!lenient || lacking.length === times.length) {
    throw new CisternError(`${first} has no time in column ${show(name)}. ${DROP_UNTIMED}`);
  }
  warn(`dropped ${count} without a time that can be read, first at ${first}.`);
  return isTimed;
}

const byTime = (times: Float64Array): Int32Array =>
  allRows(times.length).sort((a, b) => times[a] - times[b] || a - b);

function sameValues({ data, columns: { length } }: Rows, a: number, b: number): boolean {
  return data.subarray(a * length, (a + 1) * length)
    .every((value, at) => Object.is(value, data[b * length + at]));
}

/** The rows from oldest to newest, each time once. */
function sortRows(rows: Rows, context: Context): Rows {
  const { write, warn, panel } = context;
  const times = rows.times!;
  const steps = differences(times);
  if (steps.every((step) => step > 0)) return rows;
  const back = steps.findIndex((step) => step < 0);
  const sorted = byTime(times);
  const repeats: number[] = [];
  const order = sorted.filter((row, at) => {
    const before = sorted[at - 1];
    if (times[row] !== times[before]) return true;
    if (sameValues(rows, row, before)) return !repeats.push(row);
    const remedies = [remedyFor(rows, context)];
    if (!panel && distinct(times).length <= 0.75 * times.length) {
      remedies.push("If the file holds several series, they need a column of ids, and readPanel.");
    }
    if (!panel && (back < 0 || !context.source.dated)) {
      remedies.push(`To take the rows as they come, set ${setting("time", false)}.`);
    }
    throw new CisternError(
      `${rows.place(before)} and ${rows.place(row)} have a duplicate time, ` +
        `${write(times[row])}, with different values. ${remedies.join(" ")}`,
    );
  });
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
function unnamedZone(times: Float64Array, source: TimeSource, warn: Warn): string | undefined {
  const { dated, zone, spelling } = source;
  if (!dated || zone || spelling.kind !== "like" || rises(times)) return undefined;
  const local = /\d ?(?:z|utc)$/i.test(spelling.date.example) ? undefined : zoneOfRepeats(times);
  if (!local) return undefined;
  const repeatsIn = (zone: string, time: number): boolean =>
    instantOf(zone, time) < instantOf(zone, time, true);
  const twice = times.find((time) => repeatsIn(local, time))!;
  const example = KNOWN_ZONES.find((each) => repeatsIn(each, twice)) ?? local;
  warn(
    "an hour comes twice, and was taken as a clock change. For times that go on through later " +
      `changes, name the zone, as in ${setting("timeZone", example)}.`,
  );
  return local;
}

const between = ({ times, place }: Rows, row: number, { write }: Context): string =>
  `from ${write(times![row])} to ${write(times![row + 1])} at ${place(row + 1)}`;

const ZERO_REMEDY = `If no row means 0, set ${setting("missing", "zero")}.`;

/** Sorted rows on the rule that they follow. Where they follow none, each is one step. */
function onOwnRule(rows: Rows, rule: Rule, context: Context): Spaced {
  const times = rows.times!;
  const steps = differences(times.map(scaleOf(rule).tickOf));
  const isOff = (step: number): boolean => isUneven(step, rule.step);
  const [uneven, scattered] = [steps.findIndex(isOff), shareOf(steps, isOff) > 0.05];
  if (uneven >= 0) {
    const sparse = scattered && mayOmitZeros(rows) && finestRule(times, context.source);
    context.warn(
      `the rows are unevenly spaced in time, first ${between(rows, uneven, context)}. Each ` +
        `counts as one step. ${sparse ? `${ZERO_REMEDY} ` : ""}${remedyFor(rows, context)}`,
    );
  }
  const spans = steps.map((step) => scattered ? 1 : spanOf(step, rule.step));
  return { rows, rule, spans, scattered };
}

/** The rows of each step of a grid as one. */
function onGrid(given: Rows, grid: Grid, context: Context): Spaced {
  const { options: { every, aggregate = "mean" }, write, warn } = context;
  const sorted = rises(given.times!) ? given : pickRows(given, byTime(given.times!));
  const rows = aggregateRows(sorted, grid, aggregate);
  const indexes = rows.times!.map(grid.indexAt);
  const labels = [0, 1, 2].map((later) => write(grid.startAt(indexes[0] + later)));
  if (new Set(labels).size < labels.length) {
    throw new CisternError(`every is ${show(every)}, finer than times such as ${labels[0]} tell.`);
  }
  if (aggregate === "sum" && !context.panel && endsMidStep(sorted.times!, grid)) {
    const end = write(sorted.times!.at(-1)!);
    warn(`the rows stop at ${end}, early in the last step, whose sum may be too low.`);
  }
  return { rows, rule: grid.rule, spans: differences(indexes) };
}

/** The remedy for a gap that is the hour which some clocks skip in spring. */
function springRemedy({ rows, rule, spans }: Spaced, row: number): string | undefined {
  const step = rule.step / 1000;
  if (rule.pattern.kind !== "elapsed" || (spans[row] - 1) * step !== HOUR) return undefined;
  const skipped = rows.times![row] + step;
  const zone = KNOWN_ZONES.find((each) => wallTime(each, instantOf(each, skipped)) !== skipped);
  return zone &&
    `If the clocks went forward there, name the zone, as in ${setting("timeZone", zone)}.`;
}

/** Warns of gaps, and refuses those that `missing` cannot deal with. Tells whether they get rows. */
function checkGaps(spaced: Spaced, context: Context, zoned: boolean): boolean {
  const { rows, spans } = spaced;
  const { options, options: { missing = "error", every }, panel, warn } = context;
  const first = spans.findIndex((span) => span > 1);
  if (first < 0) return true;
  const [count, absent] = [countRows(rows), spans.reduce((sum, span) => sum + span - 1, 0)];
  const spring = !zoned && springRemedy(spaced, first);
  const gaps = `time has ${counted(spans.filter((span) => span > 1).length, "gap")} of ` +
    `${counted(absent, "row")} in all, first ${between(rows, first, context)}.` +
    (spring ? ` ${spring}` : "");
  const limited = missing === "interpolate" && !(every && panel) || absent > MAX_ADDED_ROWS;
  if (missing === "error" && !every) {
    const sparse = absent > count / 3 && mayOmitZeros(rows);
    // Days without a sale, or a date with a wrong year, are not gaps in the readings.
    if (keepsGaps(options) && !sparse && absent <= MAX_FILLED * count) {
      warn(`${gaps} Those rows count as missing values.`);
      return true;
    }
    const remedy = sparse ? `${ZERO_REMEDY} "interpolate" fills readings.` : fillRemedy(!panel);
    warn(`${gaps} The rows are taken as consecutive. ${remedy}`);
    return false;
  }
  if (missing !== "split" && limited && absent > MAX_FILLED * count) {
    const remedy = every ? "a longer every" : setting("missing", "split");
    const verb = missing === "interpolate" ? missing : "fill";
    throw new CisternError(
      `${gaps} That is too many to ${verb}${panel && !every ? "" : `: set ${remedy}`}.`,
    );
  }
  if (absenceIsZero(options)) warn(`${gaps} They were filled with 0.`);
  else if (missing !== "error" || panel || keepsGaps(options)) warn(gaps);
  else throw new CisternError(`${gaps} ${fillRemedy(true)}`);
  return true;
}

/**
 * Sorts the rows, puts them on the grid of `every`, and settles what is missing. Gaps get rows if
 * `missing` will deal with those, and a warning if not.
 */
export function arrange(
  given: Rows,
  source: TimeSource | undefined,
  options: ReadOptions,
  warn: Warn,
  { measured = () => true, ruleOf: knownRule, panel }: Knowledge,
): Settled {
  const settle = (rows: Rows): Settled =>
    panel && !allowsMissing(options) ? { rows, starts: [0] } : settleMissing(rows, options, warn);
  if (!source) return settle(given);
  const { missing, every } = options;
  const { spelling } = source;
  const learn = missing === "zero" ? sparseRule : learnRule;
  const ruleOf = knownRule ?? ((times: Float64Array) => learn(times, source));
  // In a log, times that come twice are no sign of a clock change.
  const local = every ? undefined : unnamedZone(given.times!, source, warn);
  const write = (time: number): string => writerOf(spelling)(wallTime(local, time));
  const context = { source, options, warn, write, panel };
  const wall = source.wall ?? local;
  const isTimed = timedRows(given, source.name, allowsMissing(options), warn);
  const timed = isTimed ? pickRows(given, allRows(countRows(given)).filter(isTimed)) : given;
  const elapsed = wall ? { ...timed, times: instantsOf(wall, timed.times!) } : timed;

  const grid = every ? createGrid(every, source) : undefined;
  const sorted = grid ? elapsed : sortRows(dropEvents(elapsed, measured, ruleOf, warn), context);
  const spaced = grid
    ? onGrid(sorted, grid, context)
    : onOwnRule(sorted, ruleOf(sorted.times!), context);
  let { rows, spans } = spaced;
  const { rule } = spaced;
  if (checkGaps(spaced, context, Boolean(source.zone || local)) && !spaced.scattered) {
    const zero = absenceIsZero(options);
    if (missing === "split") spans = spans.map((span) => Math.min(2, span));
    if (zero && panel && !rows.columns.every(({ exogenous }) => exogenous)) {
      const { tickOf } = scaleOf(rule);
      const position = grid?.indexAt ?? ((time: number) => tickOf(time) / rule.step);
      const later = position(instantOf(wall, panel.end, true)) - position(rows.times!.at(-1)!);
      spans = Float64Array.from([...spans, 1 + Math.max(0, Math.floor(later + TOLERANCE))]);
    }
    if (spans.some((span) => span > 1)) rows = openGaps(rows, spans, rule, zero);
  }
  const settled = settle(rows);
  // Up to here the times always rise, which those that the file wrote may not.
  const values = local
    ? settled.rows.times!.map((time) => wallTime(local, time))
    : settled.rows.times!;
  return { ...settled, time: withHabit({ ...source, values }, { ...rule, spelling }) };
}

/** How near to a whole number of steps a row without measurements must be to count as one. */
const ON_GRID = 0.02;

/**
 * Adds `spans[row] − 1` empty rows after each row, and after the last too if it has a span. With
 * `zero` they are 0, but for exogenous columns such as a price or the weather, which stay as they were.
 */
export function openGaps(rows: Rows, spans: Float64Array, rule?: Rule, zero = false): Rows {
  const { columns, columns: { length: width } } = rows;
  const own = countRows(rows);
  const count = spans.reduce((sum, span) => sum + span, own - spans.length);
  checkShape(count, width);
  const order = new Int32Array(count).fill(-1);
  for (let row = 0, at = 0; row < own; at += spans[row++]) order[at] = row;
  const opened = pickRows(rows, order);
  const { times, data } = opened;
  const scale = rule ? scaleOf(rule) : PLAIN;
  spans.reduce((at, span) => {
    if (span === 1 || !times) return at + span;
    const from = scale.tickOf(times[at]);
    const length = at + span < count ? scale.tickOf(times[at + span]) - from : span * rule!.step;
    for (let k = 1; k < span; k++) {
      times[at + k] = scale.timeAt(from + length * k / span, times[at]);
    }
    return at + span;
  }, 0);
  if (!zero) return opened;
  // A switch, such as a promotion, is off where nothing was written down.
  const holds = columns.map(({ exogenous, name }, column) =>
    exogenous &&
    (name.includes("=") ||
      data.some((value, at) => at % width === column && (value < 0 || value > 1)))
  );
  for (let at = 0; at < data.length; at++) {
    if (order[Math.floor(at / width)] >= 0) continue;
    data[at] = holds[at % width] ? data[at - width] : 0;
  }
  return opened;
}

/**
 * Drops a logger's events: rows that have nothing in the `measured` columns, and fall between the
 * even steps of the other rows. An empty row on those steps is a missing value, and stays.
 */
function dropEvents(
  rows: Rows,
  measured: (column: number) => boolean,
  ruleOf: (times: Float64Array) => Rule,
  warn: Warn,
): Rows {
  const { data, columns: { length: width } } = rows;
  if (!data.some(Number.isNaN)) return rows;
  const times = rows.times!;
  const columns = allRows(width).filter(measured);
  const isEmpty = (row: number): boolean =>
    columns.every((at) => Number.isNaN(data[row * width + at]));
  const full = distinct(times.filter((_, row) => !isEmpty(row)));
  if (full.length < 4 || full.length === times.length) return rows;
  const rule = ruleOf(full);
  const { tickOf } = scaleOf(rule);
  const ticks = full.map(tickOf);
  const odd = countOdd(ticks, TOLERANCE);
  const all = times.filter(Number.isFinite).sort();
  const oddWithAll = countOdd(all.map(scaleOf(ruleOf(distinct(all))).tickOf), TOLERANCE);
  if (odd > 0.1 * full.length || odd >= oddWithAll) return rows;

  const stepOf = (tick: number): number => (tick - ticks[0]) / rule.step;
  const taken = new Set(ticks.map((tick) => Math.round(stepOf(tick))));
  const events: number[] = [];
  const kept = allRows(times.length).filter((row) => {
    if (!isEmpty(row)) return true;
    const step = stepOf(tickOf(times[row]));
    const free = Math.abs(step - Math.round(step)) < ON_GRID && !taken.has(Math.round(step));
    if (free) taken.add(Math.round(step));
    else events.push(row);
    return free;
  });
  if (events.length === 0) return rows;
  warn(
    `dropped ${counted(events.length, "row")} with no measurement between the even steps, first ` +
      `at ${rows.place(events[0])}.`,
  );
  return pickRows(rows, kept);
}
