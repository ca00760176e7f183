/** Regression by a Gaussian process, which says how unsure it is, and the importance of its axes. */
import { finiteRange, mean } from "../numerics/mod.ts";
import { randomStream } from "../support/mod.ts";
import { randomOrder } from "./space.ts";

/** Values at points of the unit cube. Along an unordered axis, points only agree or differ. */
export interface Observations {
  points: number[][];
  values: number[];
  unordered: boolean[];
}

/** The natural logarithms of a length scale for each axis, and last of noise over signal variance. */
export type Hyperparameters = number[];

/** The centre and spread of the normal priors on those logarithms. */
const LENGTH_PRIOR = [Math.log(0.7), 1.2];
const NOISE_PRIOR = [Math.log(0.02), 2];
const MIN_NOISE = 1e-6;
const SEARCH_STEPS = [1.5, 1, 0.6, 0.35];

/**
 * A process with a constant mean and a Matérn 5/2 kernel (Rasmussen and Williams, Gaussian Processes
 * for Machine Learning, algorithm 2.1). Building it costs O(points³).
 */
export class GaussianProcess {
  /** The log of the marginal likelihood at the best signal variance, up to a constant. */
  readonly evidence: number;
  readonly #data: Observations;
  readonly #sharpness: number[];
  /** The rows of the kernel matrix's Cholesky factor. */
  readonly #factor: Float64Array[] = [];
  readonly #whitened: Float64Array;
  readonly #level: number;
  readonly #variance: number;

  constructor(data: Observations, hyperparameters: Hyperparameters) {
    this.#data = data;
    this.#sharpness = hyperparameters.slice(0, -1).map((length) => Math.exp(-2 * length));
    const diagonal = 1 + MIN_NOISE + Math.exp(hyperparameters.at(-1)!);
    let logDeterminant = 0;
    for (const [at, point] of data.points.entries()) {
      const row = this.#solve(this.#covariances(point, at, at + 1), at);
      row[at] = Math.sqrt(Math.max(MIN_NOISE, diagonal - dot(row, row, at)));
      logDeterminant += 2 * Math.log(row[at]);
      this.#factor.push(row);
    }
    const count = data.values.length;
    // Weighted by the kernel, a crowd of points about the optimum counts for little in the mean.
    const [ones, values] = [new Float64Array(count).fill(1), Float64Array.from(data.values)]
      .map((vector) => this.#solve(vector, count));
    this.#level = dot(ones, values, count) / dot(ones, ones, count);
    this.#whitened = values.map((value, at) => value - this.#level * ones[at]);
    this.#variance = mean(this.#whitened.map((value) => value ** 2)) || 1;
    this.evidence = -(count * Math.log(this.#variance) + logDeterminant) / 2;
  }

  #covariances(point: number[], count: number, length = count): Float64Array {
    const { points, unordered } = this.#data;
    const covariances = new Float64Array(length);
    for (let at = 0; at < count; at++) {
      let squared = 0;
      for (let axis = 0; axis < point.length; axis++) {
        const gap = point[axis] - points[at][axis];
        squared += this.#sharpness[axis] * (unordered[axis] ? Number(gap !== 0) : gap * gap);
      }
      const distance = Math.sqrt(5 * squared);
      covariances[at] = (1 + distance + distance * distance / 3) * Math.exp(-distance);
    }
    return covariances;
  }

  /** Forward substitution on the first `count` entries, in place. */
  #solve(vector: Float64Array, count: number): Float64Array {
    for (let at = 0; at < count; at++) {
      const row = this.#factor[at];
      vector[at] = (vector[at] - dot(row, vector, at)) / row[at];
    }
    return vector;
  }

  /** What it expects at `point`, in O(points²). */
  predict(point: number[]): { mean: number; deviation: number } {
    const count = this.#factor.length;
    const solved = this.#solve(this.#covariances(point, count), count);
    return {
      mean: this.#level + dot(solved, this.#whitened, count),
      deviation: Math.sqrt(this.#variance * Math.max(1e-12, 1 - dot(solved, solved, count))),
    };
  }

  /** The mean alone, as a function that costs O(points). */
  meanFunction(): (point: number[]) => number {
    const weights = this.#whitened.slice();
    for (let at = weights.length - 1; at >= 0; at--) {
      const row = this.#factor[at];
      weights[at] /= row[at];
      for (let earlier = 0; earlier < at; earlier++) weights[earlier] -= row[earlier] * weights[at];
    }
    const { length } = weights;
    return (point) => this.#level + dot(this.#covariances(point, length), weights, length);
  }
}

function dot(one: Float64Array, other: Float64Array, count: number): number {
  let sum = 0;
  for (let at = 0; at < count; at++) sum += one[at] * other[at];
  return sum;
}

/** The likeliest hyperparameters, by a compass search from the centre of their priors. */
export function fitHyperparameters(data: Observations): Hyperparameters {
  const priors = [...data.unordered.map(() => LENGTH_PRIOR), NOISE_PRIOR];
  const merit = (guess: Hyperparameters): number =>
    priors.reduce(
      (sum, [centre, spread], at) => sum - ((guess[at] - centre) / spread) ** 2 / 2,
      new GaussianProcess(data, guess).evidence,
    );
  let best = priors.map(([centre]) => centre);
  let highest = merit(best);
  for (const step of SEARCH_STEPS) {
    for (const at of priors.keys()) {
      for (const move of [step, -step]) {
        const guess = best.with(at, best[at] + move);
        const value = merit(guess);
        if (value <= highest) continue;
        [best, highest] = [guess, value];
        break;
      }
    }
  }
  return best;
}

/** The points that choose the model's length scales, those that it is fitted to, and those asked of it. */
const [MAX_SCALED, MAX_FITTED, SAMPLES] = [120, 500, 500];

const first = ({ points, values, unordered }: Observations, count: number): Observations => (
  { points: points.slice(0, count), values: values.slice(0, count), unordered }
);

const fitProcess = (data: Observations): GaussianProcess =>
  new GaussianProcess(data, fitHyperparameters(first(data, MAX_SCALED)));

/** A model of the values or, if that explains them better, as it does most errors, of their logarithms. */
function fitScores(data: Observations): { process: GaussianProcess; values: number[] } {
  const logs = data.values.map((value) => Math.log(value * Math.sign(data.values[0])));
  const fits = [data.values, ...logs.every(Number.isFinite) ? [logs] : []].map((values) => {
    const process = fitProcess({ ...data, values });
    const jacobian = values === logs ? -mean(logs) * logs.length : 0;
    return { process, values, evidence: process.evidence + jacobian };
  });
  return fits.sort((a, b) => b.evidence - a.evidence)[0];
}

/**
 * Each axis's total Sobol index, by Jansen's estimator, in a Gaussian process fitted to the losses;
 * scaled to sum to 1, or all 0 if they do not vary. An infinite loss counts as the worst of the
 * others. An axis with few distinct values is sampled at those, and any other evenly, so that it
 * does not matter where a search has crowded. `evidenceFor` an axis is the log of how much likelier
 * the losses are with it than in a process fitted without it.
 */
export function importances(
  { points, values, unordered }: Observations,
): { shares: number[]; evidenceFor(axis: number): number } {
  const random = randomStream(0, "importance");
  const rows = randomOrder(points.length, random).slice(0, MAX_FITTED);
  const [least, worst] = finiteRange(rows.map((at) => values[at]));
  if (!(least < worst)) return { shares: unordered.map(() => 0), evidenceFor: () => 0 };
  const fitted = rows.map((at) => points[at]);
  const { process, values: modelled } = fitScores({
    points: fitted,
    values: rows.map((at) => Math.min(worst, values[at])),
    unordered,
  });
  const score = process.meanFunction();
  const draws = unordered.map((isUnordered, axis) => {
    const levels = [...new Set(fitted.map((point) => point[axis]))];
    const isFew = isUnordered || levels.length <= Math.sqrt(2 * fitted.length);
    return isFew ? () => levels[random.below(levels.length)] : random.next;
  });
  const bases = Array.from({ length: SAMPLES }, () => draws.map((draw) => draw()));
  const scores = bases.map(score);
  const effects = draws.map((draw, axis) =>
    mean(bases.map((point, at) => (score(point.with(axis, draw())) - scores[at]) ** 2))
  );
  const total = effects.reduce((sum, effect) => sum + effect, 0);
  return {
    shares: effects.map((effect) => effect / total || 0),
    evidenceFor: (axis) =>
      process.evidence - fitProcess({
        points: fitted.map((point) => point.toSpliced(axis, 1)),
        values: modelled,
        unordered: unordered.toSpliced(axis, 1),
      }).evidence,
  };
}
