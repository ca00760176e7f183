/** The model classes. They differ only in their options: all run on `Model`. */
import { Series } from "../series/mod.ts";
import { checkCount } from "../support/mod.ts";
import { checkCall, type ForecastOptions } from "./calls.ts";
import { Model } from "./model.ts";
import { forecastingModel, internals } from "./model_view.ts";
import type {
  ContinuousOptions,
  EnsembleOptions,
  LocalOptions,
  ModelOptions,
  NVAROptions,
} from "./options/kinds.ts";
import { allocateTable } from "./options/limits.ts";
import { follow, planForecast } from "./running/free_run.ts";
import type { ModelRunner } from "./running/model_runner.ts";
import { forecastStart } from "./running/starts.ts";

/**
 * An echo state network: r ← (1 − a)·r + a·f(W·r + W_in·u + b), with a linear readout of φ(r).
 *
 * ```ts
 * import { ESN, simulate, validTime } from "../mod.ts";
 *
 * const x = simulate("lorenz", { dt: 0.02, steps: 6_000 });
 * const esn = new ESN({ nodes: 300, seed: 1 });
 * const { prediction, truth } = await esn.trainAndPredict(x, { trainSteps: 4_500 });
 * console.log(validTime(prediction, truth));
 * ```
 */
export class ESN extends Model<ModelOptions> {
  /** An untrained model. An unknown or impossible option is an error. */
  constructor(options: ModelOptions = {}) {
    super("ESN", options);
  }
}

/** Parallel reservoirs for wide data: each reads a neighbourhood of columns and predicts its core. */
export class LocalESN extends Model<LocalOptions> {
  /** An untrained model, from either `neighborhoods` or `chunks`. */
  constructor(options: LocalOptions) {
    super("LocalESN", options ?? {});
  }
}

/** A reservoir in continuous time, dr/dt = τ·(f(z) − r), for rows at any increasing times. */
export class ContinuousESN extends Model<ContinuousOptions> {
  /** An untrained model. Its calls take `times` or `dt`. */
  constructor(options: ContinuousOptions = {}) {
    super("ContinuousESN", options);
  }
}

/**
 * Next-generation reservoir computing: a readout of the latest rows and their products, with no
 * reservoir.
 *
 * ```ts
 * import { NVAR, simulate } from "../mod.ts";
 *
 * const nvar = new NVAR({ delays: 2, polynomial: 2, increments: true });
 * await nvar.train(simulate("lorenz", { dt: 0.02, steps: 1_000 }));
 * console.log(nvar.forecast(100));
 * ```
 */
export class NVAR extends Model<NVAROptions> {
  /** An untrained model. Without `polynomial` it is a linear autoregression. */
  constructor(options: NVAROptions = {}) {
    super("NVAR", options);
  }
}

/** An ensemble's forecast with the disagreement between its members. */
export interface EnsembleForecast {
  /** The members' mean: what `forecast` gives. */
  mean: Series;
  /** The members' standard deviation at each step. */
  spread: Series;
  /** Each member's own output. */
  members: Series[];
}

/** What `forecastSpread` takes. */
export interface SpreadOptions extends ForecastOptions {
  /**
   * Lets each member feed back its own output, so that the spread grows with the forecast's real
   * uncertainty. `mean` is then the mean of those separate runs. By default all members read the
   * mean, and the spread is their disagreement over one step.
   */
  independent?: boolean;
}

/** Several reservoirs fitted separately to the same rows. Their mean is output and fed back. */
export class EnsembleESN extends Model<EnsembleOptions> {
  /** An untrained ensemble. */
  constructor(options: EnsembleOptions = {}) {
    super("EnsembleESN", options);
  }

  /** Like `forecast`, with each member's output and their spread. */
  forecastSpread(steps: number, options: SpreadOptions = {}): EnsembleForecast {
    const { core } = internals(this);
    checkCall(core, "forecastSpread", options, ["state", "lastInput", "exogenous", "independent"]);
    const model = forecastStart(forecastingModel(this, "forecastSpread"), options);
    const plan = planForecast(model, null, checkCount("steps", steps), options);
    const { outputColumns: columns, reservoirs } = model.structure;
    if (options.independent) {
      return summarizeMembers(reservoirs.map((reservoir, at) => {
        const structure = { ...model.structure, reservoirs: [reservoir] };
        const state = { ...model.state, reservoirs: [model.state.reservoirs[at]] };
        return follow({ ...model, structure, state }, plan).prediction;
      }));
    }
    const outputs = reservoirs.map(() => allocateTable("A forecast", steps, columns.length));
    let at = 0;
    const { prediction } = follow(model, plan, (runner) => ({
      beforeRow() {
        (runner as ModelRunner).ownOutputs().forEach((row, member) => outputs[member].set(row, at));
        at += columns.length;
      },
    }));
    const members = outputs.map((values) => new Series(values, columns, prediction.time));
    return { ...summarizeMembers(members), mean: prediction };
  }
}

function summarizeMembers(members: Series[]): EnsembleForecast {
  const [{ data, columns, time }] = members;
  const average = (value: (member: Float64Array, at: number) => number): Float64Array =>
    data.map((_, at) =>
      members.reduce((sum, member) => sum + value(member.data, at), 0) / members.length
    );
  const mean = average((member, at) => member[at]);
  const spread = average((member, at) => (member[at] - mean[at]) ** 2).map(Math.sqrt);
  return {
    mean: new Series(mean, columns, time),
    spread: new Series(spread, columns, time),
    members,
  };
}
