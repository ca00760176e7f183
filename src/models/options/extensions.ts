/** The parts of a model that users can replace with their own code. */
import type { CsrMatrix } from "../../linalg/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import type { ModelParts } from "../structure/parts.ts";
import type { FeatureName } from "./features.ts";
import type { HeldForecaster } from "./held_forecaster.ts";
import type { AnyOptions } from "./kinds.ts";

/** Maps a reservoir's state and its standardised inputs to features, always of the same length. */
export type FeatureFunction = (state: Float64Array, input: Float64Array) => ArrayLike<number>;

/** A built-in feature map's name, or a user's function. */
export type FeatureMap = FeatureName | FeatureFunction;

/** Gives a reservoir's next state from its state, its standardised inputs and its weights. */
export type Driver = (
  state: Float64Array,
  input: Float64Array,
  weights: { network: CsrMatrix; input: CsrMatrix; bias: Float64Array },
) => ArrayLike<number>;

/** An imperfect model of the system: from a row in the data's units, the outputs of the next. */
export type Knowledge = (row: number[]) => ArrayLike<number>;

/** Fits a linear readout. */
export interface Trainer {
  /** What the training report calls it. */
  name?: string;
  /** Returns one row of weights for each column of `targets`, one weight for each feature. */
  fit(features: Series, targets: Series): number[][] | Promise<number[][]>;
}

/** The forecasters in a model that are no reservoirs, those of its members included. */
export function heldForecasters({ forecaster, models = [] }: AnyOptions): HeldForecaster[] {
  return forecaster ? [forecaster] : models.flatMap(({ options = {} }) => heldForecasters(options));
}

function hasContinuousMember({ models = [] }: AnyOptions): boolean {
  return models.some(({ kind, options = {} }) =>
    kind === "ContinuousESN" || hasContinuousMember(options)
  );
}

/** The kind of function that the options hold, if any. */
export function heldFunction(
  options: AnyOptions,
): "driver" | "feature" | "knowledge" | "forecaster" | null {
  const { driver, features, reservoirs = [], knowledge, models = [] } = options;
  const maps = [features, ...reservoirs.map((own) => own.features)].flat();
  if (driver) return "driver";
  if (maps.some((map) => typeof map === "function")) return "feature";
  const held = models.map((model) => heldFunction(model.options ?? {}));
  const own = [knowledge && "knowledge", options.forecaster && "forecaster"];
  return (["driver", "feature", "knowledge", "forecaster"] as const)
    .find((kind) => own.includes(kind) || held.includes(kind)) ?? null;
}

/** Refuses a model that holds a user's function, which neither a file nor C can carry. */
export function assertPortable(parts: ModelParts, action: "save" | "export"): void {
  const why = action === "save"
    ? "a snapshot stores no code, so that loading one runs none"
    : "it cannot be translated into the exported program";
  const forecasters = heldForecasters(parts.options);
  const subject = ({ name, ownMember }: HeldForecaster): string =>
    `Cannot ${action} this model: ${parts.options.models || ownMember ? "its member " : ""}${
      show(ownMember ?? name)
    }`;
  const own = forecasters.find((forecaster) => !forecaster.parts);
  if (own) throw new CisternError(`${subject(own)} is your own function, and ${why}.`);
  const growing = forecasters.find(({ isExportable }) => !isExportable);
  if (action === "export" && growing) {
    throw new CisternError(
      `${subject(growing)} needs a series' whole history for each forecast, and an ` +
        "exported program has a fixed memory. Export the model that autoForecast gives with its " +
        "default candidates, or an NVAR, which has the same methods as its delays and transforms.",
    );
  }
  if (action === "export" && hasContinuousMember(parts.options)) {
    throw new CisternError("Cannot export this model: a ContinuousESN is exported only by itself.");
  }
  const held = heldFunction(parts.options);
  // A hybrid model is saved without its knowledge, which `load` is given again.
  if (!held || held === "forecaster" || held === "knowledge" && action === "save") return;
  const member = (parts.options as AnyOptions).models
    ?.findIndex(({ options = {} }) => heldFunction(options) === held);
  const remedy = {
    driver: "Give the node as the option equations instead, which can be saved and exported.",
    feature: "Use the built-in features instead.",
    knowledge: "Train a model without knowledge to export.",
  }[held];
  throw new CisternError(
    `Cannot ${action} this model: ${member === undefined ? "it" : `its member ${member}`} ` +
      `holds your own ${held} function, and ${why}. ${remedy}`,
  );
}
