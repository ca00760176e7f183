/** Makes the series of a panel, one by one. A fault in one of them stays in that one. */
import {
  absenceIsZero,
  allRows,
  arrange,
  countOf,
  distinct,
  type FileTime,
  fillRemedy,
  follows,
  learnRule,
  pickRows,
  type ReadOptions,
  refuseUntimedGrid,
  rises,
  type Rows,
  type Rule,
  Series,
  settleMissing,
  sparseRule,
  type TimeColumn,
  withHabit,
} from "../../series/mod.ts";
import { CisternError, show, type Warn } from "../../support/mod.ts";

const MOST_WARNINGS = 3;
/** A series with fewer rows is too short to show its own pattern through a gap. */
const SHORT = 20;

/** The rows of `order`, oldest first, without those at the ends that have no value. */
function ownRows(all: Rows, order: Int32Array, { every, missing }: ReadOptions): Rows {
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
  if (times && missing === "zero") return pickRows(all, sorted);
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

  constructor(readonly options: ReadOptions, readonly warn: Warn, readonly source?: TimeColumn) {
    if (!source) refuseUntimedGrid(options);
  }

  /** Learns the pattern that short series fall back on, from the times of a long one, and of `all`. */
  learnFrom(times: Float64Array, all = times): void {
    const { source, options } = this;
    if (!source) return;
    if (!source.wall && !options.every) this.#common = learnRule(times, source);
    if (!absenceIsZero(options)) return;
    const each = distinct(all);
    this.#panel.end = each.at(-1)!;
    // Series that share no times are not on one grid.
    if (!source.wall && !options.every && each.length < 0.9 * all.length) {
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
  add(id: string, all: Rows, order: Int32Array = allRows(countOf(all))): void {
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
    if (this.#warned.size <= MOST_WARNINGS) this.warn(`series ${show(id)}: ${text}`);
  }

  #settle(rows: Rows, warn: Warn): { rows: Rows; time?: FileTime } {
    const { source, options } = this;
    const fill = (each: Rows): Rows =>
      (options.missing ?? "error") === "error" ? each : settleMissing(each, options, warn).rows;
    const { times } = rows;
    if (!source || !times?.length) return { rows: fill(rows) };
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
    const { rows: arranged, habit, asWritten } = arrange(rows, source, options, (text) => {
      quiet = false;
      warn(text);
    }, { ruleOf, panel: this.#panel });
    const filled = fill(arranged);
    const time = withHabit({ ...source, values: asWritten(filled.times!) }, habit);
    if (quiet && filled === rows) this.#clean.set(key, time);
    return { rows: filled, time };
  }

  /** The series, in the order in which they were added. */
  finish(): Map<string, Series> {
    const more = this.#warned.size - MOST_WARNINGS;
    if (more > 0) this.warn(`${more} more series had warnings like these.`);
    const holed = (this.options.missing ?? "error") === "error"
      ? [...this.#entries].filter(([, series]) => hasHole(series)).map(([id]) => id)
      : [];
    if (holed.length > 0) {
      this.warn(
        `values are missing within ${holed.length} of the ${this.#entries.size} series, such as ` +
          `${show(holed[0])}. ${fillRemedy(false)}`,
      );
    }
    return this.#entries;
  }
}
