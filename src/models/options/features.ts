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

/**
 * Every built-in feature is a product v[left]·v[right] of two entries of v = [r, u, 1], so one
 * kernel and one exporter serve them all. A plain entry has `right` at the constant.
 */
export interface FeatureTable {
  left: Int32Array;
  right: Int32Array;
}

/** The products that make up the named maps, for `nodes` states and `inputs` input columns. */
export function featureTable(
  names: readonly FeatureName[],
  nodes: number,
  inputs: number,
): FeatureTable {
  const one = nodes + inputs;
  const left: number[] = [];
  const right: number[] = [];
  const add = (first: number, second: number = one): void => {
    left.push(first);
    right.push(second);
  };
  const eachNode = (feature: (node: number) => void): void => {
    for (let node = 0; node < nodes; node++) feature(node);
  };
  const linear = (): void => eachNode((i) => add(i));
  const squares = (): void => eachNode((i) => add(i, i));
  const constant = (): void => add(one);
  const input = (): void => {
    for (let column = 0; column < inputs; column++) add(nodes + column);
  };
  const mixes = (i: number): boolean => i % 2 === 0 && i >= 2;
  const parts: Record<FeatureName, (() => void)[]> = {
    linear_r: [linear],
    linear_and_square_r: [linear, squares],
    output_bias: [linear, constant],
    bias_and_square_r: [linear, squares, constant],
    extended: [constant, input, linear],
    quadratic: [() => eachNode((i) => add(i, i % 2 === 1 ? i : one))],
    nlat1: [() => eachNode((i) => add(i, i % 2 === 0 ? i : one))],
    nlat2: [() => eachNode((i) => mixes(i) ? add(i - 1, i - 2) : add(i))],
    nlat3: [() => eachNode((i) => mixes(i) && i <= nodes - 2 ? add(i - 1, i + 1) : add(i))],
  };
  for (const name of names) parts[name].forEach((part) => part());
  return { left: Int32Array.from(left), right: Int32Array.from(right) };
}
