/**
 * tanh from +, −, × and ÷ alone. It needs no maths library, and gives the same bits in every
 * language and on every processor, so an export's error can be measured before it is compiled.
 *
 * tanh |x| = −e / (e + 2), where e = exp(−2|x|) − 1. A Taylor series gives e at a sixteenth of the
 * argument, and e ← e·(e + 2) doubles the argument while damping the series' error.
 */
import type { ExportPrecision } from "./constants.ts";
import type { Code } from "./syntax.ts";
import type { Writer } from "./writer.ts";

const DOUBLINGS = 4;

/** The terms that put the series' error below rounding, and the |x| beyond which tanh is 1. */
const SERIES = { f32: { terms: 7, saturation: 10 }, f64: { terms: 14, saturation: 20 } };

const factorial = (n: number): number => n < 2 ? 1 : n * factorial(n - 1);

/** Statements that replace `target` by its tanh. */
export function tanhInPlace(w: Writer, target: string, precision: ExportPrecision): Code {
  const { terms, saturation } = SERIES[precision];
  const most = w.syntax.literal(saturation);
  const horner = Array.from({ length: terms - 1 }, (_, done) => 1 / factorial(terms - 1 - done));
  return [
    w.constant("x", target),
    w.constant("sign", w.syntax.sign("x")),
    w.variable("t", w.op("sign", "*", "x")),
    w.when(`t > ${most}`, w.set("t", most)),
    w.set("t", w.op("t", "*", -2 / 2 ** DOUBLINGS)),
    w.variable("e", 1 / factorial(terms)),
    horner.map((coefficient) => w.set("e", w.plusProduct(coefficient, "t", "e"))),
    w.set("e", w.op("t", "*", "e")),
    Array<Code>(DOUBLINGS).fill(w.set("e", w.op("e", "*", w.op("e", "+", 2)))),
    w.set(target, w.op(w.op("sign", "*", "e"), "/", w.op(-2, "-", "e"))),
  ];
}
