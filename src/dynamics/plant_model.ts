/** A trained model as a controller uses it: the next outputs, from this row's outputs and controls. */
import {
  type BoundModel,
  exogenousColumns,
  memberModels,
  type Rows,
  rowsRead,
  type Settings,
  singleModels,
  timelineAfter,
  withFixedSteps,
  withRunner,
} from "../models/mod.ts";
import { columnMoments } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { TransformChain } from "../transforms/mod.ts";

/** Finite differences need double precision, and steps that do not adapt to the input. */
function smoothSettings(model: BoundModel): Settings {
  const { settings } = model;
  if (!settings.models) return { ...withFixedSteps(model), precision: "f64" };
  const members = memberModels(model);
  const models = settings.models.map((each, at) => ({
    ...each,
    options: smoothSettings(members[at]),
  }));
  return { ...settings, models };
}

/** For each input column of a single model, one standard deviation in the data's units. */
function inputScales({ structure, state }: BoundModel): Float64Array {
  const { inputColumns, inputScaling: { scale }, transform } = structure;
  if (state.past?.rows.length) return columnMoments([rowsRead(state.past, inputColumns)]).deviation;
  if (!transform) return scale;
  // The scaling comes after the transform, so it is carried back by the transform's slope.
  const last = new TransformChain(structure, state.transform).lastRow(state.input);
  const entered = (row: Float64Array): Float64Array => {
    const into = new Float64Array(row.length);
    new TransformChain(structure, state.transform).enter(row, 0, into, state.position ?? 0);
    return into;
  };
  return entered(last).map((base, at) => {
    const step = 1e-6 * (Math.abs(last[at]) || 1);
    return Math.abs(step / (entered(last.with(at, last[at] + step))[at] - base));
  });
}

/** It keeps a state of its own, so the model that it was made from is left as it is. */
export class PlantModel {
  readonly outputNames: string[];
  readonly controlNames: string[];
  /** One standard deviation of each output in the training rows. */
  readonly outputScales: Float64Array;
  /** The same for each control. */
  readonly controlScales: Float64Array;
  /** The controls of the last row that the model had read. */
  readonly firstControls: Float64Array;
  readonly #controls: number[];
  #model: BoundModel;

  constructor(model: BoundModel) {
    const { structure, state } = model, { inputColumns, feedback } = structure;
    const controls = this.#controls = exogenousColumns(structure);
    if (controls.length === 0) {
      throw new CisternError(
        "createController steers a model's exogenous columns, and this model has none. List the " +
          "controls in its exogenous option before training.",
      );
    }
    this.#model = { ...model, settings: smoothSettings(model) };
    this.outputNames = [...structure.outputColumns];
    this.controlNames = controls.map((column) => inputColumns[column]);
    const scales = new Float64Array(inputColumns.length).fill(1);
    for (const { model: single, inputs } of singleModels(model).reverse()) {
      inputScales(single).forEach((scale, at) => {
        if (scale > 0 && scale < Infinity) scales[inputs[at]] = scale;
      });
    }
    this.outputScales = Float64Array.from(feedback!, (column) => scales[column]);
    this.controlScales = Float64Array.from(controls, (column) => scales[column]);
    const last = new TransformChain(structure, state.transform).lastRow(state.input);
    this.firstControls = Float64Array.from(controls, (column) => last[column]);
  }

  /**
   * Lends `work` a simulator. A run of it starts from the present state and `outputs`, takes a row of
   * `controls` at each step, and writes the outputs that follow to `path`. It adds `disturbance` to
   * each of those before it goes on, and says whether all of them were finite.
   */
  simulate<Result>(
    outputs: Float64Array,
    disturbance: Float64Array,
    steps: number,
    work: (run: (controls: Float64Array, path: Float64Array) => boolean) => Result,
  ): Result {
    const { state } = this.#model, [width, dims] = [this.#controls.length, outputs.length];
    const rows = this.#rows(steps);
    return withRunner(this.#model, (runner) =>
      work((controls, path) => {
        runner.load(state);
        for (let step = 0; step < steps; step++) {
          const [source, from] = step === 0 ? [outputs, 0] : [path, (step - 1) * dims];
          this.#fill(rows.values, step, source, from, controls, step * width);
          try {
            runner.feed(rows, step);
          } catch (error) {
            // A plan may lead to a row that a transform or a node's equations cannot take.
            if (error instanceof CisternError) return false;
            throw error;
          }
          const next = runner.readOut();
          for (let at = 0; at < dims; at++) {
            path[step * dims + at] = next[at] + disturbance[at];
            if (!Number.isFinite(next[at])) return false;
          }
        }
        return true;
      }));
  }

  /** Reads a row, and gives the outputs that the model expects in the next. */
  advance(outputs: Float64Array, controls: Float64Array): Float64Array {
    const rows = this.#rows(1);
    this.#fill(rows.values, 0, outputs, 0, controls, 0);
    return withRunner(this.#model, (runner) => {
      runner.feed(rows, 0);
      const expected = runner.readOut().slice();
      this.#model = { ...this.#model, state: runner.save() };
      return expected;
    });
  }

  /** Room for the next `count` input rows. */
  #rows(count: number): Rows {
    const { structure, state } = this.#model;
    const timeline = timelineAfter({ structure, state }, {}, { count });
    return { values: new Float64Array(count * structure.inputColumns.length), count, timeline };
  }

  #fill(
    values: Float64Array,
    row: number,
    outputs: Float64Array,
    firstOutput: number,
    controls: Float64Array,
    firstControl: number,
  ): void {
    const { inputColumns: { length }, feedback } = this.#model.structure;
    feedback!.forEach((column, at) => values[row * length + column] = outputs[firstOutput + at]);
    this.#controls.forEach((column, at) =>
      values[row * length + column] = controls[firstControl + at]
    );
  }
}
