// deno-fmt-ignore-file -- the formatter drops the decorators of functions
// Runs the operations that src/equations/compile.ts lists. One is five words: its code, and the
// addresses of its result and three operands. Vectors have room for a multiple of eight doubles.
import { tanh64 } from "../reservoir/tanh";
import { exp, log, power, sigmoid, sine } from "./functions";

export { writeConstants } from "./functions";

enum Code {
  ADD,
  SUBTRACT,
  MULTIPLY,
  DIVIDE,
  POWER,
  LESS,
  AT_MOST,
  EQUAL,
  UNEQUAL,
  MIN,
  MAX,
  CHOOSE,
  MULTIPLY_ADD,
  COPY,
  NEGATE,
  ABS,
  SIGN,
  SQRT,
  RELU,
  TANH,
  SIGMOID,
  EXP,
  LOG,
  SIN,
  COS,
  STORE,
}

const OPERATION_BYTES: usize = 20;

/** With a constant `code`, only that case is compiled, and operands that it lacks are not loaded. */
// @ts-ignore: decorator
@inline
function apply(code: i32, a: v128, b: v128, c: v128, table: usize): v128 {
  const zero = f64x2.splat(0), one = f64x2.splat(1);
  if (code == Code.ADD) return f64x2.add(a, b);
  if (code == Code.SUBTRACT) return f64x2.sub(a, b);
  if (code == Code.MULTIPLY) return f64x2.mul(a, b);
  if (code == Code.DIVIDE) return f64x2.div(a, b);
  if (code == Code.POWER) return power(a, b, table);
  if (code == Code.LESS) return v128.and(f64x2.lt(a, b), one);
  if (code == Code.AT_MOST) return v128.and(f64x2.le(a, b), one);
  if (code == Code.EQUAL) return v128.and(f64x2.eq(a, b), one);
  if (code == Code.UNEQUAL) return v128.and(f64x2.ne(a, b), one);
  if (code == Code.MIN) return f64x2.min(a, b);
  if (code == Code.MAX) return f64x2.max(a, b);
  if (code == Code.CHOOSE) return v128.bitselect(b, c, f64x2.ne(a, zero));
  // It rounds twice, as the text says, so that a threshold is crossed where other programs cross it.
  if (code == Code.MULTIPLY_ADD) return f64x2.add(f64x2.mul(a, b), c);
  if (code == Code.COPY) return a;
  if (code == Code.NEGATE) return f64x2.neg(a);
  if (code == Code.ABS) return f64x2.abs(a);
  if (code == Code.SIGN) {
    return v128.bitselect(
      f64x2.neg(one),
      v128.bitselect(one, a, f64x2.gt(a, zero)),
      f64x2.lt(a, zero),
    );
  }
  if (code == Code.SQRT) return f64x2.sqrt(a);
  if (code == Code.RELU) return f64x2.pmax(a, zero);
  if (code == Code.TANH) return inline.always(tanh64(a, table));
  if (code == Code.SIGMOID) return sigmoid(a, table);
  if (code == Code.EXP) return exp(a, table);
  if (code == Code.LOG) return log(a, table);
  return sine(a, table, code == Code.COS);
}

// @ts-ignore: decorator
@inline
function applyAt(
  code: i32,
  out: usize,
  a: usize,
  b: usize,
  c: usize,
  at: usize,
  table: usize,
): void {
  const x = v128.load(a + at);
  const y = code < Code.COPY ? v128.load(b + at) : x;
  const z = code == Code.CHOOSE || code == Code.MULTIPLY_ADD ? v128.load(c + at) : x;
  v128.store(out + at, apply(code, x, y, z, table));
}

// @ts-ignore: decorator
@inline
function applyToAll(code: i32, operation: usize, bytes: usize, table: usize): void {
  const out: usize = load<u32>(operation, 4), a: usize = load<u32>(operation, 8);
  const b: usize = load<u32>(operation, 12), c: usize = load<u32>(operation, 16);
  for (let at: usize = 0; at < bytes; at += 32) {
    applyAt(code, out, a, b, c, at, table);
    applyAt(code, out, a, b, c, at + 16, table);
  }
}

/** Copies exactly `bytes`, so that padding stays zero, and sets `flag` if any value is not finite. */
function storeResult(to: usize, from: usize, flag: usize, bytes: usize): void {
  let at: usize = 0, marks = f64x2.splat(0);
  // x − x has no bit set if x is finite, and is NaN otherwise.
  for (; at + 16 <= bytes; at += 16) {
    const values = v128.load(from + at);
    v128.store(to + at, values);
    marks = v128.or(marks, f64x2.sub(values, values));
  }
  if (at < bytes) store<f64>(to + at, load<f64>(from + at));
  if (v128.any_true(marks) || at < bytes && !isFinite(load<f64>(to + at))) store<i32>(flag, 1);
}

/** Each case has a loop of its own, with no branch inside. */
function dispatch(operation: usize, bytes: usize, table: usize): void {
  switch (load<i32>(operation)) {
    case Code.ADD:
      return applyToAll(Code.ADD, operation, bytes, table);
    case Code.SUBTRACT:
      return applyToAll(Code.SUBTRACT, operation, bytes, table);
    case Code.MULTIPLY:
      return applyToAll(Code.MULTIPLY, operation, bytes, table);
    case Code.DIVIDE:
      return applyToAll(Code.DIVIDE, operation, bytes, table);
    case Code.POWER:
      return applyToAll(Code.POWER, operation, bytes, table);
    case Code.LESS:
      return applyToAll(Code.LESS, operation, bytes, table);
    case Code.AT_MOST:
      return applyToAll(Code.AT_MOST, operation, bytes, table);
    case Code.EQUAL:
      return applyToAll(Code.EQUAL, operation, bytes, table);
    case Code.UNEQUAL:
      return applyToAll(Code.UNEQUAL, operation, bytes, table);
    case Code.MIN:
      return applyToAll(Code.MIN, operation, bytes, table);
    case Code.MAX:
      return applyToAll(Code.MAX, operation, bytes, table);
    case Code.CHOOSE:
      return applyToAll(Code.CHOOSE, operation, bytes, table);
    case Code.MULTIPLY_ADD:
      return applyToAll(Code.MULTIPLY_ADD, operation, bytes, table);
    case Code.COPY:
      return applyToAll(Code.COPY, operation, bytes, table);
    case Code.NEGATE:
      return applyToAll(Code.NEGATE, operation, bytes, table);
    case Code.ABS:
      return applyToAll(Code.ABS, operation, bytes, table);
    case Code.SIGN:
      return applyToAll(Code.SIGN, operation, bytes, table);
    case Code.SQRT:
      return applyToAll(Code.SQRT, operation, bytes, table);
    case Code.RELU:
      return applyToAll(Code.RELU, operation, bytes, table);
    case Code.TANH:
      return applyToAll(Code.TANH, operation, bytes, table);
    case Code.SIGMOID:
      return applyToAll(Code.SIGMOID, operation, bytes, table);
    case Code.EXP:
      return applyToAll(Code.EXP, operation, bytes, table);
    case Code.LOG:
      return applyToAll(Code.LOG, operation, bytes, table);
    case Code.SIN:
      return applyToAll(Code.SIN, operation, bytes, table);
    case Code.COS:
      return applyToAll(Code.COS, operation, bytes, table);
    case Code.STORE:
      storeResult(
        load<u32>(operation, 4),
        load<u32>(operation, 8),
        load<u32>(operation, 12),
        bytes,
      );
  }
}

/** Runs `count` operations on whole vectors of `length` values. */
export function runParallel(operations: usize, count: i32, length: i32, table: usize): void {
  for (; count > 0; count--, operations += OPERATION_BYTES) {
    dispatch(operations, <usize> length * 8, table);
  }
}

/** Runs them for one node after another. Each node's `result` becomes the next one's `upstream`. */
export function runSerial(
  operations: usize,
  count: i32,
  length: i32,
  table: usize,
  upstream: usize,
  result: usize,
): void {
  const end = operations + <usize> count * OPERATION_BYTES;
  for (let at: usize = 0; at < <usize> length * 8; at += 8) {
    if (at) store<f64>(upstream + at, load<f64>(result + at - 8));
    for (let operation = operations; operation < end; operation += OPERATION_BYTES) {
      const a = v128.load64_splat(load<u32>(operation, 8) + at);
      const b = v128.load64_splat(load<u32>(operation, 12) + at);
      const c = v128.load64_splat(load<u32>(operation, 16) + at);
      const value = apply(load<i32>(operation), a, b, c, table);
      v128.store64_lane(load<u32>(operation, 4) + at, value, 0);
    }
  }
}
