/** How much of a target lies in the span of a reservoir's centred states. */
import {
  dot,
  factorQuadratic,
  LeastSquares,
  ProductSums,
  solveFactored,
  triangleRows,
} from "../linalg/mod.ts";
import { columnMoments, type Series } from "../series/mod.ts";
import type { Pacer } from "../support/mod.ts";
import { coreCount } from "../threads/mod.ts";

/** A direction of the states that is below this share of their size is taken for rounding error. */
export const ROUNDING = 1e-13;

/** The factors whose product is a target, each with a value for every row. */
export type Target = readonly Float64Array[];

/** A target as the states see it. */
export interface Projected {
  /** The squared correlation between the target and its least-squares fit. */
  share: number;
  /** What chance gives this very target, from how far the parts of the rows disagree on its fit. */
  chance(): number;
}

/** The rows are dealt to the parts in stretches, so that a drift affects all parts alike. */
const PARTS = 8;
const STRETCHES = 4 * PARTS;

/** States, with what centres and scales each column. */
interface Columns {
  states: Series;
  mean: Float64Array;
  scale: Float64Array;
}

function writeStates(
  { states: { data, dims }, mean, scale }: Columns,
  block: Float64Array,
  stride: number,
  first: number,
  rows: number,
): void {
  for (let row = 0, from = first * dims; row < rows; row++) {
    for (let column = 0, at = row * stride; column < dims; column++) {
      block[at++] = (data[from++] - mean[column]) * scale[column];
    }
  }
}

/** An empty fit from `states` to so many `outputs`, by QR and on all cores. */
export function qrFit({ dims: features, steps: rows }: Series, outputs: number): LeastSquares {
  return new LeastSquares({ features, outputs, rows, solver: "qr", threads: coreCount() });
}

/** R of the QR factorisation of the centred and scaled states, as a packed triangle. */
export async function triangularFactor(columns: Columns, pacer: Pacer): Promise<Float64Array> {
  using fit = qrFit(columns.states, 1);
  for (const { block, first, rows } of fit.blocks(columns.states.steps)) {
    writeStates(columns, block, fit.stride, first, rows);
    await pacer.breathe();
  }
  return fit.sums().triangle;
}

/**
 * With the states X scaled so that each column's penalty is 1, the fit of y is X·w for
 * w = (XᵀX + I)⁻¹·Xᵀy. One QR factor serves all targets, and a target costs only its Xᵀy. Without a
 * λ the penalty is the size of rounding error, which leaves the plain orthogonal projection.
 */
export class Projection {
  /** Entry k has a pass's sums over the parts up to k. Passes reuse them, and so leave no garbage. */
  readonly #running: Float64Array[] = [];

  static async onto(states: Series, ridges: Float64Array, pacer: Pacer): Promise<Projection> {
    const { mean, deviation } = columnMoments([states]);
    const rounding = ROUNDING * Math.sqrt(states.data.length);
    const scale = ridges.map((ridge, at) =>
      deviation[at] &&
      1 / Math.max(Math.sqrt(ridge), rounding * Math.hypot(mean[at], deviation[at]))
    );
    const columns = { states, mean, scale };
    const triangle = await triangularFactor(columns, pacer);
    const factor = triangleRows(LeastSquares.factorOf({ solver: "qr", triangle }, 1));
    return new Projection(columns, factor, ridges.some(Boolean));
  }

  private constructor(
    readonly columns: Columns,
    readonly factor: Float64Array[],
    readonly hasRidge: boolean,
  ) {}

  /** One pass over the rows, which stores no target's values. Its results last until the next. */
  async project(targets: readonly Target[], pacer: Pacer): Promise<Projected[]> {
    const { dims, steps } = this.columns.states;
    using fit = new ProductSums(targets, { features: dims, rows: steps, threads: coreCount() });
    const { stride } = fit;
    const running = this.#running;
    for (let part = 0; part < PARTS; part++) {
      for (let stretch = part; stretch < STRETCHES; stretch += PARTS) {
        const [from, to] = [stretch, stretch + 1].map((at) => Math.floor(at * steps / STRETCHES));
        for (const { block, first, rows } of fit.blocks(from, to)) {
          writeStates(this.columns, block, stride, first, rows);
          await pacer.breathe();
        }
      }
      const sums = fit.sums();
      if (!(running[part]?.length >= sums.length)) running[part] = new Float64Array(sums.length);
      running[part].set(sums);
    }
    const all = running.at(-1)!;
    return targets.map((_, target) => {
      const at = target * stride, products = all.subarray(at, at + dims);
      const [total, squares] = all.subarray(at + stride - 2);
      const variation = squares - total ** 2 / steps, isConstant = variation <= 1e-9 * squares;
      const share = (sums: Float64Array): number =>
        isConstant ? 0 : this.#explained(sums) / variation;
      const chance = (): number => {
        const [deviation, before] = [new Float64Array(dims), new Float64Array(dims)];
        let sum = 0;
        for (const sums of running) {
          for (let k = 0; k < dims; k++) {
            deviation[k] = sums[at + k] - before[k] - products[k] / PARTS;
            before[k] = sums[at + k];
          }
          sum += share(deviation);
        }
        return sum * PARTS / (PARTS - 1);
      };
      return { share: share(products), chance };
    });
  }

  /** (y·ŷ)²/(ŷ·ŷ), from Xᵀy. */
  #explained(products: Float64Array): number {
    const along = factorQuadratic(this.factor, products);
    if (!this.hasRidge || along === 0) return along;
    const weights = solveFactored(this.factor, products);
    const fitted = along - dot(weights, weights);
    return fitted > ROUNDING * along ? along ** 2 / fitted : 0;
  }
}
