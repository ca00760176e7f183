/** Columns that are products of other columns. Vectors have an even `length`. */

/** to ← x·y, entry by entry. */
export function multiply(to: usize, x: usize, y: usize, length: usize): void {
  for (let at: usize = 0; at < length * 8; at += 16) {
    v128.store(to + at, f64x2.mul(v128.load(x + at), v128.load(y + at)));
  }
}

/**
 * Writes a·b and c·d down two neighbouring columns of a row-major block. Their sums are added to
 * the pair at `sums`, and the sums of their squares to the pair at `squares`.
 */
export function writeProducts(
  to: usize,
  pitch: usize,
  length: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  sums: usize,
  squares: usize,
): void {
  let sum = f64x2.splat(0), square = sum;
  for (let at: usize = 0; at < length * 8; at += 16, to += 2 * pitch) {
    const left = f64x2.mul(v128.load(a + at), v128.load(b + at));
    const right = f64x2.mul(v128.load(c + at), v128.load(d + at));
    const upper = v128.shuffle<f64>(left, right, 0, 2),
      lower = v128.shuffle<f64>(left, right, 1, 3);
    v128.store(to, upper);
    v128.store(to + pitch, lower);
    sum = f64x2.add(sum, f64x2.add(upper, lower));
    square = f64x2.add(square, f64x2.relaxed_madd(upper, upper, f64x2.mul(lower, lower)));
  }
  v128.store(sums, f64x2.add(v128.load(sums), sum));
  v128.store(squares, f64x2.add(v128.load(squares), square));
}
