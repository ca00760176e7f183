/**
 * Functions from +, −, × and ÷ alone. They need no maths library, and give the same bits in every
 * language and on every processor, so an export's error can be measured before it is compiled. Each
 * brings its argument into a short range, where a series converges to within rounding.
 */
import { reals } from "../constants.ts";
import type { Code, Routine, Scalar } from "../syntax.ts";
import type { Operand } from "../writer.ts";
import { Scope } from "./scope.ts";

/** The largest finite value, or nearly. */
export const LARGEST = { f32: 3.4e38, f64: Number.MAX_VALUE };

/** The terms of each series, and steps in the exponent that together span the type's range. */
const SIZES = {
  f32: { log: 5, exp: 8, sine: 7, ladder: [64, 64, 32, 16, 8, 4, 2, 1] },
  f64: { log: 11, exp: 14, sine: 12, ladder: [512, 512, 256, 128, 64, 32, 16, 8, 4, 2, 1] },
};

/** ln 2 in two parts. The first is so short that its product with an exponent is exact. */
const LN2 = {
  f32: [0.693145751953125, 1.4286068203094173e-6],
  f64: [0.6931471803691238, 1.9082149292705877e-10],
};

/** 1/0!, 1/1!, 1/2!, … */
function inverseFactorials(length: number): number[] {
  let factorial = 1;
  return Array.from({ length }, (_, n) => 1 / (factorial *= n || 1));
}

/** One function serves all the models of a combination. */
export function define(
  w: Scope,
  name: string,
  doc: string,
  args: string[],
  body: Code,
  { takes = "real", gives = "real" }: { takes?: Scalar; gives?: Scalar } = {},
): Routine {
  const scalars = Object.fromEntries(args.map((arg) => [arg, takes]));
  return new Scope(w.draft).routine({ name, doc, owner: null, scalars, gives, body });
}

function eachRung(w: Scope, ...body: Code[]): Code {
  const { ladder } = SIZES[w.precision];
  new Scope(w.draft).declare(
    reals("LADDER", ladder, "Exponents, and 2 to the power of each."),
    reals("LADDER_POWERS", ladder.map((exponent) => 2 ** exponent)),
  );
  return w.each("k", ladder.length, body);
}

/** x = m·2ⁿ with m near 1, and ln m = 2·atanh s, where s = (m − 1)/(m + 1). */
export function logarithm(w: Scope, x: Operand): string {
  const [high, low] = LN2[w.precision];
  const shift = (up: boolean, power: Operand, exponent: Operand): Code => [
    w.update("m", up ? "*" : "/", power),
    w.update("n", up ? "-" : "+", exponent),
  ];
  const odd = Array.from({ length: SIZES[w.precision].log }, (_, k) => 2 / (2 * k + 1));
  const routine = define(w, "logarithm", "ln x, which is NaN unless x is positive.", ["x"], [
    w.variable("n", 0),
    w.when(w.test("x", "<=", 0), w.give(w.op("n", "/", "n"))),
    w.variable("m", "x"),
    eachRung(
      w,
      w.constant("power", "LADDER_POWERS[k]"),
      w.when("m >= power", shift(false, "power", "LADDER[k]")),
      w.when(w.test(w.op("m", "*", "power"), "<", 1), shift(true, "power", "LADDER[k]")),
    ),
    w.when(w.test("m", ">", Math.SQRT2), shift(false, 2, 1)),
    w.when(w.test("m", "<", Math.SQRT1_2), shift(true, 2, 1)),
    w.constant("s", w.op(w.op("m", "-", 1), "/", w.op("m", "+", 1))),
    w.constant("square", w.op("s", "*", "s")),
    w.polynomial("sum", "square", odd),
    w.give(w.plusProduct(w.plusProduct(w.op("s", "*", "sum"), "n", low), "n", high)),
  ]);
  return w.apply(routine, x);
}

/** |x| = n·ln 2 + r with r near 0, and the ladder both finds n and multiplies by 2ⁿ. */
export function exponential(w: Scope, x: Operand): string {
  const [high, low] = LN2[w.precision];
  const { exp: terms, ladder } = SIZES[w.precision];
  const most = Math.floor(Math.LN2 * ladder.reduce((sum, rung) => sum + rung));
  const descend = (rest: string, ...body: Code[]): Code =>
    eachRung(w, w.when(`${rest} >= LADDER[k]`, w.update(rest, "-", "LADDER[k]"), body));
  const routine = define(w, "exponential", "e to the power of x.", ["x"], [
    w.magnitude("t", "x"),
    w.atMost("t", most),
    w.variable("rest", w.plusProduct(0.5, "t", Math.LOG2E)),
    w.variable("n", 0),
    descend("rest", w.update("n", "+", "LADDER[k]")),
    w.variable("r", w.op(w.op("t", "-", w.op("n", "*", high)), "-", w.op("n", "*", low))),
    w.when(w.test("x", "<", 0), "r = -r;"),
    w.polynomial("sum", "r", inverseFactorials(terms)),
    descend(
      "n",
      w.when(w.test("x", "<", 0), w.update("sum", "/", "LADDER_POWERS[k]")),
      w.when(w.test("x", ">", 0), w.update("sum", "*", "LADDER_POWERS[k]")),
    ),
    w.give("sum"),
  ]);
  return w.apply(routine, x);
}

export function raised(w: Scope, x: Operand, power: Operand): string {
  const routine = define(w, "raised", "x to the power of p, for x of at least 0.", ["x", "p"], [
    w.when(w.test("p", "==", 0), w.give(1)),
    w.when(w.test("x", "==", 0), w.when(w.test("p", ">", 0), w.give(0)), w.give(w.op(1, "/", "x"))),
    w.give(exponential(w, w.op("p", "*", logarithm(w, "x")))),
  ]);
  return w.apply(routine, x, power);
}

export function sine(w: Scope, turns: Operand): string {
  const odd = inverseFactorials(2 * SIZES[w.precision].sine).filter((_, n) => n % 2);
  const routine = define(w, "sine", "The sine of an angle of 0 to 1.5 turns.", ["turns"], [
    w.variable("t", "turns"),
    w.when(w.test("t", ">", 0.5), w.update("t", "-", 1)),
    w.when(w.test("t", ">", 0.25), w.set("t", w.op(0.5, "-", "t"))),
    w.when(w.test("t", "<", -0.25), w.set("t", w.op(-0.5, "-", "t"))),
    w.update("t", "*", 2 * Math.PI),
    w.constant("square", w.op("t", "*", "t")),
    w.polynomial("sum", "square", odd.map((term, k) => k % 2 ? -term : term)),
    w.give(w.op("t", "*", "sum")),
  ]);
  return w.apply(routine, turns);
}

const DOUBLINGS = 4;

/** The terms that put the series' error below rounding, and the |x| beyond which tanh is 1. */
const SERIES = { f32: { terms: 7, saturation: 10 }, f64: { terms: 14, saturation: 20 } };

/**
 * Statements that replace `target` by its tanh. tanh |x| = −e / (e + 2), where e = exp(−2|x|) − 1.
 * A Taylor series gives e at a sixteenth of the argument, and e ← e·(e + 2) doubles the argument
 * while damping the series' error.
 */
export function tanhInPlace(w: Scope, target: string, x = "x"): Code {
  const { terms, saturation } = SERIES[w.precision];
  return [
    w.constant(x, target),
    w.constant("sign", w.syntax.sign(x)),
    w.variable("t", w.op("sign", "*", x)),
    w.atMost("t", saturation),
    w.set("t", w.op("t", "*", -2 / 2 ** DOUBLINGS)),
    w.polynomial("e", "t", inverseFactorials(terms + 1).slice(1)),
    w.set("e", w.op("t", "*", "e")),
    Array<Code>(DOUBLINGS).fill(w.set("e", w.op("e", "*", w.op("e", "+", 2)))),
    w.set(target, w.op(w.op("sign", "*", "e"), "/", w.op(-2, "-", "e"))),
  ];
}
