/** Whether the rows before a forecast were enough for a model to forget that it started at zero. */
import type { Series } from "../../series/mod.ts";
import { checkCount, concatenate, counted, formatNumber } from "../../support/mod.ts";
import type { FreeRunOptions } from "../calls.ts";
import type { Rows } from "../engine/runner.ts";
import type { BoundModel } from "../structure/core.ts";
import { isNoisy, type ModelStructure, shapeOf } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { singleRunners } from "./combined_runner.ts";
import { singleModels } from "./combining.ts";
import { withRunner } from "./driving.ts";
import { forecastOf, planForecast } from "./free_run.ts";
import { ModelRunner } from "./model_runner.ts";

/** The start matters if it moves the first forecast by more standard deviations than this. */
const MAX_DEPENDENCE = 0.01;
/** Below this it is forgotten so well that as many rows will do on any other data. */
const FORGOTTEN = 1e-5;
/** A long spin-up is tried on so many of its rows first, and then on twice as many each time. */
const FIRST_ROWS = 64;

/** A number of rows that has proved to be enough, which spares later calls the check. */
const enoughRows = new WeakMap<ModelStructure, number>();

/** `start`, with the reservoirs and the delayed rows of `other`. */
function restarted(structure: ModelStructure, start: ModelState, other: ModelState): ModelState {
  if (structure.members) {
    const members = structure.members.map((member, at) =>
      restarted(member.structure, start.members![at], other.members![at])
    );
    return { ...start, members };
  }
  const reservoirs = structure.reservoirs.map((reservoir, at) => {
    if (!isNoisy(reservoir)) return other.reservoirs[at];
    // The rest of the state counts the steps that `randn()` follows, and the noise must be the same.
    const { nodes } = shapeOf(reservoir);
    return concatenate([
      other.reservoirs[at].subarray(0, nodes),
      start.reservoirs[at].subarray(nodes),
    ]);
  });
  return {
    ...start,
    reservoirs,
    ...other.history && { history: other.history, input: other.input },
  };
}

/**
 * How far the output after `count` rows moves, in standard deviations, if they are read from
 * another start: the state that they themselves lead to.
 */
function dependenceOnStart(model: BoundModel, rows: Rows, count: number): number {
  return withRunner(model, (runner) => {
    const read = (): Float64Array[] => {
      for (let row = 0; row < count; row++) runner.feed(rows, row);
      return singleRunners(runner).map((single) =>
        single instanceof ModelRunner ? single.standardisedOutput() : new Float64Array()
      );
    };
    const first = read();
    runner.load(restarted(model.structure, model.state, runner.save()));
    const second = read();
    return singleModels(model).reduce((sum, { share }, at) => {
      const gaps = first[at].map((value, column) => Math.abs(value - second[at][column]));
      return sum + share * gaps.reduce((a, b) => Math.max(a, b), 0);
    }, 0);
  });
}

/** The same for all of `rows`, or 0 if fewer are known to be enough. */
function remainingDependence(model: BoundModel, rows: Rows): number {
  if (rows.count >= (enoughRows.get(model.structure) ?? Infinity)) return 0;
  for (let most = FIRST_ROWS;; most *= 2) {
    const count = Math.min(most, rows.count), dependence = dependenceOnStart(model, rows, count);
    if (dependence < FORGOTTEN) enoughRows.set(model.structure, count);
    if (dependence < FORGOTTEN || count === rows.count) return dependence;
  }
}

/** The forecast after `spinup` from a model at rest, with a warning if those rows are too few. */
export function forecastAfterSpinup(
  model: BoundModel,
  spinup: Series,
  steps: number,
  options: FreeRunOptions,
  warn: (message: string) => void,
): Series {
  const { lead } = planForecast(model, spinup, checkCount("steps", steps), options);
  const dependence = remainingDependence(model, lead);
  if (!(dependence > MAX_DEPENDENCE)) return forecastOf(model, spinup, steps, options);
  const cause = `The spin-up of ${counted(spinup.steps, "row")} is too short for the model to ` +
    `forget its start, which still moves the first forecast by ${formatNumber(dependence, 2)} ` +
    "standard deviations. Give forecastFrom more rows";
  warn(`${cause}.`);
  return forecastOf(model, spinup, steps, options, cause);
}
