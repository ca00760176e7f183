import { z } from "../deps/zod.ts";
import { CsrMatrix } from "../linalg/mod.ts";
import { CisternError, drawSeed, type Random, randomStream } from "../support/mod.ts";
import { finite, givenOptions, nonNegative, rule, type Rules, whole } from "../support/options.ts";
import { checkEntries, checkNodes } from "./checks.ts";
import { distinctBelow } from "./topologies.ts";

/**
 * Which inputs a node reads: all (`dense`), one at random (`sparse`), one by its place among the
 * nodes (`ordered`), or that number of them at random.
 */
export type InputLayout = "dense" | "sparse" | "ordered" | number;

/** What `createInputMatrix` takes. */
export interface InputMatrixOptions {
  /** The number of rows. Default 500. */
  nodes?: number;
  /** The number of columns. Default 1. */
  inputs?: number;
  /** Weights are uniform on ± this. Default 1. */
  inputScale?: number;
  /** Default `dense`. */
  inputLayout?: InputLayout;
  /** Fixes the draw. Default: a fresh one. */
  seed?: number;
}

const LAYOUTS = ["dense", "sparse", "ordered"];
const layoutRule = rule("dense, sparse, ordered or a count of at least 1", LAYOUTS);

export const INPUT_MATRIX_RULES: Rules<InputMatrixOptions> = {
  nodes: whole(1),
  inputs: whole(1),
  inputScale: nonNegative,
  inputLayout: z.union([z.enum(LAYOUTS), z.int(layoutRule).min(1)], layoutRule),
  seed: finite,
};

const PEER_NAMES = {
  n_dim: "nodes",
  x_dim: "inputs",
  w_in_scale: "inputScale",
  w_in_sparse: "inputLayout",
  w_in_ordered: "inputLayout",
};

function entriesPerRow(layout: InputLayout, inputs: number): number {
  if (typeof layout !== "number") return layout === "dense" ? inputs : 1;
  if (layout <= inputs) return layout;
  throw new CisternError(
    `inputLayout asks for ${layout} inputs for each node, but there are only ${inputs}`,
  );
}

/** Consecutive blocks of nodes, one for each input, the larger blocks first. */
function orderedColumns(nodes: number, inputs: number): Uint32Array {
  const columns = new Uint32Array(nodes);
  for (let input = 0, start = 0; start < nodes; input++) {
    const size = Math.ceil((nodes - start) / (inputs - input));
    columns.fill(input, start, start += size);
  }
  return columns;
}

function randomColumns(nodes: number, inputs: number, count: number, random: Random): Uint32Array {
  const columns = new Uint32Array(nodes * count);
  if (count === inputs) return columns.map((_, at) => at % inputs);
  for (let row = 0; row < nodes; row++) {
    columns.set([...distinctBelow(inputs, count, random)].sort((a, b) => a - b), row * count);
  }
  return columns;
}

/**
 * Draws a reservoir's input matrix W_in, of `nodes` rows and `inputs` columns, with weights
 * uniform on ±`inputScale`. Changing the scale alone rescales the same draw.
 *
 * ```ts
 * import { createInputMatrix } from "../mod.ts";
 *
 * createInputMatrix({ nodes: 6, inputs: 3, inputLayout: "ordered", seed: 1 }).toArray();
 * ```
 */
export function createInputMatrix(options: InputMatrixOptions = {}): CsrMatrix {
  options = givenOptions("createInputMatrix", options, INPUT_MATRIX_RULES, PEER_NAMES);
  const { inputs = 1, inputScale = 1, inputLayout = "dense", seed = drawSeed() } = options;
  const nodes = checkNodes(options.nodes);
  const count = entriesPerRow(inputLayout, inputs);
  checkEntries("An input matrix", nodes * count, "Lower nodes, or use a sparser inputLayout.");
  const weights = randomStream(seed, "input weights");
  return CsrMatrix.fromArrays({
    columns: inputs,
    rowOffsets: new Uint32Array(nodes + 1).map((_, row) => row * count),
    columnIndices: inputLayout === "ordered"
      ? orderedColumns(nodes, inputs)
      : randomColumns(nodes, inputs, count, randomStream(seed, "input columns")),
    values: new Float64Array(nodes * count).map(() => weights.symmetric(inputScale)),
  });
}
