/** The options of a `SequenceClassifier`: those of an ESN's reservoir, with defaults of their own. */
import type { z } from "../../deps/zod.ts";
import { checkOptions, flag, oneOf, orAuto, whole } from "../../support/options.ts";
import { DEEP, LEAK, MODEL, RESERVOIR, type ReservoirOptions } from "../options/declarations.ts";
import { withNamedParameters } from "../options/equations.ts";
import type { ModelOptions } from "../options/kinds.ts";
import { PEER_NAMES } from "../options/peers.ts";
import { resolveOptions } from "../options/resolve.ts";
import { type Given, type Option, optionRules, schemaOf } from "../options/rules.ts";
import { allLayerSettings, mergeOptions, type Settings } from "../options/settings.ts";

const OWN = {
  /** The size of the reservoir. Default 500. */
  nodes: { schema: whole(1) } as Option<number>,
  /** λ, on features whose variances add up to 1. The default, `"auto"`, is by leave-one-out. */
  ridge: { schema: orAuto("a finite number above 0", (number) => number.positive()) } as Option<
    number | "auto"
  >,
  /** States are pooled over the whole sequence, and over this many equal parts. Default 8. */
  segments: { schema: whole(1) } as Option<number>,
  /** Whether the reservoir also reads each column's change from the row before. Default true. */
  differences: { schema: flag } as Option<boolean>,
  /**
   * With `"balanced"` each class counts alike, however rare, in the fit and in the choice of λ. By
   * default each sequence does.
   */
  classWeights: { schema: oneOf(["balanced", "uniform"]) } as Option<"balanced" | "uniform">,
};

const { features: _, ...ofReservoir } = { ...RESERVOIR, ...LEAK, ...DEEP };
const { standardize, precision, seed, adaptEpochs } = MODEL;
const DECLARATIONS = { ...ofReservoir, standardize, precision, seed, adaptEpochs, ...OWN };

/** The options of `SequenceClassifier`. `spectralRadius` is 2 by default, and `leakRange` [0.05, 0.7]. */
export type ClassifierOptions =
  & Omit<ReservoirOptions, "features">
  & Pick<ModelOptions, "layers" | "standardize" | "precision" | "seed" | "adaptEpochs">
  & Declared;

/** @internal */
type Declared = Given<typeof OWN>;

/** The options with their defaults filled in. */
export type ClassifierSettings =
  & ClassifierOptions
  & Required<Pick<ClassifierOptions, "nodes" | "seed" | "ridge" | "segments" | "differences">>;

/** The check of a classifier's options. */
export const CLASSIFIER_SCHEMA: z.ZodObject = schemaOf(DECLARATIONS);

/** Chosen by cross-validation on the training rows of nine sets. */
const DEFAULTS: ClassifierOptions = { spectralRadius: 2, leakRange: [0.05, 0.7] };
/** `inputScale: "auto"` is this over the root of the columns that a node reads. */
const DRIVE = 1.2;

export function resolveClassifierOptions(options: ClassifierOptions): ClassifierSettings {
  const layers = (settings: ClassifierSettings) => allLayerSettings(reservoirOptions(settings, 1));
  return withNamedParameters(options, (whole) => resolveWhole(whole as ClassifierOptions), layers);
}

function resolveWhole(options: ClassifierOptions): ClassifierSettings {
  const { segments = 8, differences = true, classWeights, ...rest } = checkOptions(
    "SequenceClassifier",
    options,
    optionRules(DECLARATIONS),
    PEER_NAMES,
  );
  const settings = Object.entries(resolveOptions("ESN", mergeOptions(DEFAULTS, rest)));
  const own = Object.fromEntries(settings.filter(([name]) => name in DECLARATIONS));
  const weighted = classWeights === "balanced" && { classWeights };
  return { ...own, segments, differences, ...weighted } as ClassifierSettings;
}

/** The settings of the ESN inside, for rows of `columns` columns, their differences included. */
export function reservoirOptions(
  { segments: _, differences: __, classWeights: ___, ...options }: ClassifierSettings,
  columns: number,
): Settings {
  const { inputScale, inputLayout } = options;
  const read = inputLayout === "dense" ? columns : Number(inputLayout) || 1;
  const scale = inputScale === "auto" && { inputScale: DRIVE / Math.sqrt(read) };
  return resolveOptions("ESN", { ...options, ...scale });
}
