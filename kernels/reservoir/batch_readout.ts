// The features and the readout of a batch, whose layout batch.ts describes.

/** Makes `count` products in turn. Each is three offsets: its two factors, and where it goes. */
export function multiplyBatch(block: usize, products: usize, count: i32): void {
  for (const end = products + <usize> count * 12; products < end; products += 12) {
    const left = block + 8 * load<u32>(products, 0), right = block + 8 * load<u32>(products, 4);
    const out = block + 8 * load<u32>(products, 8);
    for (let at: usize = 0; at < 64; at += 16) {
      v128.store(out + at, f64x2.mul(v128.load(left + at), v128.load(right + at)));
    }
  }
}

function put(out: usize, a: v128, b: v128, c: v128, d: v128): void {
  v128.store(out, a, 0);
  v128.store(out, b, 16);
  v128.store(out, c, 32);
  v128.store(out, d, 48);
}

/**
 * `readOut` for every lane, of the features whose offsets are at `places`. Three rows at a time take
 * each of its four partial sums in turn. These wait after the rows of `out`, in room for twelve more.
 */
export function readOutBatch(
  weights: usize,
  block: usize,
  places: usize,
  stride: i32,
  rows: i32,
  out: usize,
): void {
  const pitch = <usize> stride * 8, end = places + <usize> stride * 4;
  const sums = out + <usize> rows * 64;
  for (; rows > 0; rows -= 3, weights += 3 * pitch) {
    const second = rows > 1 ? pitch : 0, third = rows > 2 ? 2 * pitch : 0;
    for (let k: usize = 0; k < 4; k++) {
      let a0 = f64x2.splat(0), a1 = a0, a2 = a0, a3 = a0;
      let b0 = a0, b1 = a0, b2 = a0, b3 = a0, c0 = a0, c1 = a0, c2 = a0, c3 = a0;
      for (let at = places + 4 * k, weight = weights + 8 * k; at < end; at += 16, weight += 32) {
        const from = block + 8 * load<u32>(at), a = v128.load64_splat(weight);
        const b = v128.load64_splat(weight + second), c = v128.load64_splat(weight + third);
        let x = v128.load(from, 0);
        a0 = f64x2.relaxed_madd(a, x, a0);
        b0 = f64x2.relaxed_madd(b, x, b0);
        c0 = f64x2.relaxed_madd(c, x, c0);
        x = v128.load(from, 16);
        a1 = f64x2.relaxed_madd(a, x, a1);
        b1 = f64x2.relaxed_madd(b, x, b1);
        c1 = f64x2.relaxed_madd(c, x, c1);
        x = v128.load(from, 32);
        a2 = f64x2.relaxed_madd(a, x, a2);
        b2 = f64x2.relaxed_madd(b, x, b2);
        c2 = f64x2.relaxed_madd(c, x, c2);
        x = v128.load(from, 48);
        a3 = f64x2.relaxed_madd(a, x, a3);
        b3 = f64x2.relaxed_madd(b, x, b3);
        c3 = f64x2.relaxed_madd(c, x, c3);
      }
      put(sums + 192 * k, a0, a1, a2, a3);
      put(sums + 192 * k + 64, b0, b1, b2, b3);
      put(sums + 192 * k + 128, c0, c1, c2, c3);
    }
    for (let at = sums, stop = sums + 64 * <usize> min(rows, 3); at < stop; at += 16, out += 16) {
      const even = f64x2.add(v128.load(at, 0), v128.load(at, 384));
      v128.store(out, f64x2.add(even, f64x2.add(v128.load(at, 192), v128.load(at, 576))));
    }
  }
}
