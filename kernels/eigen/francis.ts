/** Reflects the entries at `a`, `b` and `c` in the vector (1, v, w). `c` may be `b`, if w is 0. */
function reflect(a: usize, b: usize, c: usize, v: f64, w: f64, weight: f64): void {
  const along = weight * (load<f64>(a) + v * load<f64>(b) + w * load<f64>(c));
  store<f64>(a, load<f64>(a) - along);
  store<f64>(b, load<f64>(b) - along * v);
  store<f64>(c, load<f64>(c) - along * w);
}

/**
 * One Francis sweep over rows `first` to `last` of the Hessenberg matrix `h`, whose rows are `n`
 * long, with two shifts of the given sum and product.
 */
export function sweep(h: usize, n: usize, first: usize, last: usize, sum: f64, product: f64): void {
  const pitch = n * 8, top = h + first * (pitch + 8);
  const corner = load<f64>(top), below = load<f64>(top + pitch);
  let x = corner * (corner - sum) + load<f64>(top, 8) * below + product;
  let y = below * (corner + load<f64>(top + pitch, 8) - sum);
  let z = below * load<f64>(top + 2 * pitch, 8);
  for (let k = first; k < last; k++) {
    // The last reflection has two rows only; its third then aliases the second with weight 0.
    const third: usize = k + 2 <= last ? 2 : 1;
    const row = h + k * pitch, bulge = row + k * 8 - 8;
    if (k > first) {
      x = load<f64>(bulge);
      y = load<f64>(bulge + pitch);
      z = third == 2 ? load<f64>(bulge + 2 * pitch) : 0;
    }
    const length = sqrt(x * x + y * y + z * z) * (x < 0 ? -1 : 1);
    if (length == 0) continue;
    const v = y / (x + length), w = z / (x + length), weight = (x + length) / length;
    for (let at = k > first ? bulge : top; at <= row + last * 8; at += 8) {
      reflect(at, at + pitch, at + third * pitch, v, w, weight);
    }
    if (k > first) {
      store<f64>(bulge + pitch, 0);
      store<f64>(bulge + third * pitch, 0);
    }
    const end = h + min(last, k + 3) * pitch + k * 8;
    for (let at = h + first * pitch + k * 8; at <= end; at += pitch) {
      reflect(at, at + 8, at + third * 8, v, w, weight);
    }
  }
}
