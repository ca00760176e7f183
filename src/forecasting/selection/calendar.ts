/** The dates that matter to a problem. They are learnt from its whole history, however long. */
import { type RowDays, rowDays, type Series } from "../../series/mod.ts";
import {
  type DateEffect,
  describeDates,
  learnDateEffects,
  rowEffects,
  slotMeans,
  withoutDrivers,
  withoutEffect,
} from "../../transforms/mod.ts";
import { show } from "../../support/mod.ts";

const MAX_NAMED = 3;

/** The calendar effects in each output of some dated rows. */
export class CalendarEffects {
  readonly #rows: Series;
  readonly #inputs: number[];
  readonly #clock: RowDays;
  readonly #learnt = new Map<string, DateEffect[]>();
  /** The outputs in which all the rows together show any. */
  readonly columns: string[];

  private constructor(rows: Series, outputs: number[], clock: RowDays) {
    [this.#rows, this.#clock] = [rows, clock];
    this.#inputs = [...rows.columns.keys()].filter((column) => !outputs.includes(column));
    this.columns = outputs.map((column) => rows.columns[column])
      .filter((column) => this.learnt(column).length > 0);
  }

  /** Those of `rows`, if they show any. */
  static find(rows: Series, outputs: number[]): CalendarEffects | undefined {
    const clock = rowDays(rows.time), found = clock && new CalendarEffects(rows, outputs, clock);
    return found?.columns.length ? found : undefined;
  }

  /** The effects in a column that the rows show without the last `heldOut`. */
  learnt(column: string, heldOut = 0): DateEffect[] {
    const key = `${heldOut} ${column}`;
    if (!this.#learnt.has(key)) this.#learnt.set(key, this.#learn(column, heldOut));
    return this.#learnt.get(key)!;
  }

  #learn(column: string, heldOut: number): DateEffect[] {
    const rows = this.#rows.slice(0, this.#rows.steps - heldOut);
    const slots = slotMeans(rows.column(column), this.#clock, 0);
    return learnDateEffects(withoutDrivers(slots, this.#inputs.map((at) => rows.column(at))));
  }

  /** The rows without the effects, and with NaN where they were closed. */
  adjusted(): Series {
    const rows = this.#rows.slice();
    for (const column of this.columns) {
      const effectAt = rowEffects(this.#clock, this.learnt(column));
      const at = rows.columns.indexOf(column);
      rows.column(column).forEach((value, row) => {
        rows.data[row * rows.dims + at] = withoutEffect(value, effectAt(row));
      });
    }
    return rows;
  }

  /** Whether a date affects a column in the row that comes `back` rows before the last. */
  affects(column: string, back: number): boolean {
    const { add, factor } = rowEffects(this.#clock, this.learnt(column))(
      this.#rows.steps - 1 - back,
    );
    return add !== 0 || factor !== 1;
  }

  /** A sentence for each of the first few columns. */
  describe(namesColumns: boolean): string[] {
    return this.columns.slice(0, MAX_NAMED).map((column) =>
      `${namesColumns ? `For ${show(column)} it` : "It"} has learnt ${
        describeDates(this.learnt(column), this.#clock.span)
      }.`
    );
  }
}
