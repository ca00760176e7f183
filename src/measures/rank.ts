/** How many directions a reservoir's states span: under unlike inputs, and under like ones. */
import { Matrix, SingularValueDecomposition } from "../deps/ml_matrix.ts";
import { dot, triangleRows } from "../linalg/mod.ts";
import { columnMoments, type Series } from "../series/mod.ts";
import {
  CisternError,
  counted,
  formatNumber,
  interruptible,
  Pacer,
  show,
  warn,
  withDisplay,
} from "../support/mod.ts";
import { checkOptions, type Rules, share, whole } from "../support/options.ts";
import { ROUNDING, triangularFactor } from "./projection.ts";
import {
  isMeasurable,
  type Measurable,
  MEASURE_RULES,
  type MeasureOptions,
  PROBE,
  type Recording,
  takeSample,
  uniformInput,
} from "./source.ts";

/** Options of {@link kernelRank}. */
export interface RankOptions extends MeasureOptions {
  /**
   * A singular value counts if it is above this share of the states' size, their root sum of squares.
   * The default, 1e-13, leaves out only rounding error. For a recording, give its relative noise.
   */
  tolerance?: number;
}

/** Options of {@link generalizationRank}. */
export interface GeneralizationRankOptions extends RankOptions {
  /** The number of inputs. Default: twice the features, and at least 100. */
  steps?: number;
  /** The first rows of the inputs, in which they differ. Default 20. */
  syncSteps?: number;
  /** The last rows of the inputs, which are the same in all of them. Default 20. */
  sharedSteps?: number;
}

/** The numerical rank of centred states. */
export interface StateRank {
  /** Which rank it is. */
  kind: "kernel" | "generalization";
  /** How many singular values are above `threshold`. */
  rank: number;
  /** One for each feature, largest first. */
  singularValues: number[];
  /** `tolerance` times the states' size. */
  threshold: number;
}

const RANK_RULES: Rules<RankOptions> = { ...MEASURE_RULES, tolerance: share };

/**
 * The kernel rank of Legenstein and Maass: the numerical rank of the centred states under unlike
 * inputs. A high one means that the reservoir tells inputs apart. A model is left unchanged: a copy
 * reads independent uniform inputs, in f64. The time is O(rows × features²).
 */
export async function kernelRank(
  source: Measurable | Recording,
  options: RankOptions = {},
): Promise<StateRank> {
  const call = "kernelRank";
  checkOptions(call, options, RANK_RULES);
  using stop = interruptible(options.signal);
  const pacer = new Pacer(stop.signal);
  const needs = { call, delays: 0, steps: 2_000, precision: "f64" } as const;
  const { states } = await takeSample(source, needs, options, pacer);
  return await stateRank("kernel", states, options, pacer);
}

/**
 * The generalisation rank of Legenstein and Maass: the numerical rank of the centred states after
 * inputs that differ only in their far past. A low one means that the reservoir forgets, and 0 that
 * it has done so wholly within `sharedSteps` rows. The model is left unchanged.
 */
export async function generalizationRank(
  model: Measurable,
  options: GeneralizationRankOptions = {},
): Promise<StateRank> {
  const call = "generalizationRank";
  checkOptions(call, options, { ...RANK_RULES, syncSteps: whole(1), sharedSteps: whole(1) });
  if (!isMeasurable(model)) {
    throw new CisternError(
      `${call} chooses the inputs itself, so it takes a model first, got ${show(model)}`,
    );
  }
  using stop = interruptible(options.signal);
  const pacer = new Pacer(stop.signal);
  using probe = model[PROBE]({ call, dt: options.dt, precision: "f64" });
  const { syncSteps = 20, sharedSteps = 20, seed = 0 } = options;
  const { steps = Math.max(100, 2 * probe.ridges.length) } = options;
  const period = syncSteps + sharedSteps;
  // The inputs follow each other, and the first only takes the reservoir away from rest.
  const input = uniformInput((steps + 1) * period, seed, "far past");
  const shared = uniformInput(sharedSteps, seed, "near past");
  for (let at = syncSteps; at < input.length; at += period) input.set(shared, at);
  const states = await probe.features(input, 2 * period - 1, period, pacer);
  return await stateRank("generalization", states, options, pacer);
}

async function stateRank(
  kind: StateRank["kind"],
  states: Series,
  { tolerance = ROUNDING }: RankOptions,
  pacer: Pacer,
): Promise<StateRank> {
  const { data, dims, steps } = states, { mean } = columnMoments([states]);
  const triangle = await triangularFactor({ states, mean, scale: mean.map(() => 1) }, pacer);
  // The solver walks down columns, and those of Rᵀ converge sooner than those of R.
  const factor = new Matrix(dims, dims);
  triangleRows(triangle).forEach((row, i) =>
    row.forEach((value, j) => factor.set(i + j, i, value))
  );
  const singularValues = new SingularValueDecomposition(factor, {
    computeLeftSingularVectors: false,
    computeRightSingularVectors: false,
  }).diagonal;
  const threshold = tolerance * Math.sqrt(dot(data, data));
  const rank = singularValues.filter((value) => value > threshold).length;
  if (rank < dims && rank >= steps - 1) {
    warn(
      `${kind}Rank was cut off by too few rows: ${steps} cannot span ${counted(dims, "state")}. ` +
        "Raise steps, or record more rows.",
    );
  }
  return withDisplay({ kind, rank, singularValues, threshold }, () => ({
    title: `${kind === "kernel" ? "Kernel" : "Generalisation"} rank ${rank} of ${dims}`,
    header: ["singular values above", "count"],
    rows: [1e-2, 1e-4, 1e-6, 1e-9].map((level) => [
      `${level.toExponential()} of the largest`,
      singularValues.filter((value) => value > Math.max(threshold, level * singularValues[0]))
        .length,
    ]),
    note: `The largest is ${formatNumber(singularValues[0], 3)}, and the rank counts those above ` +
      `${formatNumber(threshold, 3)}.`,
  }));
}
