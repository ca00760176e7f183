/** Fitting a readout to states that you already hold. */
import { LeastSquares, solveLasso } from "../../linalg/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { checkPositive, CisternError, show } from "../../support/mod.ts";
import { checkValue, givenOptions, nonNegative, positive, whole } from "../../support/options.ts";
import { coreCount } from "../../threads/mod.ts";
import type { Trainer } from "../options/extensions.ts";
import { checkFeatures } from "../options/limits.ts";

/** The error for a fit whose features or weights are not finite. */
export function unsolvable(): CisternError {
  return new CisternError(
    "The readout cannot be fitted, because its features or weights are not finite. Standardise " +
      "the data, and check any function of your own. A node that has no bound may need a " +
      "smaller spectralRadius.",
  );
}

/**
 * Ridge regression: minimises ‖ΦWᵀ − Y‖² + λ‖W‖² by QR, so any λ is accurate. λ = 0, the default,
 * gives the least-squares solution of minimum norm.
 */
export function ridgeTrainer(ridge = 0): Trainer {
  checkValue("ridge", ridge, nonNegative);
  return {
    name: `ridge(${ridge})`,
    fit({ data, dims: features, steps: rows }, { data: wanted, dims: outputs }) {
      checkFeatures(features);
      using fit = new LeastSquares({ features, outputs, rows, solver: "qr", threads: coreCount() });
      for (const { block, first, rows: count } of fit.blocks(rows)) {
        for (let row = first, at = 0; row < first + count; row++, at += fit.stride) {
          block.set(data.subarray(row * features, (row + 1) * features), at);
          block.set(wanted.subarray(row * outputs, (row + 1) * outputs), at + features);
        }
      }
      const [weights] = fit.solve([ridge]);
      if (!weights) throw unsolvable();
      return new Series(weights, features).toArray();
    },
  };
}

/** What `lassoTrainer` takes. */
export interface LassoOptions {
  /** How far the optimality conditions may be missed, as a share of the penalty. Default 1e-6. */
  tolerance?: number;
  /**
   * The most iterations before it gives up with an error. Default 100 for each feature, plus 1,000.
   */
  maxIterations?: number;
}

/** The lasso: minimises ‖Φw − y‖²/(2T) + penalty·‖w‖₁ for each output, which zeroes many weights. */
export function lassoTrainer(penalty: number, options: LassoOptions = {}): Trainer {
  checkPositive("penalty", penalty);
  options = givenOptions("lassoTrainer", options, { tolerance: positive, maxIterations: whole(1) });
  return {
    name: `lasso(${penalty})`,
    fit: (features, targets) =>
      new Series(solveLasso(features, targets, { penalty, ...options }), features.dims).toArray(),
  };
}

/** A checked, row-major copy of a readout. */
export function copyReadout(
  name: string,
  source: SeriesLike,
  outputs: number,
  features: number,
): Float64Array {
  const { data, steps, dims } = finiteSeries(source, name);
  if (steps === outputs && dims === features) return data.slice();
  throw new CisternError(
    `${name} must be ${outputs} × ${features} (outputs × features), got ${steps} × ${dims}`,
  );
}

/** Refuses states and targets that do not pair up. */
export function checkSameRows({ steps: states }: Series, { steps: targets }: Series): void {
  if (states === targets && states > 0) return;
  throw new CisternError(
    `states and targets must have the same rows, at least 1, got ${states} and ${targets}`,
  );
}

/** Runs a trainer, and checks what it returns. */
export async function applyTrainer(
  trainer: Trainer,
  features: Series,
  targets: Series,
): Promise<Float64Array> {
  if (typeof trainer?.fit !== "function") {
    throw new CisternError(
      `A trainer must have a fit(features, targets) method, got ${show(trainer)}`,
    );
  }
  checkSameRows(features, targets);
  return copyReadout(
    "A trainer's result",
    await trainer.fit(features, targets),
    targets.dims,
    features.dims,
  );
}

/**
 * Fits W so that `states`·Wᵀ ≈ `targets`, with nothing scaled or dropped, and returns a row of
 * weights for each target column. To install the result in a model, see `Model.trainReadout`.
 */
export async function fitReadout(
  states: SeriesLike,
  targets: SeriesLike,
  trainer: Trainer = ridgeTrainer(),
): Promise<number[][]> {
  const features = finiteSeries(states, "states");
  const weights = await applyTrainer(trainer, features, finiteSeries(targets, "targets"));
  return new Series(weights, features.dims).toArray();
}
