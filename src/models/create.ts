/** Builds models whose class is known only at run time, and combinations of them. */
import { Series, type SeriesLike, withWords } from "../series/mod.ts";
import { checkChoice, checkCount } from "../support/mod.ts";
import type { FreeRunOptions, Sequences, TrainOptions, TrainResult } from "./calls.ts";
import { ContinuousESN, EnsembleESN, ESN, LocalESN, NVAR } from "./esn.ts";
import { Model } from "./model.ts";
import { internals, withCore } from "./model_view.ts";
import { callForecaster, type HeldForecaster } from "./options/held_forecaster.ts";
import {
  type AnyOptions,
  type CombinedOptions,
  MODEL_KINDS,
  type ModelKind,
} from "./options/kinds.ts";
import { resolveOptions } from "./options/resolve.ts";
import { withRunner } from "./running/driving.ts";
import { havingRead } from "./running/forecaster_runner.ts";
import type { Calibration } from "./running/intervals.ts";
import { nextOutput } from "./running/recent_errors.ts";
import { checkStructure } from "./structure/check.ts";
import { withColumns } from "./structure/combine.ts";
import { type Core, memberCores, untrainedCore } from "./structure/core.ts";
import type { ModelParts } from "./structure/parts.ts";
import { type RecentErrors, usualErrors } from "./structure/state.ts";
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

/**
 * A model around a forecaster that is no reservoir: a baseline, the shared model, or your own. Its
 * state is the rows that it has read, and `train` fits it again if it has a way to be.
 */
export class ForecasterModel extends Model {
  /** What tables and figures call it. */
  declare readonly name: string;

  /** `asModel` and the baselines make one. @internal */
  constructor(options: AnyOptions) {
    super("ForecasterModel", options ?? {});
    // A baseline can be spread or taken apart, as a plain object can.
    this.forecastFrom = this.forecastFrom.bind(this);
    this.#showFields();
  }

  #showFields(): void {
    const { name, fields } = internals(this).core.settings.forecaster!;
    Object.assign(this, { name }, fields);
  }

  /** Fits it again to the last sequence of `x`, if it has a way to be, and reads those rows. */
  override async train(x: Sequences, options?: TrainOptions): Promise<TrainResult> {
    const result = await super.train(x, options);
    this.#showFields();
    return result;
  }

  /** The `steps` rows that follow `history`. Changes nothing. */
  override forecastFrom(history: SeriesLike, steps: number, options?: FreeRunOptions): Series {
    const { settings } = internals(this).core;
    const rows = Series.from(withWords(history, settings.exogenous, "history"), "history");
    return callForecaster(settings, rows, checkCount("steps", steps), { ...options });
  }
}

const CLASSES = {
  ESN,
  LocalESN,
  EnsembleESN,
  ContinuousESN,
  NVAR,
  CombinedModel,
  ForecasterModel,
  SharedModel: ForecasterModel,
};

let plainCore: Core | undefined;

/** A model around `forecaster`, which has read `history` if that is given. */
export function forecasterModel<Fields = unknown>(
  forecaster: HeldForecaster,
  { history, exogenous }: { history?: Series; exogenous?: readonly (string | number)[] } = {},
): ForecasterModel & Fields {
  // Resolving the options takes as long as a small fit, and without `exogenous` they never differ.
  plainCore ??= untrainedCore("ForecasterModel", { forecaster: { forecastFrom() {} } });
  const core = exogenous?.length
    ? untrainedCore("ForecasterModel", { forecaster, exogenous })
    : { ...plainCore, settings: { ...plainCore.settings, forecaster } };
  return fromCore(history ? havingRead(core, history) : core) as ForecasterModel & Fields;
}

/** `model`, or a copy that knows these `columns`, if they are all that it lacks. */
export function withModelColumns(model: Model, columns: readonly string[]): Model {
  const { core } = internals(model), bound = withColumns(core, columns);
  return bound === core ? model : fromCore(bound);
}

/** A copy of a trained model that knows how large its errors are, and perhaps were of late. */
export function withCalibration(
  model: Model,
  calibration: Calibration,
  recent?: Pick<RecentErrors, "scale" | "missing">,
): Model {
  const { core } = internals(model), { errors: _, ...state } = core.state!;
  const structure = { ...core.structure!, calibration };
  if (!calibration.adaptation) return fromCore({ ...core, structure, state });
  const bound = { settings: core.settings, structure, state };
  const next = withRunner(bound, (runner) => nextOutput(bound, runner)?.slice());
  const errors = {
    ...usualErrors(structure.outputColumns.length),
    ...recent,
    ...next && { expected: next, skip: 0 },
  };
  return fromCore({ ...core, structure, state: { ...state, errors } });
}

/** An untrained model of the class named `kind`. */
export function createModel(
  kind: ModelKind,
  options: AnyOptions | Record<string, unknown> = {},
): Model {
  if (options?.forecaster) return fromCore(untrainedCore("ForecasterModel", options));
  return new CLASSES[checkChoice("kind", kind, MODEL_KINDS)](options);
}

/** The model that `parts` describes. Every shape and index is checked, as they may be from a file. */
export function fromParts(parts: ModelParts): Model {
  return fromCore(coreFromParts(parts));
}

/** The checked core of `fromParts`. */
export function coreFromParts(parts: ModelParts): Core {
  const { kind, version, options, structure, state, training } = deepCopy(parts);
  if (kind !== "ForecasterModel") checkChoice("kind", kind, MODEL_KINDS);
  const settings = resolveOptions(kind, options);
  const core = { kind, version, settings, structure, state, training };
  checkStructure(core);
  return core;
}

/** A model of the right class around `core`. */
export function fromCore(core: Core): Model {
  const own = core.settings.forecaster?.modelClass as typeof ForecasterModel | undefined;
  return withCore<Model>(own ?? CLASSES[core.kind], core);
}
