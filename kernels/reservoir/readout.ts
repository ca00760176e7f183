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

/** out = weights · features, for rows of `stride` values, a multiple of eight. */
export function readOut(weights: usize, features: usize, stride: i32, rows: i32, out: usize): void {
  const end = features + <usize> stride * 8;
  for (let row = 0; row < rows; row++, out += 8) {
    let a = f64x2.splat(0), b = a, c = a, d = a;
    for (let at = features; at < end; at += 64, weights += 64) {
      a = f64x2.relaxed_madd(v128.load(weights, 0), v128.load(at, 0), a);
      b = f64x2.relaxed_madd(v128.load(weights, 16), v128.load(at, 16), b);
      c = f64x2.relaxed_madd(v128.load(weights, 32), v128.load(at, 32), c);
      d = f64x2.relaxed_madd(v128.load(weights, 48), v128.load(at, 48), d);
    }
    const sum = f64x2.add(f64x2.add(a, b), f64x2.add(c, d));
    store<f64>(out, f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1));
  }
}
