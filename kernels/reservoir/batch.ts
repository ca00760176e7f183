// Eight states of one reservoir at once. Each value of a lone block becomes eight side by side, so
// every offset grows eightfold, and an operand is a plain load. Each lane takes the operations of
// the lone kernels in their order, and so has their bits. The frame holds offsets, not addresses.
// deno-lint-ignore verbatim-module-syntax -- AssemblyScript has no `import type`
import { Frame, HEAD_BYTES } from "./frame";
import { narrow, widen } from "./step";
import { tanh32, tanh64 } from "./tanh";

const BATCH: usize = 8;

/** Stores keep·r + gain·f(z) in f64, for vector `part` of a node. */
function finish<T>(
  z: v128,
  part: usize,
  squared: bool,
  keep: v128,
  gain: v128,
  r: usize,
  out: usize,
  table: usize,
): void {
  let f = sizeof<T>() == 8 ? inline.always(tanh64(z, table)) : inline.always(tanh32(z, table));
  if (squared) f = v128.mul<T>(f, f);
  const next = v128.relaxed_madd<T>(keep, v128.load(r + 16 * part), v128.mul<T>(gain, f));
  if (sizeof<T>() == 8) v128.store(out + 16 * part, next);
  else widen(next, out + 32 * part);
}

function stepBatch<T>(frame: Frame, from: usize, to: usize): void {
  const size = sizeof<T>(), pitch = BATCH * size, wide = size == 8;
  const working = from + BATCH * frame.working, table = frame.constants;
  if (!wide) narrow(from, working, BATCH * <usize> frame.vectorLength);
  const keep = v128.splat<T>(<T> frame.keep), gain = v128.splat<T>(<T> frame.gain);
  const inputs = working + <usize> frame.slices * 8 * pitch;
  const inputsEnd = inputs + <usize> frame.denseInputs * pitch;
  const activations = frame.activations, marks = frame.squared;
  let operands = frame.operands, weights = frame.weights;
  const end = frame.sliceHeads + <usize> frame.slices * HEAD_BYTES;
  for (let head = frame.sliceHeads; head < end; head += HEAD_BYTES) {
    const length: usize = load<u32>(head), stop = operands + 32 * length;
    for (let row: usize = 0; row < 8; row++) {
      let weight = weights + row * size;
      let a = v128.load_splat<T>(weight), b = a, c = a, d = a;
      for (let input = inputs, at = operands + 4 * row; at < stop || input < inputsEnd;) {
        let x = input;
        if (input < inputsEnd) input += pitch;
        else {
          x = from + BATCH * load<u32>(at);
          at += 32;
        }
        const w = v128.load_splat<T>(weight += 8 * size);
        a = v128.relaxed_madd<T>(w, v128.load(x, 0), a);
        b = v128.relaxed_madd<T>(w, v128.load(x, 16), b);
        if (wide) {
          c = v128.relaxed_madd<T>(w, v128.load(x, 32), c);
          d = v128.relaxed_madd<T>(w, v128.load(x, 48), d);
        }
      }
      const node = load<u32>(head + 4 * row, 4) - activations;
      const squared = marks != 0 && load<u32>(marks + node) != 0;
      const r = working + BATCH * node, out = to + node * (64 / size);
      inline.always(finish<T>(a, 0, squared, keep, gain, r, out, table));
      inline.always(finish<T>(b, 1, squared, keep, gain, r, out, table));
      if (wide) {
        inline.always(finish<T>(c, 2, squared, keep, gain, r, out, table));
        inline.always(finish<T>(d, 3, squared, keep, gain, r, out, table));
      }
    }
    operands = stop;
    weights += (1 + <usize> frame.denseInputs + length) * 8 * size;
  }
}

/** Writes the next r of the block at `from` to another, at `to`. */
export function stepBatch64(frame: Frame, from: usize, to: usize): void {
  stepBatch<f64>(frame, from, to);
}

export function stepBatch32(frame: Frame, from: usize, to: usize): void {
  stepBatch<f32>(frame, from, to);
}
