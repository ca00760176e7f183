/** Fits a classifier's weights to pooled features, and holds the fit as plain data. */
import { dot, leaveOneOut, type Regression, ridgeWeights } from "../../linalg/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { coreFromParts } from "../create.ts";
import { spreadStarts } from "../running/many_starts.ts";
import type { BoundModel } from "../structure/core.ts";
import { type ModelParts, type RidgeCandidate, shapeOf } from "../structure/parts.ts";
import type { Label } from "./labels.ts";
import type { ClassifierSettings } from "./options.ts";
import { pooledCount, STATISTICS } from "./pooling.ts";

/** How a classifier was fitted. Plain JSON. */
export interface ClassifierReport {
  /** The λ that was used. */
  ridge: number;
  /** The values that were compared, each with the mean square of its leave-one-out errors. */
  candidates: RidgeCandidate[];
  /** The share of training sequences that are classed rightly by a fit to the others. */
  accuracy: number;
  /** The sequences that were fitted. */
  sequences: number;
}

const LADDER = [1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1, 3, 10];
/** Leave-one-out takes cubic time, so it is done among so many sequences at most. */
const MAX_LEFT_OUT = 1_000;
/**
 * A feature that hardly varies in training may vary later, and must not be blown up. So this share of
 * the mean deviation of its statistic, over the nodes, is added to its own.
 */
const DEVIATION_SHARE = 0.5;
const MIN_DEVIATION = 1e-3;
/** The share of the variance that goes to the statistics of the whole sequence. */
const WHOLE_SHARE = 2 / 3;

/** The position of the first of the highest scores. */
export function highest(scores: ArrayLike<number>): number {
  let best = 0;
  for (let at = 1; at < scores.length; at++) if (scores[at] > scores[best]) best = at;
  return best;
}

/** Turns each feature but the constant into (feature − mean)·gain, in place. */
function balance(
  rows: Float64Array[],
  segments: number,
): { mean: Float64Array; gain: Float64Array } {
  const count = rows[0].length - 1;
  const [mean, squares] = [new Float64Array(count), new Float64Array(count)];
  for (const row of rows) for (let at = 0; at < count; at++) mean[at] += row[at] / rows.length;
  for (const row of rows) {
    for (let at = 0; at < count; at++) squares[at] += (row[at] -= mean[at]) ** 2;
  }
  const nodes = count / pooledCount(1, segments);
  const spans = count / (nodes * STATISTICS);
  const gain = squares.map((sum) => Math.sqrt(sum / rows.length));
  for (let block = 0; block * nodes < count; block++) {
    const isWhole = block < STATISTICS;
    const share = spans === 1 ? 1 : isWhole ? WHOLE_SHARE : (1 - WHOLE_SHARE) / (spans - 1);
    const own = gain.subarray(block * nodes, (block + 1) * nodes);
    const floor = Math.max(MIN_DEVIATION, DEVIATION_SHARE * own.reduce((a, b) => a + b) / nodes);
    const size = (1 + DEVIATION_SHARE) * Math.sqrt(share * spans / count);
    own.set(own.map((deviation) => size / (deviation + floor)));
  }
  for (const row of rows) for (let at = 0; at < count; at++) row[at] *= gain[at];
  return { mean, gain };
}

/** The weights of each class on the features as `pool` gives them. `rows` are overwritten. */
export async function fitClasses(
  rows: Float64Array[],
  classes: number[],
  { ridge: asked, segments }: ClassifierSettings,
  means: Pick<Regression, "threads" | "pacer">,
): Promise<{ weights: Float64Array[]; training: ClassifierReport }> {
  const { mean, gain } = balance(rows, segments);
  const problemOn = (chosen: number[]): Regression => ({
    ...means,
    rows: chosen.map((at) => rows[at]),
    targets: Array.from(
      { length: new Set(classes).size },
      (_, own) => Float64Array.from(chosen, (at) => Number(classes[at] === own)),
    ),
  });
  const byClass = [...rows.keys()].sort((a, b) => classes[a] - classes[b]);
  const sample = spreadStarts(0, rows.length - 1, MAX_LEFT_OUT).map((at) => byClass[at]);
  const trials = await leaveOneOut(problemOn(sample), asked === "auto" ? LADDER : [asked]);
  const { ridge, outputs } = trials[highest(trials.map(({ meanSquare }) => -meanSquare))];
  const weights = await ridgeWeights(problemOn(byClass), ridge);
  if (!weights?.every((own) => own.every(Number.isFinite))) {
    throw new CisternError(
      `The classifier cannot be fitted with ridge ${ridge}. Give a larger one.`,
    );
  }
  for (const own of weights) {
    gain.forEach((factor, at) => own[at] *= factor);
    own[gain.length] -= dot(mean, own);
  }
  const right = sample.filter((row, at) => highest(outputs.map((own) => own[at])) === classes[row]);
  const candidates = trials.map(({ ridge, meanSquare: score }) => ({ ridge, score }));
  const accuracy = right.length / sample.length;
  return { weights, training: { ridge, candidates, accuracy, sequences: rows.length } };
}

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
