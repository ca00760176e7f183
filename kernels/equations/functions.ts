// deno-fmt-ignore-file -- the formatter drops the decorators of functions
// exp, sigmoid, log, powers and sines of two doubles at once. Each brings its argument into a short
// range, where a series or a continued fraction is right to within rounding. NaN goes through.
import { writeConstants as writeTanhConstants } from "../reservoir/tanh";

// The places of the constants, counted in vectors. tanh's come first.
enum Place {
  ONE = 32,
  HALF,
  LOG2_E,
  LN2_HIGH,
  LN2_LOW,
  EXP_REACH,
  SIGMOID_REACH,
  EXPONENT_SHIFT,
  INVERSE_PI,
  PI_HIGH,
  PI_MIDDLE,
  PI_LOW,
  SINE_REACH,
  EXP_P,
  EXP_Q = EXP_P + 3,
  LOG_SERIES = EXP_Q + 3,
  SINE_SERIES = LOG_SERIES + 10,
}

function put(table: usize, place: i32, value: f64): void {
  v128.store(table + 16 * place, f64x2.splat(value));
}

/** Fills the table that the functions below read: 80 vectors. */
export function writeConstants(table: usize): void {
  writeTanhConstants(table);
  put(table, Place.ONE, 1);
  put(table, Place.HALF, 0.5);
  put(table, Place.LOG2_E, Math.LOG2E);
  // The leading parts of ln 2 and π are so short that their products with whole numbers are exact.
  put(table, Place.LN2_HIGH, 6.93147180369123816490e-01);
  put(table, Place.LN2_LOW, 1.90821492927058770002e-10);
  put(table, Place.EXP_REACH, 750);
  put(table, Place.SIGMOID_REACH, 708);
  put(table, Place.EXPONENT_SHIFT, 4503599627370496.0 + 1023.0);
  put(table, Place.INVERSE_PI, 1 / Math.PI);
  put(table, Place.PI_HIGH, 2 * 1.57079632673412561417e+00);
  put(table, Place.PI_MIDDLE, 2 * 6.07710050630396597660e-11);
  put(table, Place.PI_LOW, 2 * 2.02226624879595063154e-21);
  put(table, Place.SINE_REACH, 1.6);
  // The Padé approximant of degree 6: e^t = (Q + P)/(Q − P), with P odd and Q even.
  let term: f64 = 1;
  for (let n = 1; n <= 6; n++) {
    term *= <f64> (7 - n) / <f64> (n * (13 - n));
    put(table, (n & 1 ? Place.EXP_P : Place.EXP_Q) + ((n - 1) >> 1), term);
  }
  term = 1;
  for (let n = 1; n <= 10; n++) {
    put(table, Place.LOG_SERIES + n - 1, 1 / <f64> (2 * n + 1));
    put(table, Place.SINE_SERIES + n - 1, term /= <f64> (-2 * n * (2 * n + 1)));
  }
}

// @ts-ignore: decorator
@inline
function constant(table: usize, place: i32): v128 {
  return v128.load(table + 16 * place);
}

// @ts-ignore: decorator
@inline
function quadratic(x: v128, table: usize, first: i32): v128 {
  const top = f64x2.relaxed_madd(x, constant(table, first + 2), constant(table, first + 1));
  return f64x2.relaxed_madd(x, top, constant(table, first));
}

/** The polynomial whose ten coefficients start at `first`. */
// @ts-ignore: decorator
@inline
function series(x: v128, table: usize, first: i32): v128 {
  const cube = f64x2.mul(x, f64x2.mul(x, x));
  let sum = f64x2.relaxed_madd(cube, constant(table, first + 9), quadratic(x, table, first + 6));
  sum = f64x2.relaxed_madd(cube, sum, quadratic(x, table, first + 3));
  return f64x2.relaxed_madd(cube, sum, quadratic(x, table, first));
}

// @ts-ignore: decorator
@inline
function clamp(x: v128, reach: v128): v128 {
  return f64x2.pmax(f64x2.pmin(x, reach), f64x2.neg(reach));
}

// @ts-ignore: decorator
@inline
function twoToThe(k: v128, table: usize): v128 {
  return i64x2.shl(f64x2.add(k, constant(table, Place.EXPONENT_SHIFT)), 52);
}

/** e^x = 2^k·(Q + P)/(Q − P). The sigmoid of −x follows from those with one division too. */
// @ts-ignore: decorator
@inline
function exponential(x: v128, table: usize, asSigmoid: bool): v128 {
  const k = f64x2.nearest(f64x2.mul(x, constant(table, Place.LOG2_E)));
  let t = f64x2.relaxed_nmadd(k, constant(table, Place.LN2_HIGH), x);
  t = f64x2.relaxed_nmadd(k, constant(table, Place.LN2_LOW), t);
  const square = f64x2.mul(t, t), one = constant(table, Place.ONE);
  const p = f64x2.mul(t, quadratic(square, table, Place.EXP_P));
  const q = f64x2.relaxed_madd(square, quadratic(square, table, Place.EXP_Q), one);
  const above = f64x2.add(q, p), below = f64x2.sub(q, p);
  if (asSigmoid) return f64x2.div(below, f64x2.relaxed_madd(twoToThe(k, table), above, below));
  // In two factors, 2^k can overflow and underflow as the result should.
  const half = f64x2.floor(f64x2.mul(k, constant(table, Place.HALF)));
  const scaled = f64x2.mul(f64x2.div(above, below), twoToThe(half, table));
  return f64x2.mul(scaled, twoToThe(f64x2.sub(k, half), table));
}

// @ts-ignore: decorator
@inline
export function exp(x: v128, table: usize): v128 {
  return exponential(clamp(x, constant(table, Place.EXP_REACH)), table, false);
}

// @ts-ignore: decorator
@inline
export function sigmoid(x: v128, table: usize): v128 {
  return exponential(clamp(f64x2.neg(x), constant(table, Place.SIGMOID_REACH)), table, true);
}

/** x = m·2^k with m near 1, and ln m = 2·atanh s, where s = (m − 1)/(m + 1). */
export function log(x: v128, table: usize): v128 {
  const one = constant(table, Place.ONE), zero = f64x2.splat(0);
  const isTiny = f64x2.lt(x, f64x2.splat(f64.MIN_NORMAL_VALUE));
  const normal = v128.bitselect(f64x2.mul(x, f64x2.splat(18014398509481984.0)), x, isTiny); // 2^54
  const exponent = i64x2.shr_s(i64x2.sub(normal, f64x2.splat(Math.SQRT1_2)), 52);
  const m = i64x2.sub(normal, i64x2.shl(exponent, 52));
  const k = f64x2.sub(
    f64x2.convert_low_i32x4_s(v128.shuffle<i32>(exponent, exponent, 0, 2, 0, 2)),
    v128.and(isTiny, f64x2.splat(54)),
  );
  const s = f64x2.div(f64x2.sub(m, one), f64x2.add(m, one)), square = f64x2.mul(s, s);
  const atanh = f64x2.relaxed_madd(
    f64x2.mul(s, square),
    series(square, table, Place.LOG_SERIES),
    s,
  );
  let sum = f64x2.relaxed_madd(k, constant(table, Place.LN2_LOW), f64x2.add(atanh, atanh));
  sum = f64x2.relaxed_madd(k, constant(table, Place.LN2_HIGH), sum);
  const isUsual = v128.and(f64x2.gt(x, zero), f64x2.lt(x, f64x2.splat(Infinity)));
  if (i64x2.all_true(isUsual)) return sum;
  const unusual = v128.bitselect(f64x2.splat(-Infinity), f64x2.sqrt(x), f64x2.eq(x, zero));
  return v128.bitselect(sum, unusual, isUsual);
}

/** A negative number has only whole powers. */
export function power(x: v128, y: v128, table: usize): v128 {
  const zero = f64x2.splat(0), half = f64x2.mul(y, constant(table, Place.HALF));
  const size = exp(f64x2.mul(y, log(f64x2.abs(x), table)), table);
  const isWhole = f64x2.eq(f64x2.floor(y), y), isEven = f64x2.eq(f64x2.floor(half), half);
  const signed = v128.bitselect(size, f64x2.neg(size), isEven);
  const ofNegative = v128.bitselect(signed, f64x2.splat(NaN), isWhole);
  const result = v128.bitselect(ofNegative, size, f64x2.lt(x, zero));
  return v128.bitselect(constant(table, Place.ONE), result, f64x2.eq(y, zero));
}

/** x = t + k·π for the sine, and t + (k − ½)·π for the cosine. Either is then (−1)^k·sin t. */
// @ts-ignore: decorator
@inline
export function sine(x: v128, table: usize, asCosine: bool): v128 {
  const half = constant(table, Place.HALF), turns = f64x2.mul(x, constant(table, Place.INVERSE_PI));
  const k = f64x2.nearest(asCosine ? f64x2.add(turns, half) : turns);
  const taken = asCosine ? f64x2.sub(k, half) : k;
  let t = f64x2.relaxed_nmadd(taken, constant(table, Place.PI_HIGH), x);
  t = f64x2.relaxed_nmadd(taken, constant(table, Place.PI_MIDDLE), t);
  t = f64x2.relaxed_nmadd(taken, constant(table, Place.PI_LOW), t);
  // The phase of a huge number is lost, but its sine must still be within ±1.
  t = clamp(t, constant(table, Place.SINE_REACH));
  const square = f64x2.mul(t, t), pairs = f64x2.mul(k, half);
  const sum = f64x2.relaxed_madd(f64x2.mul(t, square), series(square, table, Place.SINE_SERIES), t);
  const held = clamp(sum, constant(table, Place.ONE));
  return v128.xor(held, i64x2.shl(f64x2.ne(f64x2.floor(pairs), pairs), 63));
}
