/**
 * A strip is four columns of a block, stored row after row with no gaps. One strip stays in the
 * first-level cache while others stream past it, and a 4 × 4 tile fits in eight registers.
 */

/** Bytes in one row of a strip. */
export const ROW: usize = 32;

/** Strips are padded with zero rows to a multiple of four. */
export function padded(rows: usize): usize {
  return (rows + 3) & ~3;
}

/** Copies `columns` columns of a row-major matrix into strips of `padded(rows)` rows. */
export function pack(strips: usize, from: usize, pitch: usize, rows: usize, columns: usize): void {
  const height = padded(rows);
  // Sixteen rows at a time read whole cache lines and write runs of them.
  for (let top: usize = 0; top < height; top += 16) {
    const filled = min(top + 16, rows), bottom = min(top + 16, height);
    for (let column: usize = 0; column < columns; column += 4) {
      let to = strips + column * height * 8 + top * ROW;
      let at = from + top * pitch + column * 8;
      let row = top;
      for (; row < filled; row++, to += ROW, at += pitch) {
        v128.store(to, v128.load(at));
        v128.store(to, v128.load(at, 16), 16);
      }
      for (; row < bottom; row++, to += ROW) {
        v128.store(to, f64x2.splat(0));
        v128.store(to, f64x2.splat(0), 16);
      }
    }
  }
}

/** The reverse of `pack`. */
export function unpack(strips: usize, to: usize, pitch: usize, rows: usize, columns: usize): void {
  const stripBytes = padded(rows) * ROW;
  for (let row: usize = 0; row < rows; row++, to += pitch) {
    let at = strips + row * ROW;
    for (let offset: usize = 0; offset < columns * 8; offset += ROW, at += stripBytes) {
      v128.store(to + offset, v128.load(at));
      v128.store(to + offset, v128.load(at, 16), 16);
    }
  }
}

// Deno checks the bounds of every load, so the two kernels below load pairs and swap them where
// others would broadcast single entries. Their tiles are therefore held crossed: two rows
// (p, q) and (r, s) as (p, s) and (r, q).

function swap(pair: v128): v128 {
  return v128.shuffle<f64>(pair, pair, 1, 0);
}

/** The first lane of `left` and the second of `right`. */
function cross(left: v128, right: v128): v128 {
  return v128.shuffle<f64>(left, right, 0, 3);
}

/** Adds scale × a crossed 2 × 2 tile to the memory at `to`. */
function addCrossed(to: usize, pitch: usize, scale: v128, first: v128, second: v128): void {
  v128.store(to, f64x2.relaxed_madd(scale, cross(first, second), v128.load(to)));
  to += pitch;
  v128.store(to, f64x2.relaxed_madd(scale, cross(second, first), v128.load(to)));
}

/** tile ← tile + sign·aᵀb, over a padded number of rows of the strips a and b. */
export function addInner(
  tile: usize,
  pitch: usize,
  sign: f64,
  a: usize,
  b: usize,
  rows: usize,
): void {
  let c00 = f64x2.splat(0), c01 = c00, c10 = c00, c11 = c00;
  let c20 = c00, c21 = c00, c30 = c00, c31 = c00;
  let b0: v128, b1: v128, x: v128;
  for (const end = a + rows * ROW; a < end; a += 2 * ROW, b += 2 * ROW) {
    b0 = v128.load(b);
    b1 = v128.load(b, 16);
    x = v128.load(a);
    c00 = f64x2.relaxed_madd(x, b0, c00);
    c01 = f64x2.relaxed_madd(x, b1, c01);
    x = swap(x);
    c10 = f64x2.relaxed_madd(x, b0, c10);
    c11 = f64x2.relaxed_madd(x, b1, c11);
    x = v128.load(a, 16);
    c20 = f64x2.relaxed_madd(x, b0, c20);
    c21 = f64x2.relaxed_madd(x, b1, c21);
    x = swap(x);
    c30 = f64x2.relaxed_madd(x, b0, c30);
    c31 = f64x2.relaxed_madd(x, b1, c31);
    b0 = v128.load(b, 32);
    b1 = v128.load(b, 48);
    x = v128.load(a, 32);
    c00 = f64x2.relaxed_madd(x, b0, c00);
    c01 = f64x2.relaxed_madd(x, b1, c01);
    x = swap(x);
    c10 = f64x2.relaxed_madd(x, b0, c10);
    c11 = f64x2.relaxed_madd(x, b1, c11);
    x = v128.load(a, 48);
    c20 = f64x2.relaxed_madd(x, b0, c20);
    c21 = f64x2.relaxed_madd(x, b1, c21);
    x = swap(x);
    c30 = f64x2.relaxed_madd(x, b0, c30);
    c31 = f64x2.relaxed_madd(x, b1, c31);
  }
  const scale = f64x2.splat(sign);
  addCrossed(tile, pitch, scale, c00, c10);
  addCrossed(tile + 16, pitch, scale, c01, c11);
  addCrossed(tile + 2 * pitch, pitch, scale, c20, c30);
  addCrossed(tile + 2 * pitch + 16, pitch, scale, c21, c31);
}

/** b ← b − a·w, over a padded number of rows of the strips a and b. The tile w is contiguous. */
export function subtractProduct(b: usize, a: usize, w: usize, rows: usize): void {
  const w00 = cross(v128.load(w), v128.load(w, 32));
  const w01 = cross(v128.load(w, 16), v128.load(w, 48));
  const w10 = cross(v128.load(w, 32), v128.load(w));
  const w11 = cross(v128.load(w, 48), v128.load(w, 16));
  const w20 = cross(v128.load(w, 64), v128.load(w, 96));
  const w21 = cross(v128.load(w, 80), v128.load(w, 112));
  const w30 = cross(v128.load(w, 96), v128.load(w, 64));
  const w31 = cross(v128.load(w, 112), v128.load(w, 80));
  let b0: v128, b1: v128, x: v128;
  for (const end = a + rows * ROW; a < end; a += 2 * ROW, b += 2 * ROW) {
    b0 = v128.load(b);
    b1 = v128.load(b, 16);
    x = v128.load(a);
    b0 = f64x2.relaxed_nmadd(x, w00, b0);
    b1 = f64x2.relaxed_nmadd(x, w01, b1);
    x = swap(x);
    b0 = f64x2.relaxed_nmadd(x, w10, b0);
    b1 = f64x2.relaxed_nmadd(x, w11, b1);
    x = v128.load(a, 16);
    b0 = f64x2.relaxed_nmadd(x, w20, b0);
    b1 = f64x2.relaxed_nmadd(x, w21, b1);
    x = swap(x);
    b0 = f64x2.relaxed_nmadd(x, w30, b0);
    b1 = f64x2.relaxed_nmadd(x, w31, b1);
    v128.store(b, b0);
    v128.store(b, b1, 16);
    b0 = v128.load(b, 32);
    b1 = v128.load(b, 48);
    x = v128.load(a, 32);
    b0 = f64x2.relaxed_nmadd(x, w00, b0);
    b1 = f64x2.relaxed_nmadd(x, w01, b1);
    x = swap(x);
    b0 = f64x2.relaxed_nmadd(x, w10, b0);
    b1 = f64x2.relaxed_nmadd(x, w11, b1);
    x = v128.load(a, 48);
    b0 = f64x2.relaxed_nmadd(x, w20, b0);
    b1 = f64x2.relaxed_nmadd(x, w21, b1);
    x = swap(x);
    b0 = f64x2.relaxed_nmadd(x, w30, b0);
    b1 = f64x2.relaxed_nmadd(x, w31, b1);
    v128.store(b, b0, 32);
    v128.store(b, b1, 48);
  }
}

/** One row of a strip or tile: to ← keep·to + scale·from. */
export function combineRows(to: usize, keep: f64, scale: f64, from: usize): void {
  const k = f64x2.splat(keep), s = f64x2.splat(scale);
  v128.store(to, f64x2.relaxed_madd(s, v128.load(from), f64x2.mul(k, v128.load(to))));
  v128.store(to, f64x2.relaxed_madd(s, v128.load(from, 16), f64x2.mul(k, v128.load(to, 16))), 16);
}
