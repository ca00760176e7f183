// deno-lint-ignore-file verbatim-module-syntax -- AssemblyScript has no type-only imports.
/** Operations on contiguous vectors of doubles. */
import { Job } from "./job";

export function dot(x: usize, y: usize, length: usize): f64 {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  const end = x + length * 8;
  for (; x + 64 <= end; x += 64, y += 64) {
    s0 = f64x2.relaxed_madd(v128.load(x), v128.load(y), s0);
    s1 = f64x2.relaxed_madd(v128.load(x, 16), v128.load(y, 16), s1);
    s2 = f64x2.relaxed_madd(v128.load(x, 32), v128.load(y, 32), s2);
    s3 = f64x2.relaxed_madd(v128.load(x, 48), v128.load(y, 48), s3);
  }
  s0 = f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3));
  let sum = f64x2.extract_lane(s0, 0) + f64x2.extract_lane(s0, 1);
  for (; x < end; x += 8, y += 8) sum += load<f64>(x) * load<f64>(y);
  return sum;
}

/** y ← y + scale·x */
export function addScaled(y: usize, scale: f64, x: usize, length: usize): void {
  const s = f64x2.splat(scale);
  const end = x + length * 8;
  for (; x + 32 <= end; x += 32, y += 32) {
    v128.store(y, f64x2.relaxed_madd(s, v128.load(x), v128.load(y)));
    v128.store(y, f64x2.relaxed_madd(s, v128.load(x, 16), v128.load(y, 16)), 16);
  }
  for (; x < end; x += 8, y += 8) store<f64>(y, load<f64>(y) + scale * load<f64>(x));
}

/** `length` is a multiple of 4. */
export function copy(to: usize, from: usize, length: usize): void {
  for (const end = to + length * 8; to < end; to += 32, from += 32) {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
  }
}

/** `length` is a multiple of 4. */
export function clear(to: usize, length: usize): void {
  for (const end = to + length * 8; to < end; to += 32) {
    v128.store(to, f64x2.splat(0));
    v128.store(to, f64x2.splat(0), 16);
  }
}

/** Copies this stage's rows from the source factor, so that a solve leaves that one as it is. */
export function copyPanel(job: Job): void {
  for (let row = job.top; row < job.bottom; row++) {
    const to = job.at(row, job.top);
    copy(to, to - job.factor + job.source, job.width - job.top);
  }
}

/**
 * Solves U·x = z in place for each of the `outputs` rows of `x`, which are `features` long. U is
 * the leading `size` × `size` triangle of `factor`, and z a column to the right of the features.
 */
export function backSubstitute(
  factor: usize,
  pitch: usize,
  size: usize,
  features: usize,
  outputs: usize,
  x: usize,
): void {
  for (let i = size; i-- > 0;) {
    const row = factor + i * pitch;
    for (let output: usize = 0; output < outputs; output++) {
      const entry = x + (output * features + i) * 8;
      const known = dot(row + i * 8 + 8, entry + 8, size - i - 1);
      const z = load<f64>(row + (features + output) * 8);
      store<f64>(entry, (z - known) / load<f64>(row + i * 8));
    }
  }
}
