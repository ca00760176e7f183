/**
 * tanh from +, −, × and ÷ alone. It needs no maths library, and gives the same bits in every
 * language and on every processor, so an export's error can be measured before it is compiled.
 *
 * tanh |x| = −e / (e + 2), where e = exp(−2|x|) − 1. A Taylor series gives e at a sixteenth of the
 * argument, and e ← e·(e + 2) doubles the argument while damping the series' error.
 */
import type { Code } from "../syntax.ts";
import { inverseFactorials } from "./functions.ts";
import type { Scope } from "./scope.ts";

const DOUBLINGS = 4;

/** The terms that put the series' error below rounding, and the |x| beyond which tanh is 1. */
const SERIES = { f32: { terms: 7, saturation: 10 }, f64: { terms: 14, saturation: 20 } };

/** Statements that replace `target` by its tanh. */
export function tanhInPlace(w: Scope, target: string): Code {
  const { terms, saturation } = SERIES[w.precision];
  const most = w.syntax.literal(saturation);
  return [
    w.constant("x", target),
    w.constant("sign", w.syntax.sign("x")),
    w.variable("t", w.op("sign", "*", "x")),
    w.when(`t > ${most}`, w.set("t", most)),
    w.set("t", w.op("t", "*", -2 / 2 ** DOUBLINGS)),
    w.polynomial("e", "t", inverseFactorials(terms + 1).slice(1)),
    w.set("e", w.op("t", "*", "e")),
    Array<Code>(DOUBLINGS).fill(w.set("e", w.op("e", "*", w.op("e", "+", 2)))),
    w.set(target, w.op(w.op("sign", "*", "e"), "/", w.op(-2, "-", "e"))),
  ];
}
