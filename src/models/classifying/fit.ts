/** Fits a classifier's weights to pooled features, and holds the fit as plain data. */
import { dot, leaveOneOut, type Regression, ridgeWeights } from "../../linalg/mod.ts";
import { mean as average } from "../../numerics/mod.ts";
import { CisternError, counted, show } from "../../support/mod.ts";
import { coreFromParts } from "../create.ts";
import { spreadStarts } from "../running/many_starts.ts";
import type { BoundModel } from "../structure/core.ts";
import { type ModelParts, type RidgeCandidate, shapeOf } from "../structure/parts.ts";
import { countConfusion, distinctLabels, type Label, recallByClass } from "./labels.ts";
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
  /**
   * The leave-one-out accuracy within each class, by label. It is absent from a snapshot of Cistern
   * 0.1, and lacks a class so rare that none of it was among the sequences left out.
   */
  recall?: Record<string, number>;
  /** The mean of `recall`, in which a rare class counts as much as a common one. */
  balancedAccuracy?: number;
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

/** A class is rare when it has at most this share of the commonest one's sequences. */
const RARE_SHARE = 0.5;
/** A rare class whose recall is further than this below the accuracy is warned of. */
const MAX_RECALL_GAP = 0.15;

/** The position of the first of the highest scores. */
export function highest(scores: ArrayLike<number>): number {
  let best = 0;
  for (let at = 1; at < scores.length; at++) if (scores[at] > scores[best]) best = at;
  return best;
}

/** Turns each feature but the constant into (feature − mean)·gain, in place. */
function standardizeFeatures(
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

/**
 * The sequences to leave out in turn, spread over `byClass`. With balanced weights every class has
 * the same allowance, and what the small ones do not use goes to the others.
 */
function leftOutSample(byClass: number[], classes: number[], balanced: boolean): number[] {
  const groups = balanced ? [...Map.groupBy(byClass, (at) => classes[at]).values()] : [byClass];
  let room = MAX_LEFT_OUT;
  return groups.sort((a, b) => a.length - b.length).flatMap((group, done) => {
    const places = spreadStarts(0, group.length - 1, Math.ceil(room / (groups.length - done)));
    room -= places.length;
    return places.map((place) => group[place]);
  });
}

/** Weights n / (K·n_c) for n sequences of K classes, as their roots, which scale rows and targets. */
function balancingScales(classes: number[]): number[] {
  const groups = Map.groupBy(classes, (own) => own);
  return classes.map((own) => Math.sqrt(classes.length / groups.size / groups.get(own)!.length));
}

/**
 * The classes, and the weights of each on the features as `pool` gives them. `rows` are overwritten.
 */
export async function fitClasses(
  rows: Float64Array[],
  given: Label[],
  { ridge: asked, segments, classWeights }: ClassifierSettings,
  means: Pick<Regression, "threads" | "pacer">,
): Promise<Omit<ClassifierFit<never>, "reservoir">> {
  const labels = distinctLabels(given);
  const classes = given.map((label) => labels.indexOf(label));
  const { mean, gain } = standardizeFeatures(rows, segments);
  const scales = rows.map(() => 1);
  const problemOn = (chosen: number[]): Regression => {
    if (classWeights) {
      balancingScales(chosen.map((at) => classes[at])).forEach((scale, place) => {
        const at = chosen[place], change = scale / scales[at];
        rows[at].set(rows[at].map((value) => value * change));
        scales[at] = scale;
      });
    }
    const targets = labels.map((_, own) =>
      Float64Array.from(chosen, (at) => classes[at] === own ? scales[at] : 0)
    );
    return { ...means, rows: chosen.map((at) => rows[at]), targets };
  };
  const byClass = [...rows.keys()].sort((a, b) => classes[a] - classes[b]);
  const sample = leftOutSample(byClass, classes, classWeights === "balanced");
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
  const predicted = sample.map((_, at) => labels[highest(outputs.map((own) => own[at]))]);
  const confusion = countConfusion(labels, sample.map((at) => given[at]), predicted);
  const recall = recallByClass(confusion);
  // A balanced sample is not in the classes' proportions.
  const accuracy = classWeights
    ? average(given.map((label) => recall[label] ?? 0))
    : confusion.accuracy;
  const training = {
    ridge,
    candidates: trials.map(({ ridge, meanSquare: score }) => ({ ridge, score })),
    accuracy,
    recall,
    balancedAccuracy: average(Object.values(recall)),
    sequences: rows.length,
  };
  return { labels, weights, training };
}

/** A warning if the accuracy hides that a rare class is often missed. */
export function rareClassWarning(
  given: Label[],
  { accuracy, recall }: ClassifierReport,
): string | undefined {
  const classes = [...Map.groupBy(given, (label) => label)];
  const commonest = Math.max(...classes.map(([, { length }]) => length));
  const missed = classes.filter(([label, { length }]) =>
    length <= RARE_SHARE * commonest && !(recall![label] >= accuracy - MAX_RECALL_GAP)
  ).map(([label, { length }]) =>
    `${show(label)} (${length} of ${counted(given.length, "sequence")}) has ` +
    (label in recall!
      ? `a recall of ${recall![label].toFixed(2)}`
      : "too few to measure its recall")
  );
  if (missed.length === 0) return undefined;
  return `The accuracy of ${accuracy.toFixed(3)} hides how rare classes fare: ${
    missed.join(", ")
  }. ` +
    'See training.recall, and set classWeights: "balanced" to make each class count alike.';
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
