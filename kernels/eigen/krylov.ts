/** out ← A·x, for a CSR matrix of `rows` rows. */
export function multiplySparse(
  rowOffsets: usize,
  columnIndices: usize,
  values: usize,
  rows: usize,
  x: usize,
  out: usize,
): void {
  for (let row: usize = 0, at: usize = 0; row < rows; row++) {
    let sum: f64 = 0;
    for (const end = load<usize>(rowOffsets + row * 4, 4); at < end; at++) {
      sum += load<f64>(values + at * 8) * load<f64>(x + load<usize>(columnIndices + at * 4) * 8);
    }
    store<f64>(out + row * 8, sum);
  }
}

/** Takes from `vector` its part along the unit vector `axis`, and gives that part's length. */
export function project(vector: usize, axis: usize, length: usize): f64 {
  const end = length * 8;
  let along: f64 = 0;
  for (let at: usize = 0; at < end; at += 8) along += load<f64>(vector + at) * load<f64>(axis + at);
  for (let at: usize = 0; at < end; at += 8) {
    store<f64>(vector + at, load<f64>(vector + at) - along * load<f64>(axis + at));
  }
  return along;
}
