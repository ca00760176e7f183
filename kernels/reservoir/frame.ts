/** The size of one of `sliceHeads`. */
export const HEAD_BYTES: usize = 36;

/**
 * One loaded layer: counts and addresses, in the order that src/models/engine/loaded_layer.ts writes
 * them and kernels/native/frame.h repeats. Nodes are padded to a multiple of 16, and sliced by eight.
 */
// @ts-ignore: decorator
@unmanaged
export class Frame {
  /** The step gives keep·r + gain·f(z). */
  keep: f64;
  gain: f64;
  slices: i32;
  /** For each slice, its number of entries per row, then the addresses of its eight results. */
  sliceHeads: usize;
  /** For each slice and entry position, the addresses of eight operands. */
  operands: usize;
  /** For each slice: eight biases, eight weights for each dense input, and eight for each entry. */
  weights: usize;
  denseInputs: i32;
  /** A lane mask of the nodes that square their activation, or 0. */
  squared: usize;
  /** [r, u, 1] in f64. */
  vector: usize;
  vectorLength: i32;
  /** The same in the working precision; in f64 it is `vector` itself. */
  working: usize;
  /** f(z), in the working precision. */
  activations: usize;
  constants: usize;
  /** Runs of features: a count, the left address, the right address and the right stride. */
  runs: usize;
  runCount: i32;
  /** Address pairs for features that form no long runs. */
  pairs: usize;
  pairCount: i32;
}
