/** Back-substitution for many outputs, in the tiles of strips.ts. */
import { addInner, combineRows, pack, padded, ROW } from "./strips";
import { clear } from "./vectors";

/**
 * As `backSubstitute` for all the features, and about three times as fast on many outputs, but with
 * its sums in another order. `scratch` holds the outputs as strips, and one strip more.
 */
export function backSubstituteTiles(
  factor: usize,
  pitch: usize,
  features: usize,
  outputs: usize,
  x: usize,
  scratch: usize,
): void {
  const height = padded(features), stripBytes = height * ROW;
  const left = scratch,
    first = scratch + stripBytes,
    end = first + padded(outputs) / 4 * stripBytes;
  pack(first, factor + features * 8, pitch, features, outputs);
  clear(left, 4 * height);
  for (let top = height; top > 0;) {
    top -= 4;
    const live = min<usize>(4, features - top), later = (top + 4) * ROW;
    // These four rows of U, from their diagonal on, become the columns of a strip.
    for (let i: usize = 0; i < live; i++) {
      const row = factor + (top + i) * pitch;
      for (let k = top + i; k < features; k++) {
        store<f64>(left + k * ROW + i * 8, load<f64>(row + k * 8));
      }
    }
    const diagonal = left + top * ROW;
    for (let strip = first; strip < end; strip += stripBytes) {
      const tile = strip + top * ROW;
      addInner(tile, ROW, -1, left + later, strip + later, height - top - 4);
      for (let i = live; i-- > 0;) {
        const row = tile + i * ROW;
        for (let k = i + 1; k < live; k++) {
          combineRows(row, 1, -load<f64>(diagonal + k * ROW + i * 8), tile + k * ROW);
        }
        combineRows(row, 1 / load<f64>(diagonal + i * (ROW + 8)), 0, row);
      }
    }
  }
  for (let output: usize = 0; output < outputs; output++) {
    const column = first + output / 4 * stripBytes + output % 4 * 8;
    for (let k: usize = 0; k < features; k++, x += 8) store<f64>(x, load<f64>(column + k * ROW));
  }
}
