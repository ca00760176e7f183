/** What a model keeps so that it can go on learning. Like all of a structure, it is a value. */
import { Arena } from "../../backends/mod.ts";
import {
  diagonalTriangle,
  LeastSquares,
  type RecursiveFactor,
  RecursiveLeastSquares,
  type RowSums,
} from "../../linalg/mod.ts";
import { CisternError } from "../../support/mod.ts";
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
const MIN_RIDGE = 1e-12;
/** Forgetting fades λ too, but only to this share, or a constant input would leave nothing. */
const FLOOR_SHARE = 1e-4;
/** Below this, what rounding leaves of a constant input would pass for information. */
const MIN_FLOOR = 1e-12;
/** How firmly a readout without a factor is held: as by one row for each feature. */
const ANCHOR = 1;

/** The λ that reservoir `index` learns with, given the one that the model was trained with. */
export function learningRidge(settings: Settings, index: number, trained?: number | null): number {
  const { ridge } = reservoirSettings(settings, index);
  return (ridge === "auto" ? trained ?? FIRST_RIDGE : ridge) || MIN_RIDGE;
}

const pivotFloor = (ridge: number): number => Math.max(MIN_FLOOR, FLOOR_SHARE * ridge);

/** The factor that a batch fit leaves. */
export function batchFactor({ solver, triangle }: RowSums, ridge: number): Factor {
  return { triangle, floor: pivotFloor(ridge), batch: { solver, ridge } };
}

/** Whether a model has any readout with features. */
export function canLearn({ reservoirs }: ModelStructure): boolean {
  return reservoirs.some((reservoir) => featureCountOf(reservoir) > 0);
}

/** What a single model has kept, or else a start from its present weights, if it has any. */
export function learningState({ settings, structure, training }: Core): Learning {
  const { learning, reservoirs } = structure!;
  if (learning) return learning;
  const factors = reservoirs.slice(0, settings.sharedReadout ? 1 : undefined).map((own, index) => {
    const [features, ridge] = [
      featureCountOf(own),
      learningRidge(settings, index, training?.ridge),
    ];
    checkFeatures(features);
    const triangle = diagonalTriangle(features, training ? Math.max(ridge, ANCHOR) : ridge);
    return { triangle, floor: pivotFloor(ridge) };
  });
  return { factors, recent: [], skip: 0 };
}

/** A factor in kernel memory, brought up to date. */
function loadFactor(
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
  const learning = learningState(core);
  return { ...structure, learning: { ...learning, factors: learning.factors.map(settled) } };
}

/** Copying a factor out costs about ten rows, so it is done once in so many. */
const MAX_BACKLOG = 256;

/** One readout that learns in kernel memory, and can say at little cost what its factor now is. */
export class OnlineReadout {
  readonly #fit: RecursiveLeastSquares;
  #factor: Factor;
  /** Null when the factor is to be copied out. */
  #backlog: Addition[] | null;

  constructor(arena: Arena, factor: Factor, weights: Float64Array) {
    this.#fit = loadFactor(arena, factor, weights);
    this.#factor = factor;
    this.#backlog = factor.batch ? null : [...factor.backlog ?? []];
  }

  /** W_out, in kernel memory. */
  get weights(): Float64Array {
    return this.#fit.weights;
  }

  /** `features` must not change afterwards. */
  add(features: Float64Array, forgetting: number, targets: Float64Array): void {
    this.#fit.add(features, forgetting, targets);
    if (this.#backlog?.length === MAX_BACKLOG) this.#backlog = null;
    this.#backlog?.push({ features, forgetting });
  }

  /** The factor as a value, which later rows leave alone. */
  factor(): Factor {
    if (!this.#fit.isFinite) {
      throw new CisternError(
        "These rows cannot be learnt, because the features or the weights stopped being finite. " +
          "Look for a huge value in them, and check any function of your own.",
      );
    }
    const { triangle, floor } = this.#factor;
    const backlog = this.#backlog?.slice();
    this.#backlog ??= [];
    return this.#factor = backlog ? { triangle, floor, backlog } : this.#fit.factor();
  }

  /** Works the backlog into the latest value, so that loading that again replays nothing. */
  settle(): void {
    if (this.#factor.backlog) Object.assign(this.#factor, this.#fit.factor(), { backlog: [] });
  }
}
