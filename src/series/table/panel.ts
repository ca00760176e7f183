/** Splits a table into its series. A fault in one of them stays in that one. */
import { CisternError, pickColumns, show, type Warn } from "../../support/mod.ts";
import {
  absenceIsZero,
  allowsMissing,
  fillRemedy,
  keepsGaps,
  KEPT_GAPS,
  type ReadOptions,
} from "../read_options.ts";
import { Series } from "../series.ts";
import { type FileTime, timeWriter, withHabit } from "../time/calendar.ts";
import { follows, learnRule, type Rule, sparseRule } from "../time/learn.ts";
import { distinct, rises } from "../time/spacing.ts";
import { zoneOfRepeats } from "../time/zones.ts";
import { arrange, type Settled, timedRows } from "./arrange.ts";
import { TableBuilder } from "./builder.ts";
import { type Choice, chooseColumns } from "./choose.ts";
import { findTime, timeFault } from "./find_time.ts";
import { refuseUntimedGrid } from "./grid.ts";
import { groupRows, joinGroups, type LongTable, rowsByGroup } from "./long.ts";
import { blankCodes, warnOfCodes } from "./missing.ts";
import {
  allRows,
  countRows,
  namedColumns,
  pickRows,
  type RawColumn,
  type RawTable,
  type Rows,
  tableWarner,
  takeColumns,
} from "./raw.ts";
import { type RowTable, timeInName } from "./shape.ts";
import type { TimeSource } from "./time_columns.ts";

/** The series of a table, and the columns that are in none of them. */
export interface Split extends Omit<Choice, "used"> {
  series: Map<string, Series>;
}

/** A series for each id of a `long` table, or else for each column of measurements. */
export function splitByIdOrColumn(
  table: RawTable,
  long: LongTable | undefined,
  options: ReadOptions,
): Split {
  const warn = tableWarner(table);
  const time = long?.time ?? findTime(table, options);
  const { source } = time;
  const fault = source && timeFault(source, true);
  if (fault) throw new CisternError(fault);
  // One row without a time must not make the others unreadable.
  const isTimed = source &&
    timedRows({ times: source.values, place: table.place }, source.name, true, warn);
  const timed = (rows: Int32Array): Int32Array => isTimed ? rows.filter(isTimed) : rows;
  const ids = long?.columns ?? [];
  const { used, ...others } = chooseColumns(table, { ...time, ids }, options, false);
  const rows = takeColumns(table, used, source?.values);
  blankCodes(rows.data, options.naValues);
  warnOfCodes(rows, options, warn);
  const panel = new PanelAssembler(options, warn, source);
  if (long) {
    const rowsOf = rowsByGroup(long);
    const longest = long.ids.keys().map(rowsOf).reduce((a, b) => b.length > a.length ? b : a);
    if (source) panel.learnFrom(Float64Array.from(longest, (row) => source.values[row]));
    long.ids.forEach((id, at) => panel.add(id, rows, timed(rowsOf(at))));
    if (long.ids.includes("")) warn('the rows without an id make the series "".');
  } else {
    if (source) panel.learnFrom(source.values);
    const order = timed(allRows(table.rows));
    used.forEach((column, at) => {
      const data = pickColumns(rows.data, used.length, [at]);
      panel.add(column.name, { ...rows, columns: [column], data }, order);
    });
  }
  return { series: panel.finish(), ...others };
}

/** The times that the names of columns spell, each once, and for each column its time and variable. */
function timesInNames(steps: RawColumn[], options: ReadOptions) {
  const parts = options.time === false ? [] : steps.flatMap((column) => timeInName(column) ?? []);
  if (parts.length < steps.length) return undefined;
  // Beside 2012-13, 2011-12 is no month.
  const yearly = parts.some(({ time }) => /^\d{4}$/.test(time)) &&
    steps.every(({ name }) => /\d{4}[-/]\d\d$/.test(name));
  const spelled = parts.map(({ time }) => yearly ? time.slice(0, 4) : time);
  const times = [...new Set(spelled)];
  const builder = new TableBuilder(["time"], times.length, options);
  for (const time of times) builder.add([time]);
  const { source } = findTime(builder.finish(() => "the header"), { ...options, time: 0 });
  // Where a time comes again, as in pop_2012 and gdp_2012, each variable is a column.
  const own = parts.map(({ rest }) => times.length < steps.length && rest || "value");
  const names = [...new Set(own)];
  const places = spelled.map((time, at) =>
    times.indexOf(time) * names.length + names.indexOf(own[at])
  );
  const twice = places.findIndex((place, at) => places.indexOf(place) < at);
  if (twice >= 0) throw new CisternError(`two columns are for ${spelled[twice]}.`);
  return { source: source!, names, places };
}

/** A series for each row. */
export function splitRows(table: RawTable, shape: RowTable, options: ReadOptions): Split {
  const { columns: ids, steps } = shape;
  if (steps.length === 0) throw new CisternError("it has no column of measurements.");
  const groups = ids.length ? joinGroups(ids.map((id) => groupRows(table, id))) : undefined;
  const asked = { ...options, columns: options.columns ?? steps.map(({ position }) => position) };
  const none = { indexes: [], companions: [], ids };
  const { used, ...others } = chooseColumns(table, none, asked, false);
  const { source, names = ["value"], places } = timesInNames(used, options) ?? {};
  const { data } = takeColumns(table, used);
  blankCodes(data, options.naValues);
  const columns = namedColumns(names);
  const place = (at: number): string =>
    `${table.place(Math.floor(at / used.length))}, value ${at % used.length + 1}`;
  if (names.length === 1) warnOfCodes({ columns, data, place }, options, tableWarner(table));
  const panel = new PanelAssembler(options, tableWarner(table), source);
  if (source) panel.learnFrom(source.values);
  for (let row = 0; row < table.rows; row++) {
    const cells = data.subarray(row * used.length, (row + 1) * used.length);
    const own = source ? new Float64Array(source.values.length * names.length).fill(NaN) : cells;
    places?.forEach((to, at) => own[to] = cells[at]);
    panel.add(groups ? groups.ids[groups.codes[row]] : String(row), {
      columns,
      data: own,
      times: source?.values,
      place: (at) => place(row * used.length + at),
    });
  }
  return { series: panel.finish(), ...others };
}

const MAX_WARNINGS = 3;
/** A series with fewer rows is too short to show its own pattern through a gap. */
const SHORT = 20;

/** The rows of `order`, oldest first, without those at the ends that have no value. */
function ownRows(all: Rows, order: Int32Array, options: ReadOptions): Rows {
  const { every, missing, columns, exogenous } = options;
  const { data, times, columns: { length: width } } = all;
  const known = (row: number): boolean => {
    for (let at = row * width; at < (row + 1) * width; at++) {
      if (!Number.isNaN(data[at])) return true;
    }
    return false;
  };
  // A grid sorts the rows itself, once their order has settled the hour that comes twice.
  if (every) return pickRows(all, missing === "zero" ? order : order.filter(known));
  const inOrder = !times || order.every((row, at) => at === 0 || times[row] > times[order[at - 1]]);
  const sorted = inOrder ? order : order.toSorted((a, b) => times[a] - times[b] || a - b);
  // In a table of inputs alone, an empty row still stands for its time.
  const areInputs = columns?.every((key) => exogenous?.includes(key));
  if (times && (missing === "zero" || areInputs)) return pickRows(all, sorted);
  return pickRows(
    all,
    sorted.subarray(Math.max(0, sorted.findIndex(known)), sorted.findLastIndex(known) + 1),
  );
}

/** Whether a value follows a missing one. Last rows that hold only exogenous values are no hole. */
const hasHole = ({ data, dims }: Series): boolean =>
  data.some((value, at) => at >= dims && !Number.isNaN(value) && Number.isNaN(data[at - dims]));

/** Collects the series of one file. They share their times where those are the same. */
export class PanelAssembler {
  readonly #entries = new Map<string, Series>();
  /** Times that needed nothing done to them, by their ends and number. */
  readonly #clean = new Map<string, FileTime>();
  /** The series that have had a warning. */
  readonly #warned = new Set<string>();
  #common?: Rule;
  /** The rule of all the series together, where each has left out its zeros. */
  #shared?: Rule;
  readonly #panel = { end: -Infinity };

  constructor(readonly options: ReadOptions, readonly warn: Warn, readonly source?: TimeSource) {
    if (!source) refuseUntimedGrid(options);
  }

  /** Learns the pattern that short series fall back on, from the times of a long one. */
  learnFrom(times: Float64Array): void {
    const [source, { options }] = [this.source!, this];
    if (!source.wall && !options.every) this.#common = learnRule(times, source);
    if (!absenceIsZero(options)) return;
    const each = distinct(source.values);
    this.#panel.end = each.at(-1)!;
    // Series that share no times are not on one grid.
    if (!source.wall && !options.every && each.length < 0.9 * source.values.length) {
      this.#shared = sparseRule(each, source);
    }
  }

  /** Adds a series as it is. A second one of the same name gets a number. */
  put(id: string, series: Series): void {
    let name = id;
    for (let count = 2; this.#entries.has(name); count++) name = `${id} (${count})`;
    if (name !== id) this.#warnOf(name, `the name ${show(id)} was taken.`);
    this.#entries.set(name, series);
  }

  /** Adds the series that the rows at `order`, or all rows, make. */
  add(id: string, all: Rows, order: Int32Array = allRows(countRows(all))): void {
    const rows = ownRows(all, order, this.options);
    const names = rows.columns.map(({ name }) => name);
    const warn: Warn = (text) => this.#warnOf(id, text);
    try {
      const { rows: settled, time } = this.#settle(rows, warn);
      this.put(id, new Series(settled.data, names, time));
    } catch (error) {
      if (!(error instanceof CisternError) || this.options.every) throw error;
      warn(error.message);
      // `seriesFault` will tell what is wrong with it.
      const { source } = this;
      const values = rows.times!;
      const habit = () => ({ ...learnRule(values, source!), spelling: source!.spelling });
      this.put(id, new Series(rows.data, names, source && withHabit({ ...source, values }, habit)));
    }
  }

  #warnOf(id: string, text: string): void {
    this.#warned.add(id);
    if (this.#warned.size <= MAX_WARNINGS) this.warn(`series ${show(id)}: ${text}`);
  }

  #settle(rows: Rows, warn: Warn): Omit<Settled, "starts"> {
    const [{ source, options }, { times }, panel] = [this, rows, this.#panel];
    if (!source || !times?.length) return arrange(rows, undefined, options, warn, { panel });
    const key = `${times[0]} ${times.at(-1)} ${times.length}`;
    const known = this.#clean.get(key);
    const whole = !rows.data.some(Number.isNaN);
    if (whole && known?.values.every((time, row) => time === times[row])) {
      return { rows, time: known };
    }

    let quiet = true;
    const ruleOf = (own: Float64Array): Rule => {
      if (options.missing === "zero") return this.#shared ?? sparseRule(own, source);
      return this.#common && rises(own) && follows(own, this.#common, own.length < SHORT)
        ? this.#common
        : learnRule(own, source);
    };
    const settled = arrange(rows, source, options, (text) => {
      quiet = false;
      warn(text);
    }, { ruleOf, panel });
    if (quiet && settled.rows === rows) this.#clean.set(key, settled.time!);
    return settled;
  }

  /** The series, in the order in which they were added. */
  finish(): Map<string, Series> {
    const more = this.#warned.size - MAX_WARNINGS;
    if (more > 0) this.warn(`${more} more series had warnings like these.`);
    const holed = allowsMissing(this.options)
      ? []
      : [...this.#entries].filter(([, series]) => hasHole(series)).map(([id]) => id);
    if (holed.length > 0) {
      this.warn(
        `values are missing within ${holed.length} of the ${this.#entries.size} series, such as ` +
          `${show(holed[0])}. ${keepsGaps(this.options) ? KEPT_GAPS : fillRemedy(false)}`,
      );
    }
    return this.#entries;
  }
}

/**
 * Why a series of a panel cannot be forecast as it is, as a clause such as "it has two rows for
 * 2024-03-01"; undefined if nothing stands in the way. A gap in time is no fault.
 */
export function seriesFault({ data, dims, columns, time }: Series): string | undefined {
  if (data.length === 0) return "it has no values";
  const when = (row: number): string => time ? timeWriter(time)(time.values[row]) : `row ${row}`;
  const sorted = time?.values.toSorted();
  const twice = sorted?.find((value, at) => value === sorted[at - 1]);
  if (twice !== undefined && !(time!.dated && zoneOfRepeats(time!.values))) {
    return `it has two rows for ${when(time!.values.indexOf(twice))}`;
  }
  const bad = data.findIndex((value) => Math.abs(value) === Infinity);
  if (bad < 0) return undefined;
  const column = dims > 1 ? ` in column ${show(columns[bad % dims])}` : "";
  return `it has an infinite value${column} at ${when(Math.floor(bad / dims))}`;
}
