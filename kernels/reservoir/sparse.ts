// W·r over slices of eight rows. Rows of equal length share a slice, so the inner loop has no
// tails and its trip counts are predictable.
// deno-lint-ignore verbatim-module-syntax -- AssemblyScript has no `import type`
import { Frame } from "./frame";

const HEAD_BYTES: usize = 36;

// @ts-ignore: decorator
function pair(first: usize, second: usize): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

// @ts-ignore: decorator
function quad(first: usize, second: usize, third: usize, fourth: usize): v128 {
  const half = v128.load32_lane(second, v128.load32_zero(first), 1);
  return v128.load32_lane(fourth, v128.load32_lane(third, half, 2), 3);
}

export function sparseProduct64(frame: Frame): void {
  let at = frame.operands;
  let weights = frame.weights;
  const end = frame.sliceHeads + <usize> frame.slices * HEAD_BYTES;
  for (let head = frame.sliceHeads; head < end; head += HEAD_BYTES) {
    let a = f64x2.splat(0), b = a, c = a, d = a;
    for (const stop = at + load<u32>(head) * 32; at < stop; at += 32, weights += 64) {
      a = f64x2.relaxed_madd(v128.load(weights, 0), pair(load<u32>(at, 0), load<u32>(at, 4)), a);
      b = f64x2.relaxed_madd(v128.load(weights, 16), pair(load<u32>(at, 8), load<u32>(at, 12)), b);
      c = f64x2.relaxed_madd(v128.load(weights, 32), pair(load<u32>(at, 16), load<u32>(at, 20)), c);
      d = f64x2.relaxed_madd(v128.load(weights, 48), pair(load<u32>(at, 24), load<u32>(at, 28)), d);
    }
    v128.store64_lane(load<u32>(head, 4), a, 0);
    v128.store64_lane(load<u32>(head, 8), a, 1);
    v128.store64_lane(load<u32>(head, 12), b, 0);
    v128.store64_lane(load<u32>(head, 16), b, 1);
    v128.store64_lane(load<u32>(head, 20), c, 0);
    v128.store64_lane(load<u32>(head, 24), c, 1);
    v128.store64_lane(load<u32>(head, 28), d, 0);
    v128.store64_lane(load<u32>(head, 32), d, 1);
  }
}

export function sparseProduct32(frame: Frame): void {
  let at = frame.operands;
  let weights = frame.weights;
  const end = frame.sliceHeads + <usize> frame.slices * HEAD_BYTES;
  for (let head = frame.sliceHeads; head < end; head += HEAD_BYTES) {
    let a = f32x4.splat(0), b = a;
    for (const stop = at + load<u32>(head) * 32; at < stop; at += 32, weights += 32) {
      const low = quad(load<u32>(at, 0), load<u32>(at, 4), load<u32>(at, 8), load<u32>(at, 12));
      const high = quad(load<u32>(at, 16), load<u32>(at, 20), load<u32>(at, 24), load<u32>(at, 28));
      a = f32x4.relaxed_madd(v128.load(weights, 0), low, a);
      b = f32x4.relaxed_madd(v128.load(weights, 16), high, b);
    }
    v128.store32_lane(load<u32>(head, 4), a, 0);
    v128.store32_lane(load<u32>(head, 8), a, 1);
    v128.store32_lane(load<u32>(head, 12), a, 2);
    v128.store32_lane(load<u32>(head, 16), a, 3);
    v128.store32_lane(load<u32>(head, 20), b, 0);
    v128.store32_lane(load<u32>(head, 24), b, 1);
    v128.store32_lane(load<u32>(head, 28), b, 2);
    v128.store32_lane(load<u32>(head, 32), b, 3);
  }
}
