/** The operators and functions of a node's equations, and its `randn()`, each as a routine. */
import { MAX_PRODUCT_POWER, type Operator } from "../../equations/mod.ts";
import type { Code, Routine, Scalar } from "../syntax.ts";
import type { Operand } from "../writer.ts";
import { define, exponential, LARGEST, logarithm, sine, tanhInPlace } from "./functions.ts";
import type { Scope } from "./scope.ts";

const WORD_RANGE = 2 ** 32;

/** What is left of x ≥ 0 without its whole part. That may be too large for one word. */
function fraction(w: Scope, x: Operand): string {
  const { cast } = w.syntax;
  const takeOff = (name: string, unit: number): Code => [
    w.constant(`${name}_units`, w.op("rest", "/", unit)),
    w.count(name, cast(`${name}_units`, "count")),
    w.update("rest", "-", w.op(cast(name, "real"), "*", unit)),
  ];
  const routine = define(
    w,
    "fraction",
    "What follows the point in x, for x of at least 0.",
    ["x"],
    [
      w.when(`!(${w.test("x", "<", WORD_RANGE ** 2)})`, w.give(w.op(0, "*", "x"))),
      w.variable("rest", "x"),
      w.when(w.test("x", ">=", WORD_RANGE), takeOff("high", WORD_RANGE)),
      w.count("low", cast("rest", "count")),
      w.give(w.op("rest", "-", cast("low", "real"))),
    ],
  );
  return w.apply(routine, x);
}

const turns = (w: Scope): string => fraction(w, w.op(operate(w, "abs", "x"), "/", 2 * Math.PI));
const negative = (w: Scope, x: Operand): string => w.op(-1, "*", x);
/** Gives x itself if it is NaN. */
const passNaN = (w: Scope, x: string): Code =>
  w.when(`!(${w.test(x, "<", 0)} || ${w.test(x, ">=", 0)})`, w.give(x));

const comparison = (relation: "<" | "<=" | "==") => (w: Scope): Code => [
  w.when(w.test("x", relation, "y"), w.give(1)),
  w.give(0),
];

const extreme = (relation: "<" | ">") => (w: Scope): Code => [
  passNaN(w, "x"),
  w.when(w.test("x", relation, "y"), w.give("x")),
  w.give("y"),
];

function power(w: Scope): Code {
  const isWhole = w.test("part", "==", 0);
  return [
    w.magnitude("size", "y"),
    w.constant("part", fraction(w, "size")),
    w.when(
      `${isWhole} && ${w.test("y", ">=", 0)} && ${w.test("y", "<=", MAX_PRODUCT_POWER)}`,
      w.variable("product", 1),
      w.index("count", w.syntax.cast("y", "index")),
      w.each("_factor", "count", w.update("product", "*", "x")),
      w.give("product"),
    ),
    w.when(`${w.test("x", "<", 0)} && !(${isWhole})`, w.give(logarithm(w, "x"))),
    w.constant("result", exponential(w, w.op("y", "*", operate(w, "log", operate(w, "abs", "x"))))),
    w.when(
      `${w.test("x", "<", 0)} && ${w.test(fraction(w, w.op("size", "/", 2)), ">", 0)}`,
      w.give(negative(w, "result")),
    ),
    w.give("result"),
  ];
}

/** For each operator that is a routine of x, y and otherwise: its name, its comment and its body. */
const ROUTINES = {
  "<": ["less", "1 if x < y, or else 0.", comparison("<")],
  "<=": ["at_most", "1 if x <= y, or else 0.", comparison("<=")],
  "==": ["equal", "1 if x == y, or else 0.", comparison("==")],
  "^": ["power", "x to the power of y. A negative x has only whole powers.", power],
  choose: ["choose", "y, unless x is 0.", (w) => [
    w.when(w.test("x", "==", 0), w.give("otherwise")),
    w.give("y"),
  ]],
  min: ["min", "The lesser of x and y.", extreme("<")],
  max: ["max", "The greater of x and y.", extreme(">")],
  abs: ["abs", "The size of x.", (w) => [w.magnitude("size", "x"), w.give("size")]],
  sign: ["sign", "1, 0 or -1.", (w) => [
    w.when(w.test("x", ">", 0), w.give(1)),
    w.when(w.test("x", "<", 0), w.give(-1)),
    w.give("x"),
  ]],
  tanh: ["tanh", "The hyperbolic tangent.", (w) => [
    w.variable("value", "x"),
    tanhInPlace(w, "value", "given"),
    w.give("value"),
  ]],
  sigmoid: [
    "sigmoid",
    "The logistic function.",
    (w) => w.give(w.op(1, "/", w.op(1, "+", exponential(w, negative(w, "x"))))),
  ],
  sin: [
    "sin",
    "The sine of x radians.",
    (w) => w.give(w.op(operate(w, "sign", "x"), "*", sine(w, turns(w)))),
  ],
  cos: ["cos", "The cosine of x radians.", (w) => w.give(sine(w, w.op(turns(w), "+", 0.25)))],
  log: ["log", "ln x, which is infinite at 0 and at infinity.", (w) => [
    w.when(w.test("x", "==", 0), w.give(w.op(-1, "/", w.op("x", "*", "x")))),
    w.when(w.test("x", ">", LARGEST[w.precision]), w.give("x")),
    w.give(logarithm(w, "x")),
  ]],
  sqrt: ["sqrt", "The square root, with a step of Newton's method for its last digits.", (w) => [
    w.when(`${w.test("x", "==", 0)} || ${w.test("x", ">", LARGEST[w.precision])}`, w.give("x")),
    w.constant("root", exponential(w, w.op(0.5, "*", logarithm(w, "x")))),
    w.give(w.op(0.5, "*", w.op("root", "+", w.op("x", "/", "root")))),
  ]],
} satisfies Partial<Record<Operator, [name: string, doc: string, body: (w: Scope) => Code]>>;

/** An operator of the language applied to its operands, as an expression. */
export function operate(w: Scope, operator: Operator, ...operands: Operand[]): string {
  const [x, y] = operands;
  switch (operator) {
    case "+":
    case "-":
    case "*":
    case "/":
      return w.op(x, operator, y);
    case "negate":
      return negative(w, x);
    case ">":
      return operate(w, "<", y, x);
    case ">=":
      return operate(w, "<=", y, x);
    case "!=":
      return w.op(1, "-", operate(w, "==", x, y));
    case "relu":
      return operate(w, "max", x, 0);
    case "exp":
      return exponential(w, x);
  }
  const [name, doc, body] = ROUTINES[operator];
  const args = ["x", "y", "otherwise"].slice(0, operands.length);
  return w.apply(define(w, `node_${name}`, doc, args, body(w)), ...operands);
}

/**
 * `randn()` number `draw` of a node in a step, as src/support/random.ts draws it: a hash of those
 * and of the layer's key gives two uniform values, and the Box–Muller transform a normal one.
 */
export function randn(w: Scope, key: string, step: string, draw: number, node: string): string {
  const { cast, wrapping } = w.syntax;
  const routine = (name: string, doc: string, args: string[], gives: Scalar, body: Code): Routine =>
    define(w, name, doc, args, body, { takes: "count", gives });
  const folded = (x: string, bits: number): string =>
    wrapping(x, "^", wrapping(x, ">>", `${bits}`));
  const mix = routine("mix", "A hash of 32 bits.", ["x"], "count", [
    w.count("once", wrapping(folded("x", 16), "*", "0x7feb352d")),
    w.count("twice", wrapping(folded("once", 15), "*", "0x846ca68b")),
    w.give(folded("twice", 16)),
  ]);
  const uniform = routine("uniform", "A value above 0, and at most 1.", ["seed", "node"], "real", [
    w.count("hash", w.apply(mix, wrapping(w.apply(mix, "seed"), "^", w.apply(mix, "node")))),
    w.count("high", wrapping("hash", ">>", "8")),
    w.give(w.op(w.op(cast("high", "real"), "+", 1), "/", 2 ** 24)),
  ]);
  const stream = (offset: string): string =>
    w.apply(uniform, wrapping("seed", "+", offset), "node");
  const normal = routine("randn", "A normal value.", ["key", "rows", "draw", "node"], "real", [
    w.count("seed", w.apply(mix, wrapping(w.apply(mix, "rows"), "+", "key"))),
    w.constant("radius", operate(w, "sqrt", w.op(-2, "*", logarithm(w, stream("2 * draw"))))),
    w.give(w.op("radius", "*", sine(w, w.op(stream("2 * draw + 1"), "+", 0.25)))),
  ]);
  return w.apply(normal, key, step, String(draw), node);
}
