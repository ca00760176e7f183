/** Model predictive control with bounds and without steady error. docs/dynamics.md has the method. */
import {
  boundsOf,
  forecastingModel,
  inColumnOrder,
  Model,
  OPTIONS,
  type Range,
} from "../models/mod.ts";
import { BoundedSquares, type Residuals } from "../numerics/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, counted, show, warn } from "../support/mod.ts";
import { checkOptions, type Rules, satisfying, share, whole } from "../support/options.ts";
import { holdTo } from "../transforms/mod.ts";
import { PlantModel } from "./plant_model.ts";

/** Options of {@link createController}. Costs count standard deviations of the training rows. */
export interface ControllerOptions {
  /** The rows that each plan looks ahead. Default 12. */
  horizon?: number;
  /** `[least, most]` for every control, or a list or a record of them; null is no limit. Default none. */
  bounds?: Range | readonly Range[] | Readonly<Record<string, Range>>;
  /** The cost of a squared error, for all outputs or for each. Default 1. */
  errorCost?: number | readonly number[];
  /** The cost of a control's squared distance from its steady level, for all or for each. Default 0. */
  sizeCost?: number | readonly number[];
  /** The cost of a control's squared change from row to row, for all or for each. Default 0.01. */
  changeCost?: number | readonly number[];
  /** The share of each new one-step error that corrects the model. Default 0.2; 0 is no correction. */
  correction?: number;
}

/** What {@link createController} gives. */
export interface Controller {
  /** The names of the controls, in the order in which `next` gives them. */
  readonly controlColumns: readonly string[];
  /** The names of the outputs, in the order in which `next` takes them. */
  readonly outputColumns: readonly string[];
  /**
   * The controls to apply in this row, given its measured outputs. `wanted` is one row of outputs to
   * hold, or the rows from the next one on, of which the last holds. NaN is a measurement that is
   * missing, or an output that may be anything.
   */
  next(measured: number | ArrayLike<number>, wanted: number | SeriesLike): number[];
}

/** A plan has a variable for each control in each row, and its cost grows with their cube. */
const MAX_VARIABLES = 1_000;
/** A search ends with a step that gains less than this share of the cost. */
const TOLERANCE = 1e-2;
/** Added to the cost, so that a search does not go on polishing a plan that is exact already. */
const COST_FLOOR = 1e-12;

const isRange = (value: unknown): boolean =>
  Array.isArray(value) && OPTIONS.bounds.schema.safeParse(value).success;
const costs = satisfying(
  "a finite number of at least 0, or a list of them",
  (value) => [value].flat().every((cost) => Number.isFinite(cost) && (cost as number) >= 0),
);
const RULES: Rules<ControllerOptions> = {
  horizon: whole(1),
  bounds: satisfying(
    "[least, most] with null for no limit, or a list or a record with one for each control",
    (value) =>
      isRange(value) || (value && typeof value === "object" && Object.values(value).every(isRange)),
  ),
  errorCost: costs,
  sizeCost: costs,
  changeCost: costs,
  correction: share,
};

/** `given` once for each of `columns`, unless it is such a list already. */
function forEachColumn<Value>(
  name: string,
  given: Value | readonly Value[],
  columns: string[],
): Value[] {
  if (!Array.isArray(given)) return columns.map(() => given as Value);
  if (given.length === columns.length) return given;
  throw new CisternError(
    `${name} must have an entry for each of ${show(columns)}, got ${given.length}`,
  );
}

function controlBounds(
  bounds: ControllerOptions["bounds"],
  names: string[],
): ReturnType<typeof boundsOf> {
  if (!Array.isArray(bounds) || isRange(bounds)) {
    return boundsOf(bounds as Range ?? [null, null], names);
  }
  const ranges = forEachColumn<Range>("bounds", bounds, names);
  return boundsOf(Object.fromEntries(names.map((name, at) => [name, ranges[at]])), names);
}

/** `source` as rows of outputs. With several outputs, a flat list of numbers is one row. */
function outputRows(name: string, source: unknown, columns: string[]): Series {
  const isFlat = ArrayBuffer.isView(source) ||
    (Array.isArray(source) && typeof source[0] === "number");
  const given = typeof source === "number" || (isFlat && columns.length > 1) ? [source] : source;
  const rows = inColumnOrder(Series.from(given as SeriesLike, name), columns, name);
  if (rows.steps === 0) throw new CisternError(`${name} must have at least 1 row, got 0`);
  const infinite = rows.data.find((value) => Math.abs(value) === Infinity);
  if (infinite) throw new CisternError(`${name} must be finite or NaN, got ${infinite}`);
  return rows;
}

class PredictiveController implements Controller {
  readonly controlColumns: readonly string[];
  readonly outputColumns: readonly string[];
  readonly #plant: PlantModel;
  readonly #horizon: number;
  readonly #correction: number;
  /** The square roots of the costs, which multiply the residuals. */
  readonly #weights: Record<"error" | "size" | "change", number[]>;
  readonly #bounds: ReturnType<typeof boundsOf>;
  readonly #solver: BoundedSquares;
  /** The controls of the rows to come. They are in standard deviations, as all controls here are. */
  #plan: Float64Array;
  #applied: Float64Array;
  /** What `sizeCost` measures from. It starts at 0 and follows the controls over about a horizon. */
  #steady: Float64Array;
  /** What the model expects of the next measurement; null before the first. */
  #expected: Float64Array | null = null;
  /** The mean of the latest one-step errors. */
  #disturbance: Float64Array;
  #hasWarned = false;

  constructor(plant: PlantModel, options: ControllerOptions) {
    const { horizon = 12, errorCost = 1, sizeCost = 0, changeCost = 0.01, correction = 0.2 } =
      options;
    const { controlNames: controls, outputNames: outputs, controlScales } = this.#plant = plant;
    const variables = horizon * controls.length;
    if (variables > MAX_VARIABLES) {
      throw new CisternError(
        `horizon times the number of controls must be at most ${MAX_VARIABLES}, got ${horizon} × ${controls.length}`,
      );
    }
    [this.controlColumns, this.outputColumns] = [[...controls], [...outputs]];
    [this.#horizon, this.#correction] = [horizon, correction];
    this.#weights = {
      error: forEachColumn("errorCost", errorCost, outputs).map(Math.sqrt),
      size: forEachColumn("sizeCost", sizeCost, controls).map(Math.sqrt),
      change: forEachColumn("changeCost", changeCost, controls).map(Math.sqrt),
    };
    this.#bounds = controlBounds(options.bounds, controls);
    this.#solver = new BoundedSquares(variables, horizon * outputs.length + 2 * variables);
    this.#applied = plant.firstControls.map((value, at) => value / controlScales[at]);
    this.#plan = this.#forEveryRow(this.#withinBounds(plant.firstControls));
    this.#steady = new Float64Array(controls.length);
    this.#disturbance = new Float64Array(outputs.length);
  }

  #withinBounds(controls: Float64Array): Float64Array {
    const held = controls.slice();
    holdTo(this.#bounds, held);
    return held;
  }

  /** A plan that holds these controls, which are in the data's units. */
  #forEveryRow(controls: Float64Array): Float64Array {
    const { length } = controls, scales = this.#plant.controlScales;
    return new Float64Array(this.#horizon * length).map((_, at) =>
      controls[at % length] / scales[at % length]
    );
  }

  next(measured: number | ArrayLike<number>, wanted: number | SeriesLike): number[] {
    const { outputNames, controlScales } = this.#plant, width = controlScales.length;
    const { outputs, disturbance } = this.#corrected(outputRows("measured", measured, outputNames));
    const plan = this.#search(outputs, disturbance, outputRows("wanted", wanted, outputNames));
    const applied = plan.slice(0, width);
    // Rounding in the scaling must not take a control past its bound.
    const controls = this.#withinBounds(applied.map((value, at) => value * controlScales[at]));
    this.#expected = this.#plant.advance(outputs, controls);
    [this.#applied, this.#disturbance] = [applied, disturbance];
    this.#steady = this.#steady.map((level, at) => level + (applied[at] - level) / this.#horizon);
    this.#plan = plan.copyWithin(0, width);
    return [...controls];
  }

  /** The disturbance after a measurement, and its outputs with any gaps filled. */
  #corrected({ steps, data }: Series): Record<"outputs" | "disturbance", Float64Array> {
    if (steps > 1) throw new CisternError(`measured must be one row, got ${counted(steps, "row")}`);
    const [expected, before] = [this.#expected, this.#disturbance];
    if (!expected) {
      if (!data.some(Number.isNaN)) return { outputs: data, disturbance: before };
      throw new CisternError(
        `The first measurement must have every output, got ${show([...data])}`,
      );
    }
    const outputs = data.map((value, at) =>
      Number.isNaN(value) ? expected[at] + before[at] : value
    );
    const disturbance = before.map((old, at) =>
      old + this.#correction * (outputs[at] - expected[at] - old)
    );
    return { outputs, disturbance };
  }

  /** The plan of least cost, by Levenberg–Marquardt from what is left of the last one. */
  #search(outputs: Float64Array, disturbance: Float64Array, wanted: Series): Float64Array {
    const { outputScales, controlScales } = this.#plant, { error, size, change } = this.#weights;
    const [dims, width] = [outputs.length, controlScales.length];
    const [plan, controls] = [this.#plan.slice(), this.#plan.slice()];
    const path = new Float64Array(this.#horizon * dims);
    const targets = path.map((_, at) =>
      wanted.data[Math.min(Math.floor(at / dims), wanted.steps - 1) * dims + at % dims]
    );
    const [lower, upper] = [this.#bounds.lower, this.#bounds.upper].map((end) =>
      this.#forEveryRow(end)
    );
    const cost = this.#plant.simulate(outputs, disturbance, this.#horizon, (run) => {
      const evaluate: Residuals = (point, residuals) => {
        for (let at = 0; at < point.length; at++) {
          controls[at] = point[at] * controlScales[at % width];
        }
        if (!run(controls, path)) return Infinity;
        let row = 0;
        for (let at = 0; at < path.length; at++) {
          const miss = Number.isNaN(targets[at]) ? 0 : path[at] - targets[at];
          residuals[row++] = error[at % dims] * miss / outputScales[at % dims];
        }
        for (let at = 0; at < point.length; at++) {
          const previous = at < width ? this.#applied[at] : point[at - width];
          residuals[row++] = size[at % width] * (point[at] - this.#steady[at % width]);
          residuals[row++] = change[at % width] * (point[at] - previous);
        }
        return residuals.reduce((sum, each) => sum + each * each, COST_FLOOR);
      };
      return this.#solver.minimize(evaluate, plan, lower, upper, TOLERANCE);
    });
    if (cost === Infinity && !this.#hasWarned) {
      this.#hasWarned = true;
      warn(
        `The model diverges from the outputs ${
          show([...outputs])
        }, so the controller follows its ` +
          "last plan. Train it on rows that reach such outputs, or shorten the horizon.",
      );
    }
    return plan;
  }
}

/**
 * Steers a plant through the exogenous columns of a model of it. At each row it plans `horizon` rows
 * of controls within their bounds, and gives the first. The model's latest one-step errors correct
 * the plan, so a constant disturbance leaves no steady error.
 *
 * The controller goes on from the model's present state, and leaves the model unchanged.
 *
 * ```ts
 * import { createController, NVAR } from "../../mod.ts";
 *
 * let level = 0;
 * const step = (pump: number) => level = 0.9 * level + 0.1 * pump;
 * const rows = Array.from({ length: 300 }, (_, t) => {
 *   const row = [level, Math.sin(t * t)];
 *   step(row[1]);
 *   return row;
 * });
 * const model = new NVAR({ delays: 1, exogenous: [1] });
 * await model.train(rows);
 * const controller = createController(model, { bounds: [-1, 1] });
 * for (let t = 0; t < 30; t++) step(controller.next(level, 0.5)[0]);
 * console.log(level);
 * ```
 */
export function createController(model: Model, options: ControllerOptions = {}): Controller {
  if (!(model instanceof Model)) {
    throw new CisternError(`createController takes a trained model first, got ${show(model)}`);
  }
  checkOptions("createController", options, RULES);
  return new PredictiveController(
    new PlantModel(forecastingModel(model, "createController")),
    options,
  );
}
