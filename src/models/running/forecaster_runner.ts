/** Steps a forecaster that is no reservoir: it keeps the rows, and hands them over for each forecast. */
import { DivergenceError } from "../../measures/mod.ts";
import { Series, type TimeIndex, timesAfter } from "../../series/mod.ts";
import { allFinite, CisternError, concatenate, pickColumns, show } from "../../support/mod.ts";
import {
  type Future,
  type Rows,
  type Stepper,
  type Visit,
  writeNextRow,
} from "../engine/runner.ts";
import { callForecaster } from "../options/held_forecaster.ts";
import { withColumns } from "../structure/combine.ts";
import { type BoundModel, type Core, noRowsRead, seriesOf } from "../structure/core.ts";
import { exogenousColumns } from "../structure/create.ts";
import type { ModelState, Past } from "../structure/state.ts";
import { feedGap, hasGap, holdLast, withHeldInputs } from "./gaps.ts";
import { calendarThrough, dated } from "./timeline.ts";

/** The times of the first `count` rows. Past those that were given, they keep their pattern. */
function timesUpTo({ time }: Past, count: number): TimeIndex | undefined {
  if (!time) return undefined;
  const missing = count - time.values.length;
  if (missing <= 0) return { ...time, values: time.values.slice(0, count) };
  return { ...time, values: concatenate([time.values, timesAfter(time, missing).values]) };
}

/** `past` about to be continued by `rows`, whose times and place a runner is not told. */
export function pastBefore(past: Past, { time, dims, firstRow }: Series): Past {
  const count = past.rows.length / dims;
  const own = count === 0 ? { rows: past.rows, firstRow } : past;
  if (!time || !allFinite(time.values) || count > 0 && past.time?.dated !== time.dated) return own;
  const values = concatenate([timesUpTo(own, count)?.values ?? new Float64Array(), time.values]);
  return { ...own, time: { name: time.name, dated: time.dated, values } };
}

/** The core of a forecaster that has read these rows and no others. */
export function havingRead(core: Core, x: Series): Core {
  const bound = withColumns(core, x.columns);
  const rows = seriesOf(x, bound.structure!.inputColumns, "history");
  if (rows.steps === 0) throw new CisternError("history must have at least 1 row, got 0");
  const past = {
    ...pastBefore({ rows: new Float64Array(), firstRow: 0 }, rows),
    rows: rows.data.slice(),
  };
  const state = { reservoirs: [], input: rows.data.slice(-rows.dims), clock: null, past };
  return { ...bound, state: dated(state, calendarThrough(undefined, rows)) };
}

/** A copy of the rows that a state keeps. */
export function rowsRead(past: Past, columns: readonly string[]): Series {
  const time = timesUpTo(past, past.rows.length / columns.length);
  return Series.slicedAt(new Series(past.rows.slice(), columns, time), past.firstRow);
}

export class ForecasterRunner implements Stepper {
  readonly reservoirs = [];
  readonly #model: BoundModel;
  readonly #width: number;
  readonly #exogenous: number[];
  #past!: Past;
  /** The rows that were fed since the state was loaded or saved. */
  #fed: number[] = [];

  constructor(model: BoundModel) {
    this.#model = model;
    this.#width = model.structure.inputColumns.length;
    this.#exogenous = exogenousColumns(model.structure);
    this.load(model.state);
  }

  load({ past }: ModelState): void {
    [this.#past, this.#fed] = [past!, []];
  }

  save(): ModelState {
    if (this.#fed.length > 0) {
      const rows = concatenate([this.#past.rows, Float64Array.from(this.#fed)]);
      [this.#past, this.#fed] = [{ ...this.#past, rows }, []];
    }
    const { rows } = this.#past, width = this.#width;
    const input = new Float64Array(width).map((_, column) => {
      let at = rows.length - width + column;
      while (Number.isNaN(rows[at])) at -= width;
      return rows[at] ?? 0;
    });
    return { reservoirs: [], input, clock: null, past: this.#past };
  }

  feed(rows: Rows, row: number): void {
    const { settings, structure } = this.#model, width = this.#width;
    if (settings.forecaster!.takesGaps || !hasGap(rows, row, width)) {
      for (let at = 0; at < width; at++) this.#fed.push(rows.values[row * width + at]);
    } else if (this.#past.rows.length + this.#fed.length > 0) {
      feedGap(this, rows, row, this.save().input, structure.feedback!);
    } else {
      // There is nothing to fill it from, so the history begins a row later.
      const { firstRow, time } = this.#past;
      const later = time && { time: { ...time, values: time.values.slice(1) } };
      this.#past = { ...this.#past, firstRow: firstRow + 1, ...later };
    }
  }

  /** The next rows. `known` has whole input rows, of which only the exogenous columns count. */
  #forecast(steps: number, known?: Float64Array): Float64Array {
    const { settings, structure: { inputColumns, outputColumns } } = this.#model;
    const history = rowsRead(this.save().past!, inputColumns);
    if (history.steps === 0) throw noRowsRead(settings);
    const exogenous = this.#exogenous.length === 0 ? undefined : new Series(
      pickColumns(known!, this.#width, this.#exogenous),
      this.#exogenous.map((column) => inputColumns[column]),
    );
    const { data, columns } = callForecaster(settings, history, steps, { exogenous });
    if (columns.length === outputColumns.length) return data;
    throw new CisternError(
      `The forecast of ${show(settings.forecaster!.name)} must have the columns ` +
        `${show(outputColumns)}, got ${
          show(columns)
        }. List any that are known in advance as exogenous.`,
    );
  }

  readOut(next?: Float64Array): Float64Array {
    const last = this.save().input;
    return this.#forecast(1, next ? holdLast(next, last) : last);
  }

  runFree(future: Future, visit: Visit): void {
    const { steps, known, afterRow, discardsState } = withHeldInputs(
      future,
      () => this.save().input,
    );
    const feedback = this.#model.structure.feedback!, width = this.#width;
    let forecast: Float64Array;
    try {
      forecast = steps > 0 ? this.#forecast(steps, known?.values) : new Float64Array();
    } catch (error) {
      if (!(error instanceof DivergenceError)) throw error;
      forecast = error.prediction?.data ?? new Float64Array();
    }
    const values = new Float64Array(width);
    for (let step = 0; step < forecast.length / feedback.length; step++) {
      const output = forecast.subarray(step * feedback.length, (step + 1) * feedback.length);
      if (!allFinite(output) || !visit(step, output)) return;
      if (discardsState) continue;
      writeNextRow(values, output, feedback, known, step);
      this.feed({ values, count: 1, timeline: null }, 0);
      afterRow?.();
    }
  }
}
