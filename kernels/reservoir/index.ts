export { sum64 } from "./activate";
export { stepBatch32, stepBatch64 } from "./batch";
export { multiplyBatch, readOutBatch } from "./batch_readout";
export { readOut, writeFeatures } from "./readout";
export { mix, step32, step64 } from "./step";
export { writeConstants } from "./tanh";

/** Turns `count` offsets at `at`, a multiple of four, into addresses. */
export function relocate(at: usize, count: i32, base: u32): void {
  const shift = i32x4.splat(base);
  for (const end = at + <usize> count * 4; at < end; at += 16) {
    v128.store(at, i32x4.add(v128.load(at), shift));
  }
}
