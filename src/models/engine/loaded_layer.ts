import { type Arena, memory } from "../../backends/mod.ts";
import { CONSTANTS, kernels, type StepKernels } from "./kernels.ts";
import { LoadedEquations } from "./loaded_equations.ts";
import type { PackedLayer } from "./packed_layer.ts";
import type { PackedProducts } from "./packed_reservoir.ts";

/** A step gives keep·r + gain·f(z): the next state, or in continuous time the derivative. */
export interface Blend {
  keep: number;
  gain: number;
}

/** The words of a frame, and the first that describes the features. */
const [FRAME_WORDS, PRODUCT_WORDS] = [20, 15];
/** The word that holds the address of the weights. */
const WEIGHTS_WORD = 7;

function relocated(arena: Arena, offsets: Int32Array, base: number): Int32Array {
  const target = arena.copyOf(offsets);
  kernels.relocate(target.byteOffset, target.length, base);
  return target;
}

/** Makes `frame`, or a new one, write `products` of the block at `base`. Gives its address. */
export function uploadProducts(
  arena: Arena,
  products: PackedProducts,
  base: number,
  frame: Int32Array = arena.i32(FRAME_WORDS),
): number {
  const runs = relocated(arena, products.runs, base);
  // Runs hold counts among their addresses.
  for (let at = 0; at < runs.length; at += 4) {
    runs[at] = products.runs[at];
    runs[at + 3] = products.runs[at + 3];
  }
  const pairs = relocated(arena, products.pairs, base);
  frame.set([runs.byteOffset, runs.length / 4, pairs.byteOffset, pairs.length / 2], PRODUCT_WORDS);
  return frame.byteOffset;
}

/** One layer of nodes in kernel memory; kernels/reservoir/frame.ts has the layout. */
export class LoadedLayer {
  /** r. */
  readonly state: Float64Array;
  /** What the nodes read: standardised columns, or the layer below. */
  readonly input: Float64Array;
  readonly frame: Int32Array;
  readonly equations?: LoadedEquations;
  /** One discrete step with the current input. */
  readonly advance: () => void;
  readonly #step: (out: number) => void;
  readonly #arena: Arena;
  readonly #padded: number;
  #blended?: Float64Array;

  constructor(
    arena: Arena,
    routines: StepKernels,
    packed: PackedLayer,
    block: Float64Array,
    blend: Blend,
  ) {
    const { padded, nodes, inputs, orthogonal } = packed;
    block[padded + inputs] = 1;
    this.state = block.subarray(0, nodes);
    this.input = block.subarray(padded, padded + inputs);
    [this.#arena, this.#padded] = [arena, padded];
    this.frame = uploadLayer(arena, packed, blend, block.byteOffset, routines !== kernels);
    const rates = uploadRates(arena, packed, blend, 1);
    const [step, frame] = [routines[packed.precision === "f64" ? "step64" : "step32"], this.frame];
    const [address, own] = [frame.byteOffset, block.byteOffset];
    this.#step = (out) => step(address, out);
    if (packed.equations) {
      const equations = this.equations = new LoadedEquations(arena, packed.equations, {
        r: this.state,
        activations: block.subarray(packed.activationsOffset / 8).subarray(0, nodes),
        timeConstant: blend.gain,
        loadSum(sum) {
          const frame = uploadLayer(arena, sum, blend, own, routines !== kernels);
          const at = frame.byteOffset;
          const weights = new Float64Array(
            memory.buffer,
            frame[WEIGHTS_WORD] >>> 0,
            sum.weights.length,
          );
          return { weights, run: () => routines.sum64(at) };
        },
      });
      this.advance = () => equations.advance();
    } else if (nodes === 0) this.advance = () => {};
    else if (!rates) this.advance = () => step(address, own);
    else {
      const matrix = orthogonal && arena.copyOf(orthogonal).byteOffset;
      const kept = orthogonal ? arena.f64(padded).byteOffset : own;
      this.advance = () => {
        if (matrix) routines.readOut(matrix, own, padded, nodes, kept);
        routines.mix(own, kept, this.blended().byteOffset, rates, padded);
      };
    }
  }

  /** keep·r + gain·f(z) without changing r, valid until the next call. */
  blended(): Float64Array {
    this.#blended ??= this.#arena.f64(this.#padded).subarray(0, this.state.length);
    this.#step(this.#blended.byteOffset);
    return this.#blended;
  }
}

/** Whether a layer's step gives f(z) alone, which `mix` then blends with r. */
const mixesItself = ({ leakRates, orthogonal }: PackedLayer): boolean =>
  Boolean(leakRates || orthogonal);

/** The address of the rates for `mix`, each repeated for `lanes` states; 0 if the step blends. */
export function uploadRates(
  arena: Arena,
  packed: PackedLayer,
  blend: Blend,
  lanes: number,
): number {
  if (!mixesItself(packed)) return 0;
  const rates = arena.f64(packed.padded * lanes);
  for (let at = 0; at < packed.nodes * lanes; at++) {
    rates[at] = packed.leakRates?.[Math.floor(at / lanes)] ?? blend.gain;
  }
  return rates.byteOffset;
}

/** Copies a layer into kernel memory, and gives its frame for the block at `base`. */
export function uploadLayer(
  arena: Arena,
  packed: PackedLayer,
  blend: Blend,
  base: number,
  byOffset: boolean,
): Int32Array {
  const { keep, gain } = mixesItself(packed) ? { keep: 0, gain: 1 } : blend;
  // Native code and batches find their operands by offset.
  const indices = (offsets: Int32Array): Int32Array =>
    byOffset ? arena.copyOf(offsets) : relocated(arena, offsets, base);
  // Slice heads hold counts among their addresses.
  const heads = indices(packed.sliceHeads);
  for (let at = 0; at < heads.length; at += 9) heads[at] = packed.sliceHeads[at];
  const frame = arena.i32(FRAME_WORDS);
  new Float64Array(frame.buffer, frame.byteOffset, 2).set([keep, gain]);
  frame.set([
    packed.padded / 8,
    heads.byteOffset,
    indices(packed.operands).byteOffset,
    arena.copyOf(packed.weights).byteOffset,
    packed.denseInputs,
    packed.squared ? arena.copyOf(packed.squared).byteOffset : 0,
    base,
    packed.vectorLength,
    base + packed.workingOffset,
    base + packed.activationsOffset,
    CONSTANTS,
  ], 4);
  return frame;
}
