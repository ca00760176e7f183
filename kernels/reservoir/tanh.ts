// tanh|x| = ((s − 1)·Q + (s + 1)·P) / ((s + 1)·Q + (s − 1)·P), where |x| = t + k·ln(2)/2, s = 2^k
// and P/Q is a convergent of Lambert's continued fraction for tanh t. Rounding k down keeps every
// term positive, so nothing cancels, near zero either, and there is one division.

function madd64(a: v128, b: v128, c: v128): v128 {
  return f64x2.relaxed_madd(a, b, c);
}

function madd32(a: v128, b: v128, c: v128): v128 {
  return f32x4.relaxed_madd(a, b, c);
}

// V8 rebuilds a vector literal from integer registers at each use; a load is far cheaper.
/** Fills the table of constants that the functions below read: 32 vectors. */
export function writeConstants(table: usize): void {
  v128.store(table, f64x2.splat(-0.0), 0);
  v128.store(table, f64x2.splat(20.0), 16); // tanh is 1 to the last bit from here on
  v128.store(table, f64x2.splat(2.0 / Math.LN2), 32);
  v128.store(table, f64x2.splat(-0.5 * 6.93147180369123816490e-01), 48);
  v128.store(table, f64x2.splat(-0.5 * 1.90821492927058770002e-10), 64);
  v128.store(table, f64x2.splat(4503599627370496.0 + 1023.0), 80); // puts k + bias in the low bits
  v128.store(table, f64x2.splat(1.0), 96);
  v128.store(table, f64x2.splat(1.0 / 135135.0), 112);
  v128.store(table, f64x2.splat(378.0 / 135135.0), 128);
  v128.store(table, f64x2.splat(17325.0 / 135135.0), 144);
  v128.store(table, f64x2.splat(28.0 / 135135.0), 160);
  v128.store(table, f64x2.splat(3150.0 / 135135.0), 176);
  v128.store(table, f64x2.splat(62370.0 / 135135.0), 192);

  v128.store(table, f32x4.splat(-0.0), 256);
  v128.store(table, f32x4.splat(10.0), 272);
  v128.store(table, f32x4.splat(<f32> (2.0 / Math.LN2)), 288);
  v128.store(table, f32x4.splat(<f32> (-0.5 * Math.LN2)), 304);
  v128.store(table, f32x4.splat(8388608.0 + 127.0), 320);
  v128.store(table, f32x4.splat(1.0), 336);
  v128.store(table, f32x4.splat(<f32> (10.0 / 105.0)), 352);
  v128.store(table, f32x4.splat(<f32> (1.0 / 105.0)), 368);
  v128.store(table, f32x4.splat(<f32> (45.0 / 105.0)), 384);
}

export function tanh64(x: v128, table: usize): v128 {
  const sign = v128.and(x, v128.load(table, 0));
  const size = f64x2.pmin(v128.xor(x, sign), v128.load(table, 16)); // lets NaN through
  const k = f64x2.floor(f64x2.mul(size, v128.load(table, 32)));
  const t = madd64(k, v128.load(table, 64), madd64(k, v128.load(table, 48), size));
  const s = i64x2.shl(f64x2.add(k, v128.load(table, 80)), 52);
  const one = v128.load(table, 96);
  const t2 = f64x2.mul(t, t);
  let p = madd64(t2, v128.load(table, 112), v128.load(table, 128));
  p = madd64(madd64(p, t2, v128.load(table, 144)), f64x2.mul(t2, t), t);
  let q = madd64(t2, v128.load(table, 160), v128.load(table, 176));
  q = madd64(madd64(q, t2, v128.load(table, 192)), t2, one);
  const below = f64x2.sub(s, one);
  const above = f64x2.add(s, one);
  const top = madd64(below, q, f64x2.mul(above, p));
  return v128.xor(f64x2.div(top, madd64(above, q, f64x2.mul(below, p))), sign);
}

export function tanh32(x: v128, table: usize): v128 {
  const sign = v128.and(x, v128.load(table, 256));
  const size = f32x4.pmin(v128.xor(x, sign), v128.load(table, 272));
  const k = f32x4.floor(f32x4.mul(size, v128.load(table, 288)));
  const t = madd32(k, v128.load(table, 304), size);
  const s = i32x4.shl(f32x4.add(k, v128.load(table, 320)), 23);
  const one = v128.load(table, 336);
  const t2 = f32x4.mul(t, t);
  const p = madd32(f32x4.mul(t2, t), v128.load(table, 352), t);
  const q = madd32(madd32(t2, v128.load(table, 368), v128.load(table, 384)), t2, one);
  const below = f32x4.sub(s, one);
  const above = f32x4.add(s, one);
  const top = madd32(below, q, f32x4.mul(above, p));
  return v128.xor(f32x4.div(top, madd32(above, q, f32x4.mul(below, p))), sign);
}
