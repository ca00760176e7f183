/** What a model keeps so that it can go on learning. Like all of a structure, it is a value. */
import { Arena } from "../../backends/mod.ts";
import {
  diagonalTriangle,
  LeastSquares,
  type RecursiveFactor,
  RecursiveLeastSquares,
  type RowSums,
} from "../../linalg/mod.ts";
import { checkFeatures } from "../options/limits.ts";
import { reservoirSettings, type Settings } from "../options/settings.ts";
import { type Core, memberCores } from "../structure/core.ts";
import { featureCountOf, type ModelStructure } from "../structure/parts.ts";

/** What a model needs for `learn`, besides its readouts. */
export interface Learning {
  /** One for each reservoir, or just one if they share a readout. */
  factors: Factor[];
  /**
   * The latest rows, up to `horizon` of them and oldest first: each standardised, and followed by
   * every reservoir's φ after it. They count only while the last agrees with the model's state.
   */
  recent: Float64Array[];
  /** The pairs of features and targets that are yet to be passed over, as they only synchronise. */
  skip: number;
}

/** A readout's factor. In `toParts` it has only its `triangle` and its `floor`. */
export interface Factor extends RecursiveFactor {
  /** After a batch fit, `triangle` is its sums, and λ is not worked in until that is needed. */
  batch?: { solver: RowSums["solver"]; ridge: number };
  /** The rows added since `triangle` was copied out, which spares most calls that copy. */
  backlog?: Addition[];
}

/** One row on its way into a factor. */
export interface Addition {
  features: Float64Array;
  forgetting: number;
}

/** `"auto"` has no rows to judge by, and the first outputs under a small λ are wild. */
const FIRST_RIDGE = 1e-2;
/** Stands for λ = 0, with which the first rows would not decide the weights. */
const LEAST_RIDGE = 1e-12;
/** Forgetting fades λ too, but only to this share, or a constant input would leave nothing. */
const FLOOR_SHARE = 1e-4;
/** Below this, what rounding leaves of a constant input would pass for information. */
const LEAST_FLOOR = 1e-12;
/** How firmly a readout without a factor is held: as by one row for each feature. */
const ANCHOR = 1;

/** The λ that reservoir `index` learns with, given the one that the model was trained with. */
export function learningRidge(settings: Settings, index: number, trained?: number | null): number {
  const { ridge } = reservoirSettings(settings, index);
  return (ridge === "auto" ? trained ?? FIRST_RIDGE : ridge) || LEAST_RIDGE;
}

const floorOf = (ridge: number): number => Math.max(LEAST_FLOOR, FLOOR_SHARE * ridge);

/** The factor that a batch fit leaves. */
export function batchFactor({ solver, triangle }: RowSums, ridge: number): Factor {
  return { triangle, floor: floorOf(ridge), batch: { solver, ridge } };
}

/** Whether a model has any readout with features. */
export function canLearn({ reservoirs }: ModelStructure): boolean {
  return reservoirs.some((reservoir) => featureCountOf(reservoir) > 0);
}

/** What a single model has kept, or else a start from its present weights, if it has any. */
export function learningOf({ settings, structure, training }: Core): Learning {
  const { learning, reservoirs } = structure!;
  if (learning) return learning;
  const factors = reservoirs.slice(0, settings.sharedReadout ? 1 : undefined).map((own, index) => {
    const [features, ridge] = [
      featureCountOf(own),
      learningRidge(settings, index, training?.ridge),
    ];
    checkFeatures(features);
    const triangle = diagonalTriangle(features, training ? Math.max(ridge, ANCHOR) : ridge);
    return { triangle, floor: floorOf(ridge) };
  });
  return { factors, recent: [], skip: 0 };
}

/** A factor in kernel memory, brought up to date. */
export function loadFactor(
  arena: Arena,
  { triangle, floor, batch, backlog = [] }: Factor,
  weights?: Float64Array,
): RecursiveLeastSquares {
  if (batch) triangle = LeastSquares.factorOf({ solver: batch.solver, triangle }, batch.ridge);
  const fit = new RecursiveLeastSquares(arena, { triangle, floor }, weights);
  for (const { features, forgetting } of backlog) fit.add(features, forgetting);
  return fit;
}

function settled(factor: Factor): Factor {
  if (!factor.batch && !factor.backlog) return factor;
  using arena = new Arena();
  return loadFactor(arena, factor).factor();
}

/** A model's structure with its learning, or without. By default a batch fit's is left out. */
export function portableStructure(core: Core, withLearning?: boolean): ModelStructure | null {
  if (!core.structure) return null;
  const { learning: kept, members, ...structure } = core.structure;
  if (members) {
    const structures = memberCores(core).map((each) => portableStructure(each, withLearning)!);
    const own = members.map((member, at) => ({ ...member, structure: structures[at] }));
    return { ...structure, members: own };
  }
  const wanted = withLearning ?? (kept && !kept.factors[0].batch);
  if (!wanted || !core.training || !canLearn(structure)) return structure;
  const learning = learningOf(core);
  return { ...structure, learning: { ...learning, factors: learning.factors.map(settled) } };
}
