/** Chooses the next point of a search in the light of the earlier ones: Bayesian optimisation. */
import { quantile } from "../numerics/mod.ts";
import { type Random, randomStream } from "../support/mod.ts";
import { fitHyperparameters, GaussianProcess } from "./gaussian_process.ts";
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

/** A point that has been tried. Less loss is better, and a failure's is infinite. */
export interface Tried {
  point: SearchPoint;
  loss: number;
}

/** Points that cover the space evenly, before any is chosen by the model. */
const OPENING = 8;
/** The model costs the cube of this, so of more points it takes the best and the latest. */
const MOST_MODELLED = 100;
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
 * logarithms, and none as worse than most of the `opening`, since how badly a point fails is noise.
 */
function warped(losses: number[], opening: number[]): number[] {
  const finite = losses.filter(Number.isFinite);
  const [least, worst] = [Math.min(...finite), Math.max(...finite)];
  const usual = quantile(opening, 0.75);
  const ceiling = usual > least ? Math.min(usual, worst) : worst;
  // Failures must still differ from the only value that there is.
  if (!(ceiling > least)) return losses.map((loss) => Number(loss > least));
  return losses.map((loss) => Math.min(loss, ceiling)).map((loss) =>
    least > 0 ? Math.log(loss) : loss
  );
}

/**
 * Fits a Gaussian process to the losses, and proposes the point with the greatest expected
 * improvement. A proposal depends only on the seed, its number and the points that it is shown.
 */
export class Sampler {
  readonly #space: [name: string, Distribution][];
  readonly #seed: number;
  readonly #unordered: boolean[];
  readonly #opening: number[][];

  constructor(space: Record<string, Distribution>, seed: number) {
    this.#space = Object.entries(space).sort(([a], [b]) => a < b ? -1 : 1);
    this.#seed = seed;
    this.#unordered = this.#space.map(([, distribution]) => isUnordered(distribution));
    this.#opening = latinHypercube(this.#space.length, OPENING, randomStream(seed, "opening"));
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
  propose(number: number, tried: Tried[], pending: SearchPoint[]): SearchPoint | undefined {
    const random = randomStream(this.#seed, `proposal ${number}`);
    const taken = new Set(
      [...tried.map(({ point }) => point), ...pending].map((point) => String(this.#placeOf(point))),
    );
    const fresh = (places: number[][]): number[][] =>
      places.map((place) => this.#placeOf(this.#pointAt(place))).filter((place) =>
        !taken.has(String(place))
      );
    const anywhere = fresh(Array.from({ length: CANDIDATES }, () => this.#space.map(random.next)));
    if (number <= OPENING || tried.length < OPENING / 2) {
      const [place] = [...fresh(this.#opening.slice(number - 1, number)), ...anywhere];
      return place && this.#pointAt(place);
    }
    const { promise, parents } = this.#model(tried, pending);
    const best = (places: number[][]): number[][] =>
      places.map((place) => ({ place, promise: promise(place) }))
        .sort((a, b) => b.promise - a.promise).slice(0, PARENTS).map(({ place }) => place);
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

  /** How much a place promises, and the best places so far. */
  #model(
    tried: Tried[],
    pending: SearchPoint[],
  ): { promise(place: number[]): number; parents: number[][] } {
    const ranked = tried.toSorted((a, b) => a.loss - b.loss || 0);
    const kept = [...new Set([...ranked.slice(0, MOST_MODELLED / 2), ...tried.toReversed()])].slice(
      0,
      MOST_MODELLED,
    );
    const points = kept.map(({ point }) => this.#placeOf(point));
    const values = warped(
      kept.map(({ loss }) => loss),
      tried.slice(0, OPENING).map(({ loss }) => loss),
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
      promise: (place) => expectedImprovement(process.predict(place), target),
      parents: points.slice(0, PARENTS),
    };
  }
}
