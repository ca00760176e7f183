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

function addRow(to: usize, scale: v128, left: v128, right: v128): void {
  v128.store(to, f64x2.relaxed_madd(scale, left, v128.load(to)));
  v128.store(to, f64x2.relaxed_madd(scale, right, v128.load(to, 16)), 16);
}

/** tile ← tile + sign·aᵀb, over an even number of rows of the strips a and b. */
export function addCross(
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
    b0 = v128.load(b, 0);
    b1 = v128.load(b, 16);
    x = v128.load64_splat(a, 0);
    c00 = f64x2.relaxed_madd(x, b0, c00);
    c01 = f64x2.relaxed_madd(x, b1, c01);
    x = v128.load64_splat(a, 8);
    c10 = f64x2.relaxed_madd(x, b0, c10);
    c11 = f64x2.relaxed_madd(x, b1, c11);
    x = v128.load64_splat(a, 16);
    c20 = f64x2.relaxed_madd(x, b0, c20);
    c21 = f64x2.relaxed_madd(x, b1, c21);
    x = v128.load64_splat(a, 24);
    c30 = f64x2.relaxed_madd(x, b0, c30);
    c31 = f64x2.relaxed_madd(x, b1, c31);
    b0 = v128.load(b, 32);
    b1 = v128.load(b, 48);
    x = v128.load64_splat(a, 32);
    c00 = f64x2.relaxed_madd(x, b0, c00);
    c01 = f64x2.relaxed_madd(x, b1, c01);
    x = v128.load64_splat(a, 40);
    c10 = f64x2.relaxed_madd(x, b0, c10);
    c11 = f64x2.relaxed_madd(x, b1, c11);
    x = v128.load64_splat(a, 48);
    c20 = f64x2.relaxed_madd(x, b0, c20);
    c21 = f64x2.relaxed_madd(x, b1, c21);
    x = v128.load64_splat(a, 56);
    c30 = f64x2.relaxed_madd(x, b0, c30);
    c31 = f64x2.relaxed_madd(x, b1, c31);
  }
  const scale = f64x2.splat(sign);
  addRow(tile, scale, c00, c01);
  addRow(tile + pitch, scale, c10, c11);
  addRow(tile + 2 * pitch, scale, c20, c21);
  addRow(tile + 3 * pitch, scale, c30, c31);
}

/** b ← b − a·w, over an even number of rows of the strips a and b. The tile w is contiguous. */
export function subtractProduct(b: usize, a: usize, w: usize, rows: usize): void {
  const w00 = v128.load(w, 0), w01 = v128.load(w, 16);
  const w10 = v128.load(w, 32), w11 = v128.load(w, 48);
  const w20 = v128.load(w, 64), w21 = v128.load(w, 80);
  const w30 = v128.load(w, 96), w31 = v128.load(w, 112);
  let b0: v128, b1: v128, x: v128;
  for (const end = a + rows * ROW; a < end; a += 2 * ROW, b += 2 * ROW) {
    b0 = v128.load(b, 0);
    b1 = v128.load(b, 16);
    x = v128.load64_splat(a, 0);
    b0 = f64x2.relaxed_nmadd(x, w00, b0);
    b1 = f64x2.relaxed_nmadd(x, w01, b1);
    x = v128.load64_splat(a, 8);
    b0 = f64x2.relaxed_nmadd(x, w10, b0);
    b1 = f64x2.relaxed_nmadd(x, w11, b1);
    x = v128.load64_splat(a, 16);
    b0 = f64x2.relaxed_nmadd(x, w20, b0);
    b1 = f64x2.relaxed_nmadd(x, w21, b1);
    x = v128.load64_splat(a, 24);
    b0 = f64x2.relaxed_nmadd(x, w30, b0);
    b1 = f64x2.relaxed_nmadd(x, w31, b1);
    v128.store(b, b0, 0);
    v128.store(b, b1, 16);
    b0 = v128.load(b, 32);
    b1 = v128.load(b, 48);
    x = v128.load64_splat(a, 32);
    b0 = f64x2.relaxed_nmadd(x, w00, b0);
    b1 = f64x2.relaxed_nmadd(x, w01, b1);
    x = v128.load64_splat(a, 40);
    b0 = f64x2.relaxed_nmadd(x, w10, b0);
    b1 = f64x2.relaxed_nmadd(x, w11, b1);
    x = v128.load64_splat(a, 48);
    b0 = f64x2.relaxed_nmadd(x, w20, b0);
    b1 = f64x2.relaxed_nmadd(x, w21, b1);
    x = v128.load64_splat(a, 56);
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
