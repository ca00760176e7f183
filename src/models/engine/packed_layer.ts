/** Rearranges a layer's weights for the kernels; kernels/reservoir/frame.ts has the layout. */
import { roundUp } from "../../support/mod.ts";
import type { Layer } from "../structure/parts.ts";
import type { PackedEquations } from "./packed_equations.ts";

/** The number type of the reservoir step. */
export type Precision = "f64" | "f32";

const SLICE = 8;

/**
 * A layer in the kernels' layout, as plain arrays that a Worker can be sent. Addresses are byte
 * offsets into a block that holds [r, u, 1] in f64, the same in the working precision, and f(z).
 */
export interface PackedLayer {
  precision: Precision;
  nodes: number;
  /** `nodes` rounded up to whole vectors in either precision. */
  padded: number;
  inputs: number;
  denseInputs: number;
  /** The length of [r, u, 1], with padding. */
  vectorLength: number;
  workingOffset: number;
  activationsOffset: number;
  sliceHeads: Int32Array;
  operands: Int32Array;
  weights: Float64Array | Float32Array;
  squared: Int32Array | null;
  leakRates?: Float64Array;
  /** In rows of `padded` values. */
  orthogonal?: Float64Array;
  /** If they were asked for: where among `weights` each value of W is. */
  networkPlaces?: Int32Array;
  /** What takes the place of the built-in step. */
  equations?: PackedEquations;
}

export function packLayer(
  layer: Layer,
  precision: Precision,
  { withPlaces = false } = {},
): PackedLayer {
  const nodes = layer.network.rows;
  const inputs = layer.input.columns;
  const padded = roundUp(nodes, 16);
  const vectorLength = padded + roundUp(inputs + 1, 16);
  const width = precision === "f64" ? 8 : 4;
  const workingOffset = precision === "f64" ? 0 : vectorLength * 8;
  // A gathered entry costs about four dense ones.
  const denseInputs = 4 * layer.input.nnz >= nodes * inputs ? inputs : 0;
  const shape = {
    precision,
    nodes,
    padded,
    inputs,
    denseInputs,
    vectorLength,
    workingOffset,
    activationsOffset: workingOffset + vectorLength * width,
  };
  const networkPlaces = withPlaces ? new Int32Array(layer.network.nnz) : undefined;
  return {
    ...shape,
    ...packSlices(layer, shape, networkPlaces),
    networkPlaces,
    squared: packMask(layer.squared, padded, width / 4),
    leakRates: layer.leakRates,
    orthogonal: layer.orthogonal &&
      new Float64Array(nodes * padded).map((_, at) =>
        at % padded < nodes ? layer.orthogonal![Math.floor(at / padded) * nodes + at % padded] : 0
      ),
  };
}

type Shape = Pick<
  PackedLayer,
  "precision" | "padded" | "denseInputs" | "workingOffset" | "activationsOffset"
>;

function packSlices(
  { network, input, bias }: Layer,
  { precision, padded, denseInputs, workingOffset, activationsOffset }: Shape,
  networkPlaces?: Int32Array,
): Pick<PackedLayer, "sliceHeads" | "operands" | "weights"> {
  const width = precision === "f64" ? 8 : 4;
  const sources = (denseInputs ? [network] : [network, input]).map((matrix, index) => ({
    offsets: matrix.rowOffsets,
    columns: matrix.columnIndices,
    values: matrix.values,
    first: index * padded,
  }));
  const lengths = new Int32Array(padded);
  for (const { offsets } of sources) {
    for (let row = 0; row < network.rows; row++) lengths[row] += offsets[row + 1] - offsets[row];
  }
  const order = Array.from(lengths.keys()).sort((a, b) => lengths[b] - lengths[a]);
  let total = 0;
  for (let first = 0; first < padded; first += SLICE) total += SLICE * lengths[order[first]];

  const sliceHeads = new Int32Array(padded / SLICE * (SLICE + 1));
  // Padding multiplies zero by the constant 1, which unlike a state is always finite.
  const operands = new Int32Array(total).fill(workingOffset + (padded + input.columns) * width);
  const drive = 1 + denseInputs;
  const weights = new (precision === "f64" ? Float64Array : Float32Array)(total + drive * padded);
  const { rowOffsets, columnIndices, values: inputWeights } = input;
  for (let first = 0, head = 0, start = 0; first < padded; first += SLICE) {
    sliceHeads[head++] = lengths[order[first]];
    const [before, after] = [drive * first, drive * (first + SLICE)];
    for (let lane = 0; lane < SLICE; lane++) {
      const row = order[first + lane];
      sliceHeads[head++] = activationsOffset + row * width;
      if (row >= network.rows) continue;
      let at = start + lane;
      weights[before + at] = bias[row];
      for (let entry = rowOffsets[row]; denseInputs && entry < rowOffsets[row + 1]; entry++) {
        weights[before + at + (1 + columnIndices[entry]) * SLICE] = inputWeights[entry];
      }
      for (const { offsets, columns, values, first } of sources) {
        for (let entry = offsets[row]; entry < offsets[row + 1]; entry++, at += SLICE) {
          operands[at] = workingOffset + (first + columns[entry]) * width;
          weights[after + at] = values[entry];
          if (networkPlaces && first === 0) networkPlaces[entry] = after + at;
        }
      }
    }
    start += SLICE * lengths[order[first]];
  }
  return { sliceHeads, operands, weights };
}

function packMask(marks: Uint8Array, padded: number, words: number): Int32Array | null {
  if (!marks.includes(1)) return null;
  return Int32Array.from({ length: padded * words }, (_, at) => -marks[Math.floor(at / words)]);
}
