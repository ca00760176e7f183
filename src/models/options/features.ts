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

/** One part of φ, as plain data unless it is a user's function. */
export type Feature = FeatureName | FeatureFunction;

/** The sizes of r and u in the vector v = [r, u, 1]. */
export interface VectorShape {
  nodes: number;
  inputs: number;
}

/**
 * Every built-in feature is a product v[left]·v[right] of two entries of v, so one kernel and one
 * exporter serve them all. A plain entry has `right` at the constant.
 */
export interface FeatureTable {
  left: number[];
  right: number[];
}

/** A run of features. */
interface Term {
  width(shape: VectorShape): number;
  /** The two entries of v whose product is feature `at`. The second is the constant if omitted. */
  factors(at: number, shape: VectorShape): [number, number?];
  /** Set where it reads more than r. */
  needs?: "input";
}

const ofNodes = (factors: Term["factors"]): Term => ({ width: ({ nodes }) => nodes, factors });
const mixes = (node: number): boolean => node % 2 === 0 && node >= 2;

const LINEAR = ofNodes((i) => [i]);
const SQUARES = ofNodes((i) => [i, i]);
const CONSTANT: Term = { width: () => 1, factors: (_, { nodes, inputs }) => [nodes + inputs] };
const INPUT: Term = {
  width: ({ inputs }) => inputs,
  factors: (column, { nodes }) => [nodes + column],
  needs: "input",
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

const termsOf = (feature: Feature): Term[] => typeof feature === "function" ? [] : TERMS[feature];

/** How many values a feature gives. A user's function is asked, once. */
export function featureWidth(feature: Feature, shape: VectorShape): number {
  if (typeof feature !== "function") {
    return termsOf(feature).reduce((sum, term) => sum + term.width(shape), 0);
  }
  const sample = feature(new Float64Array(shape.nodes), new Float64Array(shape.inputs));
  if (sample?.length > 0) return sample.length;
  throw new CisternError(`A feature function must return an array, got ${show(sample)}`);
}

/** Whether a built-in feature reads the input row, so that r alone does not decide the output. */
export function readsInput(feature: Feature): boolean {
  return termsOf(feature).some(({ needs }) => needs);
}

/** An estimate of the sum of a feature's squares, when no input exceeds `reach` in magnitude. */
export function featureSize(feature: Feature, shape: VectorShape, reach: number): number {
  return shape.nodes + (readsInput(feature) ? shape.inputs * reach ** 2 : 0);
}

/** The products that make up the built-in ones among `features`. */
export function featureTable(features: readonly Feature[], shape: VectorShape): FeatureTable {
  const table: FeatureTable = { left: [], right: [] };
  for (const term of features.flatMap(termsOf)) {
    for (let at = 0, width = term.width(shape); at < width; at++) {
      const [left, right = shape.nodes + shape.inputs] = term.factors(at, shape);
      table.left.push(left);
      table.right.push(right);
    }
  }
  return table;
}
