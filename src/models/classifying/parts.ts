/** A classifier as plain data, for snapshots and export. pooling.ts says how the parts are used. */
import { CisternError } from "../../support/mod.ts";
import { coreFromParts } from "../create.ts";
import type { BoundModel } from "../structure/core.ts";
import { type ModelParts, shapeOf } from "../structure/parts.ts";
import type { ClassifierReport } from "./fit.ts";
import type { Label } from "./labels.ts";
import type { ClassifierSettings } from "./options.ts";
import { pooledCount } from "./pooling.ts";

/** What training gives a classifier. */
export interface ClassifierFit<Reservoir> {
  /** An ESN that has its weights and its scaling, but no readout. */
  reservoir: Reservoir;
  /** The classes, in order. */
  labels: Label[];
  /** For each class, its weight on each pooled feature and on the constant. */
  weights: Float64Array[];
  training: ClassifierReport;
}

/** A whole classifier. `classifier.toParts()` gives a deep copy. */
export interface ClassifierParts {
  kind: "SequenceClassifier";
  /** The Cistern version that created it. */
  version: string;
  options: ClassifierSettings;
  /** Null until it has been trained. */
  fit: ClassifierFit<ModelParts> | null;
}

/** A fit that may be from a file, checked against itself and the options. */
export function checkedFit(
  fit: ClassifierFit<ModelParts>,
  { segments, differences }: ClassifierSettings,
): ClassifierFit<BoundModel> {
  const { labels, weights } = fit;
  const { settings, structure, state } = coreFromParts(fit.reservoir);
  const length = structure && pooledCount(shapeOf(structure.reservoirs[0]).nodes, segments) + 1;
  const fits = structure && !(differences && structure.inputColumns.length % 2) &&
    labels.length > 1 && new Set(labels.map(String)).size === labels.length &&
    weights.length === labels.length &&
    weights.every((own) => own.length === length && own.every(Number.isFinite));
  if (fits) return { ...fit, reservoir: { settings, structure, state: state! } };
  throw new CisternError("The classifier's weights do not suit its reservoir and its classes");
}
