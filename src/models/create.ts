/** Builds models whose class is known only at run time, and combinations of them. */
import { checkChoice, checkKeys, CisternError, show } from "../support/mod.ts";
import { ContinuousESN, EnsembleESN, ESN, LocalESN, NVAR } from "./esn.ts";
import { Model } from "./model.ts";
import { coreFor, internals, withCore } from "./model_view.ts";
import {
  type AnyOptions,
  type CombinedOptions,
  MODEL_KINDS,
  type ModelKind,
} from "./options/kinds.ts";
import { resolveOptions } from "./options/resolve.ts";
import type { Calibration } from "./running/intervals.ts";
import { checkStructure } from "./structure/check.ts";
import { combineCores, memberInputs } from "./structure/combine.ts";
import { type Core, memberCores, trainedModel, untrainedCore } from "./structure/core.ts";
import type { ModelParts } from "./structure/parts.ts";
import { deepCopy } from "./views.ts";

/** Models that each forecast by themselves, with the mean or the median of their forecasts. */
export class CombinedModel extends Model<CombinedOptions> {
  /** An untrained combination. `combine` makes one of models that are already trained. */
  constructor(options: CombinedOptions) {
    super("CombinedModel", options ?? {});
  }

  /** A copy of each model, in its own state. `options.models` has their columns and weights. */
  get members(): Model[] {
    return memberCores(internals(this).core).map(fromCore);
  }
}

const CLASSES = { ESN, LocalESN, EnsembleESN, ContinuousESN, NVAR, CombinedModel };

/** What `combine` takes. */
export interface CombineOptions extends Pick<CombinedOptions, "combine" | "bounds"> {
  /** For each model, its weight or one for each step of a forecast. Default: all alike. */
  weights?: readonly (number | readonly number[])[];
  /** The order of the input columns. Default: as the models first name them. */
  columns?: readonly string[];
}

/**
 * One model from several that are trained and have seen the same last row. Columns are matched by
 * name, so models may give the same columns or each its own.
 *
 * ```ts
 * import { combine, ESN, loadDataset, NVAR } from "../mod.ts";
 *
 * const x = await loadDataset("sunspots");
 * const models = [new ESN({ nodes: 50, seed: 1 }), new NVAR({ delays: 12, horizon: 11 })];
 * for (const model of models) await model.train(x);
 * console.log(combine(models, { weights: [1, 2] }).forecast(11));
 * ```
 */
export function combine(models: readonly Model[], options: CombineOptions = {}): CombinedModel {
  checkKeys("combine", options, ["weights", "combine", "bounds", "columns"]);
  if (!Array.isArray(models) || !models.length || !models.every((each) => each instanceof Model)) {
    throw new CisternError(`combine takes a list of trained models, got ${show(models)}`);
  }
  const { weights, columns: order, ...shared } = options;
  if (weights && weights.length !== models.length) {
    throw new CisternError(`weights has ${weights.length} entries for ${models.length} models`);
  }
  const cores = models.map((model) => coreFor(model, "combine"));
  const names = cores.map((core) => trainedModel(core, "combine").structure.inputColumns);
  const columns = [...order ?? new Set(names.flat())];
  const parts = cores.map(({ kind, settings }, at) => ({
    kind,
    options: settings,
    ...String(names[at]) !== String(columns) && { columns: names[at] },
    ...weights && { weight: weights[at] },
  }));
  const core = untrainedCore("CombinedModel", {
    ...shared,
    models: parts,
    seed: cores[0].settings.seed,
  });
  const lastRow = new Float64Array(columns.length);
  memberInputs(core.settings, columns).forEach((inputs, at) =>
    models[at].lastInput!.forEach((value: number, own: number) => lastRow[inputs[own]] = value)
  );
  return fromCore({
    ...core,
    ...combineCores(core.settings, columns, cores, lastRow),
  }) as CombinedModel;
}

/** A copy of a trained model that knows how large its errors are. */
export function withCalibration(model: Model, calibration: Calibration): Model {
  const { core } = internals(model);
  return fromCore({ ...core, structure: { ...core.structure!, calibration } });
}

/** An untrained model of the class named `kind`. */
export function createModel(
  kind: ModelKind,
  options: AnyOptions | Record<string, unknown> = {},
): Model {
  return new CLASSES[checkChoice("kind", kind, MODEL_KINDS)](options);
}

/** The model that `parts` describes. Every shape and index is checked, as they may be from a file. */
export function fromParts(parts: ModelParts): Model {
  return fromCore(coreFromParts(parts));
}

/** The checked core of `fromParts`. */
export function coreFromParts(parts: ModelParts): Core {
  const { kind, version, options, structure, state, training } = deepCopy(parts);
  const settings = resolveOptions(checkChoice("kind", kind, MODEL_KINDS), options);
  const core = { kind, version, settings, structure, state, training };
  checkStructure(core);
  return core;
}

/** A model of the right class around `core`. */
export function fromCore(core: Core): Model {
  return withCore<Model>(CLASSES[core.kind], core);
}
