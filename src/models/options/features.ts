/** What a readout sees. Each feature says its own width, what it needs and how large it gets. */
import { CisternError, show } from "../../support/mod.ts";
import type { FeatureFunction } from "./extensions.ts";

/** The built-in feature maps. */
export const FEATURE_NAMES = [
  "linear_r",
  "linear_and_square_r",
  "output_bias",
  "bias_and_square_r",
  "extended",
  "quadratic",
  "nlat1",
  "nlat2",
  "nlat3",
] as const;

/** The canonical name of a built-in feature map. */
export type FeatureName = (typeof FEATURE_NAMES)[number];

/** The rows at these lags, newest first, and the products of the first `productLags` of them. */
export interface DelayFeature {
  kind: "delays";
  lags: number[];
  /** The highest degree of a product; 1 for none. */
  degree: number;
  productLags: number;
}

/** A sine and a cosine for each of the first harmonics of a period. */
export interface SeasonFeature {
  kind: "season";
  period: number;
  harmonics: number;
  /** Also the products of the first waves with the rows at so many of the first lags. */
  productLags?: number;
}

/** The harmonics in those products. Weights vary slowly over a season. */
const PRODUCT_HARMONICS = 2;

/** One part of φ, as plain data unless it is a user's function. */
export type Feature =
  | FeatureName
  | FeatureFunction
  | DelayFeature
  | SeasonFeature
  | { kind: "knowledge" };

/**
 * The sizes of r and u. The last `foreseen` entries of u are not data: they are a user's `knowledge`,
 * or the outputs that `feedback` brings back.
 */
export interface VectorShape {
  nodes: number;
  inputs: number;
  foreseen?: number;
}

/** Pairs of entries of v. */
export interface Products {
  left: number[];
  right: number[];
}

/**
 * Every built-in feature is a product v[left]·v[right] of two entries of one vector, so one kernel
 * and one exporter serve them all. A plain entry has `right` at the constant. The vector is
 *
 *     v = [r, u, 1, the rows at `lags`, the `monomials`, the waves of `seasons`]
 *
 * where each monomial is the product of two entries before it.
 */
export interface FeatureTable extends Products {
  lags: number[];
  monomials: Products;
  seasons: SeasonFeature[];
}

/** What a feature reads besides r. */
export type Need = "the last input row" | "earlier rows" | "the place in the season";

/** A run of features. */
interface Term {
  width(shape: VectorShape): number;
  /**
   * The two entries of v whose product is feature `at`. The second is the constant if omitted.
   * `next` is the first entry that no earlier term has taken.
   */
  factors?(at: number, shape: VectorShape, next: number): [number, number?];
  needs?: Need;
  /** The power of the inputs that it grows with. */
  degree?: number;
}

const ofNodes = (factors: Term["factors"]): Term => ({ width: ({ nodes }) => nodes, factors });
const mixes = (node: number): boolean => node % 2 === 0 && node >= 2;
const dataColumns = ({ inputs, foreseen = 0 }: VectorShape): number => inputs - foreseen;

const LINEAR = ofNodes((i) => [i]);
const SQUARES = ofNodes((i) => [i, i]);
const CONSTANT: Term = { width: () => 1, factors: (_, { nodes, inputs }) => [nodes + inputs] };
const INPUT: Term = {
  width: dataColumns,
  factors: (column, { nodes }) => [nodes + column],
  needs: "the last input row",
  degree: 1,
};
const KNOWLEDGE: Term = {
  ...INPUT,
  width: ({ foreseen = 0 }) => foreseen,
  factors: (column, shape) => [shape.nodes + dataColumns(shape) + column],
};

const TERMS: Record<FeatureName, Term[]> = {
  linear_r: [LINEAR],
  linear_and_square_r: [LINEAR, SQUARES],
  output_bias: [LINEAR, CONSTANT],
  bias_and_square_r: [LINEAR, SQUARES, CONSTANT],
  extended: [CONSTANT, INPUT, LINEAR],
  quadratic: [ofNodes((i) => i % 2 === 1 ? [i, i] : [i])],
  nlat1: [ofNodes((i) => i % 2 === 0 ? [i, i] : [i])],
  nlat2: [ofNodes((i) => mixes(i) ? [i - 1, i - 2] : [i])],
  nlat3: [ofNodes((i, { nodes }) => mixes(i) && i <= nodes - 2 ? [i - 1, i + 1] : [i])],
};

/** How many products of exactly `degree` of `count` values there are. */
export function monomialCount(count: number, degree: number): number {
  let ways = 1;
  for (let taken = 1; taken <= degree; taken++) ways = ways * (count + taken - 1) / taken;
  return Math.round(ways);
}

/** A season's waves, and any products of them with past rows: a periodic autoregression. */
function seasonTerms({ harmonics, productLags }: SeasonFeature): Term[] {
  const waves: Term = { width: () => 2 * harmonics, needs: "the place in the season" };
  const perValue = 2 * Math.min(harmonics, PRODUCT_HARMONICS);
  if (!productLags) return [waves];
  return [waves, {
    width: (shape) => productLags * dataColumns(shape) * perValue,
    factors: (at, { nodes, inputs }, next) => [
      nodes + inputs + 1 + Math.floor(at / perValue),
      next - 2 * harmonics + at % perValue,
    ],
    needs: "the place in the season",
    degree: 1,
  }];
}

/** Terms without `factors` are the entries of v after the constant, in order. */
function featureTerms(feature: Feature): Term[] {
  if (typeof feature === "function") return [];
  if (typeof feature === "string") return TERMS[feature];
  if (feature.kind === "knowledge") return [KNOWLEDGE];
  if (feature.kind === "season") return seasonTerms(feature);
  const { lags, degree: length, productLags } = feature;
  return Array.from({ length }, (_, below) => ({
    width: (shape) =>
      monomialCount((below ? productLags : lags.length) * dataColumns(shape), below + 1),
    needs: lags.some(Boolean) ? "earlier rows" : "the last input row",
    degree: below + 1,
  }));
}

/** How many values a feature gives. A user's function is asked, once. */
export function featureWidth(feature: Feature, shape: VectorShape): number {
  if (typeof feature !== "function") {
    return featureTerms(feature).reduce((sum, term) => sum + term.width(shape), 0);
  }
  const sample = feature(new Float64Array(shape.nodes), new Float64Array(shape.inputs));
  if (sample?.length > 0) return sample.length;
  throw new CisternError(`A feature function must return an array, got ${show(sample)}`);
}

/** What built-in features read besides r. */
export function featureNeeds(features: readonly Feature[]): Need[] {
  return [...new Set(features.flatMap(featureTerms).flatMap(({ needs }) => needs ?? []))];
}

/** The furthest row back that any of `features` reads. */
export function maxLag(features: readonly Feature[]): number {
  return features.flatMap((each) => typeof each === "object" && "lags" in each ? each.lags : [])
    .reduce((most, lag) => Math.max(most, lag), 0);
}

/** An estimate of the sum of a feature's squares, when no input exceeds `reach` in magnitude. */
export function featureSize(feature: Feature, shape: VectorShape, reach: number): number {
  const ofState = typeof feature === "object" ? 0 : Math.max(1, shape.nodes);
  return featureTerms(feature).filter(({ needs }) => needs)
    .reduce((sum, { width, degree = 0 }) => sum + width(shape) * reach ** (2 * degree), ofState);
}

/**
 * The products of up to `degree` of the `count` entries of v from `first` on, by degree and then in
 * lexicographic order. They are the entries from `at` on.
 */
function listMonomials(first: number, count: number, degree: number, at: number): Products {
  const products: Products = { left: [], right: [] };
  // Where the monomials of the degree below begin to have no factor before each value.
  let starts = Array.from({ length: count }, (_, value) => first + value);
  for (let reached = 1, end = first + count; reached < degree; reached++) {
    starts = starts.map((start, value) => {
      const own = at + products.left.length;
      for (let entry = start; entry < end; entry++) {
        products.left.push(entry);
        products.right.push(first + value);
      }
      return own;
    });
    end = at + products.left.length;
  }
  return products;
}

/** The built-in ones among `features`. Any delays must come before the seasons. */
export function featureTable(features: readonly Feature[], shape: VectorShape): FeatureTable {
  const one = shape.nodes + shape.inputs;
  const [left, right]: number[][] = [[], []];
  let next = one + 1;
  for (const term of features.flatMap(featureTerms)) {
    for (let at = 0, width = term.width(shape); at < width; at++) {
      const [first, second = one] = term.factors?.(at, shape, next) ?? [next++];
      left.push(first);
      right.push(second);
    }
  }
  const parts = features.filter((feature) => typeof feature === "object");
  const { lags = [], degree = 1, productLags = 0 } = parts.find((part) => part.kind === "delays") ??
    {};
  const columns = dataColumns(shape);
  return {
    left,
    right,
    lags,
    monomials: listMonomials(
      one + 1,
      productLags * columns,
      degree,
      one + 1 + lags.length * columns,
    ),
    seasons: parts.filter((part) => part.kind === "season"),
  };
}
