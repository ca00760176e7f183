/** The samplers: a fixed list, Bayesian optimisation for sweeps, and local search for `tune`. */
import { quantile } from "../numerics/mod.ts";
import { type Random, randomStream } from "../support/mod.ts";
import { fitHyperparameters, GaussianProcess } from "./gaussian_process.ts";
import type { Evaluation, Sampler } from "./loop.ts";
import {
  coordinateOf,
  type Distribution,
  isUnordered,
  latinHypercube,
  reflect,
  roundedValueAt,
} from "./space.ts";

/** Values by option name. */
export type SearchPoint = Record<string, unknown>;

/** Gives the points of a grid or a random search in turn, whatever comes of them. */
export function listSampler<Point>(points: Iterable<Point>): Sampler<Point> {
  const iterator = Iterator.from(points);
  return { ask: () => iterator.next().value, tell() {} };
}

/** A point that has ended, with a loss even if it was pruned. */
interface Tried {
  point: SearchPoint;
  loss: number;
}

/** Points that cover the space evenly, before any is chosen by the model. */
const INITIAL_POINTS = 8;
/** The model costs the cube of this, so of more points it takes the best and the latest. */
const MAX_MODELLED = 100;
const CANDIDATES = 250;
const PARENTS = 4;

/** The mean by which a normal variable falls short of `target`, with a logistic for its CDF. */
function expectedImprovement(
  { mean, deviation }: { mean: number; deviation: number },
  target: number,
): number {
  const z = (target - mean) / deviation;
  // The integral of that logistic, which unlike the exact form does not cancel far below the target.
  return deviation * (z > 20 ? z : Math.log1p(Math.exp(1.75 * z)) / 1.75);
}

/**
 * Losses as the model sees them: positive ones, which as errors may span decades, by their
 * logarithms, and none as worse than most of the `initial` ones, since how badly a point fails is noise.
 */
function warped(losses: number[], initial: number[]): number[] {
  const finite = losses.filter(Number.isFinite);
  const [least, worst] = [Math.min(...finite), Math.max(...finite)];
  const usual = quantile(initial, 0.75);
  const ceiling = usual > least ? Math.min(usual, worst) : worst;
  // Failures must still differ from the only value that there is.
  if (!(ceiling > least)) return losses.map((loss) => Number(loss > least));
  return losses.map((loss) => Math.min(loss, ceiling)).map((loss) =>
    least > 0 ? Math.log(loss) : loss
  );
}

/** A pruned point is taken to do as badly as the finished one whose first look ranked the same. */
function imputeLosses(points: SearchPoint[], ended: Evaluation[]): Tried[] {
  const finished = ended.filter(({ loss }) => loss !== undefined);
  const losses = Float64Array.from(finished, ({ loss }) => loss!).sort();
  return ended.map(({ probe, loss }, at) => {
    if (loss !== undefined) return { point: points[at], loss };
    const better = finished.filter((other) => (other.probe ?? other.loss!) < probe!).length;
    return { point: points[at], loss: losses[better] ?? Infinity };
  });
}

/** The plan of a {@link BayesianSampler}. */
export interface BayesianOptions {
  space: Record<string, Distribution>;
  seed: number;
  /** The most points to give. */
  count: number;
  /** Each point is chosen in the light of all but the `parallel − 1` before it. */
  parallel: number;
  /** The point that an earlier call of the same search had under this number, if any. */
  recall?(number: number): SearchPoint | undefined;
}

/**
 * Fits a Gaussian process to the losses, and proposes the point with the greatest expected
 * improvement. A proposal depends only on the seed, its number and the points that it is shown.
 */
export class BayesianSampler implements Sampler<SearchPoint> {
  readonly #options: BayesianOptions;
  readonly #space: [name: string, Distribution][];
  readonly #unordered: boolean[];
  readonly #initial: number[][];
  readonly #points: SearchPoint[] = [];
  readonly #ended: Evaluation[] = [];
  #isSpent = false;

  constructor(options: BayesianOptions) {
    const { space, seed } = this.#options = options;
    this.#space = Object.entries(space).sort(([a], [b]) => a < b ? -1 : 1);
    this.#unordered = this.#space.map(([, distribution]) => isUnordered(distribution));
    const random = randomStream(seed, "opening");
    this.#initial = latinHypercube(this.#space.length, INITIAL_POINTS, random);
  }

  ask(): SearchPoint | undefined {
    const { count, parallel, recall } = this.#options;
    const [points, ended] = [this.#points, this.#ended];
    const number = points.length + 1;
    if (this.#isSpent || number > count || number - parallel > ended.length) return undefined;
    const point = recall?.(number) ??
      this.#propose(number, imputeLosses(points, ended), points.slice(ended.length));
    if (point) points.push(point);
    else this.#isSpent = true;
    return point;
  }

  tell(evaluation: Evaluation): void {
    this.#ended.push(evaluation);
  }

  #pointAt(place: number[]): SearchPoint {
    return Object.fromEntries(
      this.#space.map(([name, each], at) => [name, roundedValueAt(each, place[at])]),
    );
  }

  #placeOf(point: SearchPoint): number[] {
    return this.#space.map(([name, distribution]) => coordinateOf(distribution, point[name]));
  }

  /** Point `number`, from 1. `pending` are being tried. Undefined when no new point can be found. */
  #propose(number: number, tried: Tried[], pending: SearchPoint[]): SearchPoint | undefined {
    const random = randomStream(this.#options.seed, `proposal ${number}`);
    const taken = new Set(
      [...tried.map(({ point }) => point), ...pending].map((point) => String(this.#placeOf(point))),
    );
    const fresh = (places: number[][]): number[][] =>
      places.map((place) => this.#placeOf(this.#pointAt(place))).filter((place) =>
        !taken.has(String(place))
      );
    const anywhere = fresh(Array.from({ length: CANDIDATES }, () => this.#space.map(random.next)));
    if (number <= INITIAL_POINTS || tried.length < INITIAL_POINTS / 2) {
      const [place] = [...fresh(this.#initial.slice(number - 1, number)), ...anywhere];
      return place && this.#pointAt(place);
    }
    const { improvement, parents } = this.#model(tried, pending);
    const best = (places: number[][]): number[][] =>
      places.map((place) => ({ place, improvement: improvement(place) }))
        .sort((a, b) => b.improvement - a.improvement).slice(0, PARENTS).map(({ place }) => place);
    const first = best([...anywhere, ...fresh(this.#around(parents, 0.25, random))]);
    if (first.length === 0) return undefined;
    return this.#pointAt(best([...first, ...fresh(this.#around(first, 0.08, random))])[0]);
  }

  #around(parents: number[][], step: number, random: Random): number[][] {
    return Array.from({ length: CANDIDATES }, (_, at) => {
      const reach = step * random.next();
      return parents[at % parents.length].map((u, axis) =>
        this.#unordered[axis] && random.next() < 0.25
          ? random.next()
          : reflect(u + reach * random.normal())
      );
    });
  }

  /** The expected improvement at a place, and the best places so far. */
  #model(
    tried: Tried[],
    pending: SearchPoint[],
  ): { improvement(place: number[]): number; parents: number[][] } {
    const ranked = tried.toSorted((a, b) => a.loss - b.loss || 0);
    const preferred = new Set([...ranked.slice(0, MAX_MODELLED / 2), ...tried.toReversed()]);
    const kept = [...preferred].slice(0, MAX_MODELLED);
    const points = kept.map(({ point }) => this.#placeOf(point));
    const values = warped(
      kept.map(({ loss }) => loss),
      tried.slice(0, INITIAL_POINTS).map(({ loss }) => loss),
    );
    const data = { points, values, unordered: this.#unordered };
    const hyperparameters = fitHyperparameters(data);
    const expected = new GaussianProcess(data, hyperparameters).meanFunction();
    // A pending point is taken to turn out as expected, which sends the next one elsewhere.
    const waiting = pending.map((point) => this.#placeOf(point));
    const all = {
      ...data,
      points: [...points, ...waiting],
      values: [...values, ...waiting.map(expected)],
    };
    const process = new GaussianProcess(all, hyperparameters);
    const target = Math.min(...all.points.map(expected));
    return {
      improvement: (place) => expectedImprovement(process.predict(place), target),
      parents: points.slice(0, PARENTS),
    };
  }
}

/** Trials that run side by side. It is fixed, so that the worker count cannot change the result. */
const ROUND = 4;
const FIRST_ROUND_SHARE = 1 / 3;
const WIDEST_STEP = 0.22;
const FINEST_STEP = 0.08;

/**
 * Two regimes that need several options at an extreme at once, so that an even spread of points
 * seldom finds them: a nearly linear reservoir with a long memory, and one with almost none.
 */
const CORNERS: Record<string, number>[] = [
  { spectralRadius: 0.89, inputScale: 0.15, biasScale: 0.2, leakRate: 0, features: 0, noise: 0 },
  { spectralRadius: 0.2, inputScale: 0.5, biasScale: 0.6, leakRate: 0, features: 0, noise: 0 },
];

/** Proposes `budget` points in rounds, each in the light of the points ranked so far. */
function* localRounds(
  names: string[],
  budget: number,
  seed: number,
  ranked: () => number[][],
): Generator<number[][]> {
  const random = randomStream(seed, "tune");
  const first = Math.min(budget, Math.max(ROUND, Math.round(budget * FIRST_ROUND_SHARE)));
  const spread = latinHypercube(names.length, first, random);
  const corners = CORNERS.slice(0, budget - first)
    .map((corner) => names.map((name) => corner[name] ?? random.next()));
  yield [...spread, ...corners];
  for (let done = first + corners.length; done < budget; done += ROUND) {
    const progress = (done - first) / (budget - first);
    const step = WIDEST_STEP * (FINEST_STEP / WIDEST_STEP) ** progress;
    const parents = ranked().slice(0, progress < 0.5 ? 3 : 2);
    yield Array.from(
      { length: Math.min(ROUND, budget - done) },
      (_, at) => parents[at % parents.length].map((u) => reflect(u + step * random.normal())),
    );
  }
}

/**
 * Local search in the unit cube, with an axis for each of `names`: a broad first round, then ever
 * closer to the best points so far. The first of its `count` points is null, for the defaults.
 */
export function localSampler(
  names: string[],
  count: number,
  seed: number,
): Sampler<number[] | null> {
  const points: (number[] | null)[] = [null];
  const losses: number[] = [];
  const ranked = (): number[][] =>
    [...points.keys()].slice(1).sort((a, b) => losses[a] - losses[b] || 0).map((at) => points[at]!);
  const rounds = localRounds(names, count - 1, seed, ranked);
  points.push(...rounds.next().value);
  let asked = 0;
  return {
    ask() {
      if (losses.length === points.length) points.push(...rounds.next().value ?? []);
      return asked < points.length ? points[asked++] : undefined;
    },
    tell: ({ loss = Infinity }) => void losses.push(loss),
  };
}
