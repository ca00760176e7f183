// tanh(W·r + W_in·u + b), over slices of eight rows. Rows of equal length share a slice, so the
// inner loop has no tails and its trip counts are predictable. The gathers keep the load units
// busy and tanh the arithmetic ones, so doing both in one loop lets them overlap.
// deno-lint-ignore verbatim-module-syntax -- AssemblyScript has no `import type`
import { Frame, HEAD_BYTES } from "./frame";
import { tanh32, tanh64 } from "./tanh";

// Deno checks the bounds of every load, so addresses are read two at a time.

function gather64(addresses: usize): v128 {
  const both = load<u64>(addresses);
  return v128.load64_lane(<usize> (both >> 32), v128.load64_zero(<usize> both), 1);
}

function gather32(addresses: usize): v128 {
  const low = load<u64>(addresses), high = load<u64>(addresses, 8);
  const half = v128.load32_lane(<usize> (low >> 32), v128.load32_zero(<usize> low), 1);
  return v128.load32_lane(<usize> (high >> 32), v128.load32_lane(<usize> high, half, 2), 3);
}

function scatter64(addresses: usize, values: v128): void {
  const both = load<u64>(addresses);
  v128.store64_lane(<usize> both, values, 0);
  v128.store64_lane(<usize> (both >> 32), values, 1);
}

function scatter32(addresses: usize, values: v128): void {
  const low = load<u64>(addresses), high = load<u64>(addresses, 8);
  v128.store32_lane(<usize> low, values, 0);
  v128.store32_lane(<usize> (low >> 32), values, 1);
  v128.store32_lane(<usize> high, values, 2);
  v128.store32_lane(<usize> (high >> 32), values, 3);
}

function sumSlices64(frame: Frame, withTanh: bool): void {
  let at = frame.operands, weights = frame.weights;
  const table = frame.constants;
  const inputs = frame.working + <usize> frame.slices * 64;
  const inputsEnd = inputs + <usize> frame.denseInputs * 8;
  const end = frame.sliceHeads + <usize> frame.slices * HEAD_BYTES;
  for (let head = frame.sliceHeads; head < end; head += HEAD_BYTES) {
    let a = v128.load(weights, 0), b = v128.load(weights, 16);
    let c = v128.load(weights, 32), d = v128.load(weights, 48);
    weights += 64;
    for (let input = inputs; input < inputsEnd; input += 8, weights += 64) {
      const u = v128.load64_splat(input);
      a = f64x2.relaxed_madd(v128.load(weights, 0), u, a);
      b = f64x2.relaxed_madd(v128.load(weights, 16), u, b);
      c = f64x2.relaxed_madd(v128.load(weights, 32), u, c);
      d = f64x2.relaxed_madd(v128.load(weights, 48), u, d);
    }
    for (const stop = at + load<u32>(head) * 32; at < stop; at += 32, weights += 64) {
      a = f64x2.relaxed_madd(v128.load(weights, 0), inline.always(gather64(at)), a);
      b = f64x2.relaxed_madd(v128.load(weights, 16), inline.always(gather64(at + 8)), b);
      c = f64x2.relaxed_madd(v128.load(weights, 32), inline.always(gather64(at + 16)), c);
      d = f64x2.relaxed_madd(v128.load(weights, 48), inline.always(gather64(at + 24)), d);
    }
    if (withTanh) {
      a = inline.always(tanh64(a, table));
      b = inline.always(tanh64(b, table));
      c = inline.always(tanh64(c, table));
      d = inline.always(tanh64(d, table));
    }
    inline.always(scatter64(head + 4, a));
    inline.always(scatter64(head + 12, b));
    inline.always(scatter64(head + 20, c));
    inline.always(scatter64(head + 28, d));
  }
}

export function activate64(frame: Frame): void {
  inline.always(sumSlices64(frame, true));
}

/** Leaves z itself among the activations, for a node's own equations. */
export function sum64(frame: Frame): void {
  inline.always(sumSlices64(frame, false));
}

export function activate32(frame: Frame): void {
  let at = frame.operands, weights = frame.weights;
  const table = frame.constants;
  const inputs = frame.working + <usize> frame.slices * 32;
  const inputsEnd = inputs + <usize> frame.denseInputs * 4;
  const end = frame.sliceHeads + <usize> frame.slices * HEAD_BYTES;
  for (let head = frame.sliceHeads; head < end; head += HEAD_BYTES) {
    let a = v128.load(weights, 0), b = v128.load(weights, 16);
    weights += 32;
    for (let input = inputs; input < inputsEnd; input += 4, weights += 32) {
      const u = v128.load32_splat(input);
      a = f32x4.relaxed_madd(v128.load(weights, 0), u, a);
      b = f32x4.relaxed_madd(v128.load(weights, 16), u, b);
    }
    for (const stop = at + load<u32>(head) * 32; at < stop; at += 32, weights += 32) {
      a = f32x4.relaxed_madd(v128.load(weights, 0), inline.always(gather32(at)), a);
      b = f32x4.relaxed_madd(v128.load(weights, 16), inline.always(gather32(at + 16)), b);
    }
    a = inline.always(tanh32(a, table));
    b = inline.always(tanh32(b, table));
    inline.always(scatter32(head + 4, a));
    inline.always(scatter32(head + 20, b));
  }
}
