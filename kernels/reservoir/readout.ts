// deno-lint-ignore verbatim-module-syntax -- AssemblyScript has no `import type`
import { Frame } from "./frame";

/** Writes φ at `out`, and not a byte past it: `out` may be a row of a training block. */
export function writeFeatures(frame: Frame, out: usize): void {
  for (let run = frame.runs, end = run + <usize> frame.runCount * 16; run < end; run += 16) {
    let left: usize = load<u32>(run, 4);
    let right: usize = load<u32>(run, 8);
    const stride: usize = load<u32>(run, 12);
    const stop = out + load<u32>(run) * 8;
    if (stride == 0) {
      const factor = v128.load64_splat(right);
      for (; out + 32 <= stop; out += 32, left += 32) {
        v128.store(out, f64x2.mul(v128.load(left, 0), factor), 0);
        v128.store(out, f64x2.mul(v128.load(left, 16), factor), 16);
      }
    } else {
      for (; out + 16 <= stop; out += 16, left += 16, right += 16) {
        v128.store(out, f64x2.mul(v128.load(left), v128.load(right)));
      }
    }
    for (; out < stop; out += 8, left += 8, right += stride) {
      store<f64>(out, load<f64>(left) * load<f64>(right));
    }
  }
  for (let at = frame.pairs, end = at + <usize> frame.pairCount * 8; at < end; at += 8, out += 8) {
    store<f64>(out, load<f64>(load<u32>(at)) * load<f64>(load<u32>(at, 4)));
  }
}

function total(first: v128, second: v128): f64 {
  const sum = f64x2.add(first, second);
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

/**
 * out = weights · features, for rows of `stride` values, a multiple of four. Three rows share each
 * load of the features, and a row's sum does not depend on which others it is taken with.
 */
export function readOut(weights: usize, features: usize, stride: i32, rows: i32, out: usize): void {
  const pitch = <usize> stride * 8, end = features + pitch;
  for (; rows >= 3; rows -= 3, out += 24, weights += 2 * pitch) {
    let a0 = f64x2.splat(0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0;
    for (let at = features; at < end; at += 32, weights += 32) {
      const x0 = v128.load(at, 0), x1 = v128.load(at, 16);
      a0 = f64x2.relaxed_madd(v128.load(weights, 0), x0, a0);
      a1 = f64x2.relaxed_madd(v128.load(weights, 16), x1, a1);
      b0 = f64x2.relaxed_madd(v128.load(weights + pitch, 0), x0, b0);
      b1 = f64x2.relaxed_madd(v128.load(weights + pitch, 16), x1, b1);
      c0 = f64x2.relaxed_madd(v128.load(weights + 2 * pitch, 0), x0, c0);
      c1 = f64x2.relaxed_madd(v128.load(weights + 2 * pitch, 16), x1, c1);
    }
    store<f64>(out, total(a0, a1), 0);
    store<f64>(out, total(b0, b1), 8);
    store<f64>(out, total(c0, c1), 16);
  }
  for (; rows > 0; rows--, out += 8) {
    let a0 = f64x2.splat(0), a1 = a0;
    for (let at = features; at < end; at += 32, weights += 32) {
      a0 = f64x2.relaxed_madd(v128.load(weights, 0), v128.load(at, 0), a0);
      a1 = f64x2.relaxed_madd(v128.load(weights, 16), v128.load(at, 16), a1);
    }
    store<f64>(out, total(a0, a1));
  }
}
