/**
 * Householder reflectors H = I − τ·[e; v][e; v]ᵀ that fold a column of a block into the diagonal
 * of R. Several in turn are I − [I; V]·L·[I; V]ᵀ with L lower triangular (the compact WY form).
 */
import { addInner, combineRows, ROW, subtractProduct } from "./strips";
import { addScaled, clear, copy } from "./vectors";

/** Bytes in a contiguous 4 × 4 tile. */
export const TILE: usize = 128;
/** A column with a smaller sum of squares counts as zero, which keeps clear of underflow. */
const NEGLIGIBLE = 1e-280;

/** Writes row j of L, given the rows above it, τ and the products of v with the earlier vectors. */
export function extendProduct(l: usize, size: usize, j: usize, tau: f64, products: usize): void {
  const row = l + j * size * 8;
  clear(row, size);
  for (let i: usize = 0; i < j; i++) {
    addScaled(row, -tau * load<f64>(products + i * 8), l + i * size * 8, (i + 4) & ~3);
  }
  store<f64>(row + j * 8, tau);
}

/**
 * Sets each row of the strip to keep∘row + row[j]·add, and `sums` to the products of column `next`
 * with the four new columns. `keep`, `add` and `sums` are the first three rows of `temp`.
 */
function sweep(strip: usize, rows: usize, j: usize, next: usize, temp: usize): void {
  const keep0 = v128.load(temp), keep1 = v128.load(temp, 16);
  const add0 = v128.load(temp, 32), add1 = v128.load(temp, 48);
  let sum0 = f64x2.splat(0), sum1 = sum0;
  for (const end = strip + rows * ROW; strip < end; strip += ROW) {
    const x = v128.load64_splat(strip + j * 8);
    const b0 = f64x2.relaxed_madd(x, add0, f64x2.mul(keep0, v128.load(strip)));
    const b1 = f64x2.relaxed_madd(x, add1, f64x2.mul(keep1, v128.load(strip, 16)));
    v128.store(strip, b0);
    v128.store(strip, b1, 16);
    const y = v128.load64_splat(strip + next * 8);
    sum0 = f64x2.relaxed_madd(y, b0, sum0);
    sum1 = f64x2.relaxed_madd(y, b1, sum1);
  }
  v128.store(temp, sum0, 64);
  v128.store(temp, sum1, 80);
}

/** Folds a strip into the diagonal tile `r`. The strip becomes V, and the tile `l` becomes L. */
export function factorStrip(
  strip: usize,
  rows: usize,
  r: usize,
  pitch: usize,
  l: usize,
  temp: usize,
): void {
  const add = temp + ROW, sums = temp + 2 * ROW;
  clear(sums, 16);
  addInner(sums, ROW, 1, strip, strip, rows);
  for (let j: usize = 0; j < 4; j++, r += pitch) {
    const alpha = load<f64>(r + j * 8), squares = load<f64>(sums + j * 8);
    let tau = 0.0, scale = 0.0;
    if (!(squares < NEGLIGIBLE)) {
      const beta = -copysign(sqrt(alpha * alpha + squares), alpha);
      tau = (beta - alpha) / beta;
      scale = 1 / (alpha - beta);
      store<f64>(r + j * 8, beta);
    }
    combineRows(sums, scale, 0, sums);
    extendProduct(l, 4, j, tau, sums);
    for (let k: usize = 0; k < 4; k++) {
      const w = k > j ? tau * (load<f64>(r + k * 8) + load<f64>(sums + k * 8)) : 0;
      store<f64>(r + k * 8, load<f64>(r + k * 8) - w);
      store<f64>(temp + k * 8, k == j ? 0 : 1);
      store<f64>(add + k * 8, k == j ? scale : -w * scale);
    }
    sweep(strip, rows, j, (j + 1) & 3, temp);
  }
}

/** Applies the four reflectors in `v` and `l` to a strip and to the tile `r` above it. */
export function reflectStrip(
  strip: usize,
  rows: usize,
  r: usize,
  pitch: usize,
  v: usize,
  l: usize,
  w: usize,
): void {
  for (let i: usize = 0; i < 4; i++) copy(w + i * ROW, r + i * pitch, 4);
  addInner(w, ROW, 1, v, strip, rows);
  for (let i: usize = 4; i-- > 0;) {
    let left = f64x2.splat(0), right = left;
    for (let k: usize = 0; k <= i; k++) {
      const x = v128.load64_splat(l + i * ROW + k * 8);
      left = f64x2.relaxed_madd(x, v128.load(w + k * ROW), left);
      right = f64x2.relaxed_madd(x, v128.load(w + k * ROW, 16), right);
    }
    v128.store(w + i * ROW, left);
    v128.store(w + i * ROW, right, 16);
    const row = r + i * pitch;
    v128.store(row, f64x2.sub(v128.load(row), left));
    v128.store(row, f64x2.sub(v128.load(row, 16), right), 16);
  }
  subtractProduct(strip, v, w, rows);
}
