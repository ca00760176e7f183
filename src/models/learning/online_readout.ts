import type { Arena } from "../../backends/mod.ts";
import type { RecursiveLeastSquares } from "../../linalg/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { type Addition, type Factor, loadFactor } from "./memory.ts";

/** Copying a factor out costs about ten rows, so it is done once in so many. */
const LONGEST_BACKLOG = 256;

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
    if (this.#backlog?.length === LONGEST_BACKLOG) this.#backlog = null;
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
