/** The one way into a model, and the one way out. */
import { columnPositions, observed, Series, withSameGaps } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { type Scaling, standardize } from "./scaling.ts";
import { kindOfStep } from "./steps/catalog.ts";
import type { ColumnStep, Place, StepSettings, Stretch } from "./steps/step.ts";

/** The `transform` option, fitted. */
export interface FittedSteps {
  steps: StepSettings[];
  /** For each step, its parameters for each of `columns`. */
  parameters: Float64Array[][];
  /** The input columns that are transformed. */
  columns: number[];
  /** The others, which a regression reads. */
  exogenous: number[];
}

/** The range of each output, in the data's units. An open end is infinite. */
export interface Bounds {
  lower: Float64Array;
  upper: Float64Array;
}

/** What has been fitted to a model's data on the way in and on the way out. */
export interface FittedChain {
  /** The names of the input columns. */
  inputColumns: string[];
  /** The steps that an input row takes first. An output that is fed back takes their inverses. */
  transform?: FittedSteps;
  /** Applied to each input row after those. */
  inputScaling: Scaling;
  /** Undone on each output row. */
  outputScaling: Scaling;
  /**
   * For each output, the input column that it becomes in a free run; the two share one scaling, so
   * standardised values are fed back as they are. Input columns that are not listed but are read
   * are exogenous. Null when the outputs are targets that cannot be fed back.
   */
  feedback: number[] | null;
  /** What outputs are held to. */
  bounds?: Bounds;
}

/** Holds one row or several to their bounds, and says whether that changed any. */
export function holdTo({ lower, upper }: Bounds, rows: Float64Array): boolean {
  let held = false;
  for (let at = 0; at < rows.length; at++) {
    const least = lower[at % lower.length], greatest = upper[at % lower.length];
    if (!(rows[at] < least || rows[at] > greatest)) continue;
    rows[at] = rows[at] < least ? least : greatest;
    held = true;
  }
  return held;
}

const memoryOf = (step: StepSettings, { exogenous }: FittedSteps): number =>
  kindOfStep(step).memory?.(step, exogenous.length) ?? 0;

/** The length of a chain's memory: the rows seen, the last row, then each column's steps. */
export function chainMemoryLength({ transform, inputColumns }: FittedChain): number {
  if (!transform) return 0;
  const perColumn = transform.steps.reduce((sum, step) => sum + memoryOf(step, transform), 0);
  return 1 + inputColumns.length + perColumn * transform.columns.length;
}

/** Turns rows in the data's units into the standardised rows of a model, and its outputs back. */
export class TransformChain {
  /** All that the steps remember. It is zero at rest, and may be overwritten. */
  readonly memory: Float64Array;
  readonly #fitted: FittedChain;
  /** For each input column. */
  readonly #steps: ColumnStep[][];
  readonly #place: Place;

  constructor(fitted: FittedChain, memory?: Float64Array) {
    const { transform, inputColumns } = this.#fitted = fitted;
    this.memory = memory?.slice() ?? new Float64Array(chainMemoryLength(fitted));
    this.#steps = transform ? inputColumns.map(() => []) : [];
    this.#place = {
      position: 0,
      seen: 0,
      known: new Float64Array(transform?.exogenous.length ?? 0),
    };
    let taken = 1 + inputColumns.length;
    transform?.columns.forEach((column, at) => {
      this.#steps[column] = transform.steps.map((step, index) => {
        const own = this.memory.subarray(taken, taken += memoryOf(step, transform));
        const { parameters, exogenous } = transform;
        return kindOfStep(step).start(step, parameters[index][at], own, exogenous.length);
      });
    });
  }

  #placeOf(values: Float64Array, at: number, position: number): Place {
    const [place, { exogenous }] = [this.#place, this.#fitted.transform!];
    for (let k = 0; k < exogenous.length; k++) place.known[k] = values[at + exogenous[k]];
    place.position = position;
    place.seen = this.memory[0];
    return place;
  }

  /**
   * Takes in the row at `position`, which starts at `values[at]`, and writes it to `into`. A value
   * outside the domain of a step comes out as NaN.
   */
  enter(values: Float64Array, at: number, into: Float64Array, position: number): void {
    const { inputScaling: { mean, scale }, transform } = this.#fitted;
    const place = transform && this.#placeOf(values, at, position);
    for (let column = 0; column < mean.length; column++) {
      let value = values[at + column];
      if (place) {
        this.memory[1 + column] = value;
        for (const step of this.#steps[column]) value = step.forward(value, place);
      }
      into[column] = (value - mean[column]) / scale[column];
    }
    if (place) this.memory[0]++;
  }

  /** Refuses row `row` of a user's data if `enter` could not take it, and made `entered` of it. */
  check(entered: Float64Array, row: number): void {
    if (!this.#fitted.transform) return;
    let at = 0;
    while (at < entered.length && Number.isFinite(entered[at])) at++;
    if (at === entered.length) return;
    throw new CisternError(
      `This model's transform cannot take ${this.memory[1 + at]} at row ${row}, column ` +
        `${show(this.#fitted.inputColumns[at])}: a logarithm or Box–Cox step needs positive values`,
    );
  }

  /** Takes in every row of row-major `values`, the first of which is at `position`. */
  enterAll(values: Float64Array, position = 0): Float64Array {
    const { inputScaling, transform } = this.#fitted;
    // Most models only scale, and a call for each row would show in the time of a small one's fit.
    if (!transform) return standardize(values, inputScaling);
    const rows = new Float64Array(values.length);
    const entered = new Float64Array(inputScaling.mean.length);
    for (let row = 0, at = 0; at < values.length; row++) {
      this.enter(values, at, entered, position + row);
      this.check(entered, row);
      for (let column = 0; column < entered.length; column++) rows[at++] = entered[column];
    }
    return rows;
  }

  /**
   * Writes a standardised output in the data's units, as the row at `position`, and says whether a
   * bound held it. `known` has that row's exogenous values; by default the last ones hold.
   */
  leave(output: Float64Array, into: Float64Array, position: number, known?: Float64Array): boolean {
    const { outputScaling: { mean, scale }, transform, feedback, bounds } = this.#fitted;
    const place = transform && feedback &&
      this.#placeOf(known ?? this.memory, known ? 0 : 1, position);
    for (let column = 0; column < mean.length; column++) {
      let value = output[column] * scale[column] + mean[column];
      if (place) {
        const steps = this.#steps[feedback[column]];
        for (let at = steps.length - 1; at >= 0; at--) value = steps[at].inverse(value, place);
      }
      into[column] = value;
    }
    return bounds ? holdTo(bounds, into) : false;
  }

  /** Targets in the units that a readout is fitted in. No step acts on them. */
  enterTargets(values: Float64Array): Float64Array {
    return standardize(values, this.#fitted.outputScaling);
  }

  /** The last row that was taken in, which came out as `input`. */
  lastRow(input: Float64Array, into?: Float64Array): Float64Array {
    const { inputScaling: { mean, scale }, transform } = this.#fitted;
    const row = into ?? new Float64Array(mean.length);
    for (let at = 0; at < row.length; at++) {
      row[at] = transform ? this.memory[1 + at] : input[at] * scale[at] + mean[at];
    }
    return row;
  }
}

function transformed(step: StepSettings, parameters: Float64Array, stretch: Stretch): Stretch {
  const { values, known, position } = stretch;
  const [kind, width] = [kindOfStep(step), known.length / values.length];
  const memory = new Float64Array(kind.memory?.(step, width) ?? 0);
  const live = kind.start(step, parameters, memory, width);
  const place = { position, seen: 0, known: new Float64Array(width) };
  const results = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    place.position = position + (place.seen = row);
    for (let at = 0; at < width; at++) place.known[at] = known[row * width + at];
    results[row] = live.forward(values[row], place);
  }
  return { ...stretch, values: results };
}

/** The parameters of steps that were fitted to parts of the same data, so that none is fitted twice. */
export type StepFits = Map<string, Float64Array>;

/**
 * The steps' parameters for every column but the `exogenous` ones, which pass unchanged, and the
 * sequences as they come out. `positions` has the row at which each sequence starts.
 */
export function fitSteps(
  steps: readonly StepSettings[],
  sequences: Series[],
  positions: number[],
  exogenous: number[],
  earlier: StepFits = new Map(),
): { fitted: FittedSteps; sequences: Series[] } {
  const [{ columns: names, dims }] = sequences;
  const columns = [...names.keys()].filter((column) => !exogenous.includes(column));
  for (const step of steps) columnPositions(names, kindOfStep(step).namedColumns?.(step) ?? []);
  const known = sequences.map((each) => exogenous.length ? each.select(exogenous).data : null);
  const results = sequences.map(({ data }) => new Series(data.slice(), names));
  const parameters = steps.map((): Float64Array[] => []);
  const extents = sequences.map(({ firstRow, steps }) => [firstRow, steps]);
  for (const column of columns) {
    let stretches = sequences.map((each, at): Stretch => (
      {
        values: each.column(column),
        position: positions[at],
        column: names[column],
        time: each.time,
        known: known[at] ?? new Float64Array(),
      }
    ));
    const gaps = sequences.map((each) => observed(each).column(column));
    steps.forEach((step, at) => {
      const key = JSON.stringify([column, extents, steps.slice(0, at + 1)]);
      const own = earlier.getOrInsertComputed(key, () => {
        const marked = stretches.map((stretch, index) =>
          gaps[index].includes(NaN)
            ? { ...stretch, observed: withSameGaps(gaps[index], stretch.values) }
            : stretch
        );
        return kindOfStep(step).fit(step, marked, `column ${show(names[column])}`);
      });
      parameters[at].push(own);
      stretches = stretches.map((stretch) => transformed(step, own, stretch));
    });
    stretches.forEach(({ values }, at) => {
      const { data } = results[at];
      for (let row = 0; row < values.length; row++) data[row * dims + column] = values[row];
    });
  }
  const withGaps = results.map((result, at) => {
    const gaps = sequences[at].beforeFilling?.data, { data } = result;
    return gaps ? Series.filledFrom(new Series(withSameGaps(gaps, data), names), data) : result;
  });
  return { fitted: { steps: [...steps], parameters, columns, exogenous }, sequences: withGaps };
}
