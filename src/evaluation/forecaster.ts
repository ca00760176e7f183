/** What a forecaster is, and how any becomes a model or a member of a combination. */
import {
  type CombinedModel,
  type CombinedOptions,
  combineModels,
  ForecasterModel,
  forecasterModel,
  type HeldForecaster,
  internals,
  isHeldForecaster,
  Model,
} from "../models/mod.ts";
import { finiteSeries, type Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { checkedOnUse, checkOptions, oneOf, text, userFunction } from "../support/options.ts";

/** What a forecaster is told of the rows to come. */
export interface FutureInputs {
  /** The columns that are known in advance, with a row for each step. Undefined without any. */
  exogenous?: Series;
}

/** Anything that continues a series: a model, a baseline, the shared model, or your own object. */
export interface Forecaster {
  /** The `steps` rows that follow `history`, without its exogenous columns. */
  forecastFrom(history: Series, steps: number, options?: FutureInputs): Series;
}

/**
 * What is accepted as a forecaster: an object with `forecastFrom` and perhaps a `name`, or that
 * function alone. It may give its rows in any form that is accepted as data.
 */
export type ForecasterLike =
  | { forecastFrom(history: Series, steps: number, options: FutureInputs): SeriesLike }
  | {
    name: string;
    forecastFrom(history: Series, steps: number, options: FutureInputs): SeriesLike;
  }
  | ((history: Series, steps: number, options: FutureInputs) => SeriesLike);

/** Options of {@link asModel}. */
export interface AsModelOptions {
  /** What tables and errors call it. Default: its own `name`. */
  name?: string;
  /** The rows that `forecast` goes on from. Without them, call `synchronize` first. */
  history?: SeriesLike;
  /** The columns that it reads but does not forecast, by name or position. */
  exogenous?: readonly (string | number)[];
  /** Fits it to other rows, for `train`. Without this, `train` only reads them. */
  refit?(x: Series): ForecasterLike | Promise<ForecasterLike>;
}

/** Refuses what is no forecaster. `expected` says what `call` takes, such as "a list of them". */
export function checkForecaster(call: string, given: unknown, expected: string): void {
  if (typeof given === "function" || isHeldForecaster(given)) return;
  const advice = given instanceof Promise
    ? "Is an await missing?"
    : "Any object with forecastFrom(history, steps) will do.";
  throw new CisternError(`${call} takes ${expected}, got ${show(given)}. ${advice}`);
}

function held(given: ForecasterLike, { name, refit }: AsModelOptions): HeldForecaster {
  const forecaster = typeof given === "function" ? { forecastFrom: given } : given;
  const own = [name, (given as { name?: unknown }).name, "your forecaster"]
    .find((each) => typeof each === "string" && each !== "") as string;
  return {
    name: own,
    forecastFrom(history, steps, { exogenous }) {
      const inputs = exogenous === undefined
        // A function of two arguments may have a third with a default, which is not for these.
        ? (forecaster.forecastFrom.length === 2 ? undefined : { exogenous })
        : { exogenous: finiteSeries(exogenous, "exogenous") };
      return forecaster.forecastFrom(history, steps, inputs!);
    },
    ...refit && { refit: async (x) => held(await refit(x), { name: own, refit }) },
  };
}

/**
 * Any forecaster as a model, with `forecast`, `synchronize`, `checkpoint` and the rest. It keeps
 * the rows that it reads, and hands them to `forecastFrom`. A model is returned as it is, or as a
 * copy that has read `history`.
 *
 * ```ts
 * import { asModel, type Series } from "../../mod.ts";
 *
 * const drift = (history: Series, steps: number) => {
 *   const [first, last] = [history.data[0], history.data.at(-1)!];
 *   return Array.from({ length: steps }, (_, k) => last + (k + 1) * (last - first) / (history.steps - 1));
 * };
 * console.log(asModel(drift, { history: [1, 2, 4, 7] }).forecast(2)); // 9, 11
 * ```
 */
export function asModel(forecaster: ForecasterLike, options: AsModelOptions = {}): Model {
  checkOptions("asModel", options, {
    name: text,
    history: checkedOnUse,
    exogenous: checkedOnUse,
    refit: userFunction,
  });
  checkForecaster("asModel", forecaster, "a forecaster first");
  const { exogenous } = options;
  const history = options.history === undefined
    ? undefined
    : finiteSeries(options.history, "history");
  if (!(forecaster instanceof Model)) {
    return forecasterModel(held(forecaster, options), { history, exogenous });
  }
  if (forecaster instanceof ForecasterModel && exogenous?.length) {
    const inputs = forecaster.inputColumns;
    const own = exogenous.filter((key) =>
      typeof key === "number" || !inputs.length || inputs.includes(key)
    );
    if (own.length > 0) {
      return forecasterModel(internals(forecaster).core.settings.forecaster!, {
        history,
        exogenous: own,
      });
    }
  }
  if (!history) return forecaster;
  const copy = forecaster.clone(), columns = copy.inputColumns;
  copy.reset();
  const hasAll = columns.length > 0 && columns.every((name) => history.columns.includes(name));
  copy.synchronize(hasAll ? history.select(columns) : history);
  return copy;
}

/** What `combine` takes. */
export interface CombineOptions extends Pick<CombinedOptions, "combine" | "bounds"> {
  /** For each model, its weight or one for each step of a forecast. Default: all alike. */
  weights?: readonly (number | readonly number[])[];
  /** The order of the input columns. Default: as the models first name them. */
  columns?: readonly string[];
  /** Rows that every member reads from rest. Default: each goes on from where it stands. */
  history?: SeriesLike;
  /** Columns that are known in advance, beside those that any of the models takes to be. */
  exogenous?: readonly (string | number)[];
}

/**
 * One model from several forecasters that have seen the same last row: trained models, baselines,
 * or your own. Columns are matched by name, so they may give the same columns or each its own. One
 * that has read nothing, such as `persistence()`, starts from the rows of a fitted baseline beside
 * it. If there is none, give `history`, or call `synchronize` before `forecast`.
 *
 * ```ts
 * import { combine, ESN, fitTheta, loadDataset } from "../../mod.ts";
 *
 * const x = await loadDataset("sunspots");
 * const esn = new ESN({ nodes: 50, seed: 1 });
 * await esn.train(x);
 * console.log(combine([esn, fitTheta(x)], { weights: [2, 1] }).forecast(11));
 * ```
 */
export function combine(
  models: readonly ForecasterLike[],
  options: CombineOptions = {},
): CombinedModel {
  checkOptions("combine", options, {
    weights: checkedOnUse,
    combine: oneOf(["mean", "median"]),
    bounds: checkedOnUse,
    columns: checkedOnUse,
    history: checkedOnUse,
    exogenous: checkedOnUse,
  });
  if (!Array.isArray(models) || models.length === 0) {
    throw new CisternError(`combine takes a list of trained models, got ${show(models)}`);
  }
  for (const each of models) checkForecaster("combine", each, "a list of trained models");
  const { history, ...rest } = options;
  if (rest.weights && rest.weights.length !== models.length) {
    throw new CisternError(
      `weights has ${rest.weights.length} entries for ${models.length} models`,
    );
  }
  const members = models.map((each) => asModel(each));
  return asModel(combineModels(members, rest), { history }) as CombinedModel;
}
