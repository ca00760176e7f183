/**
 * Seeded random equations, each with its meaning in plain JavaScript. The text and the meaning are
 * made side by side, so the meaning owes nothing to the parser.
 */
import { randomStream } from "../../src/support/random.ts";

// How tightly a term binds. Brackets are written only where these call for them.
const [CHOICE, COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM] = [0, 1, 2, 3, 4, 5, 6];

const term = (text, level, value) => ({ text, level, value });
const within = ({ text, level }, least) => level < least ? `(${text})` : text;
const number = (value) => term(String(value), ATOM, () => value);
const name = (text) => term(text, ATOM, (scope) => scope[text]);

const FUNCTIONS = {
  ...Object.fromEntries(
    "tanh sin cos exp log sqrt abs sign min max".split(" ").map((each) => [each, Math[each]]),
  ),
  sigmoid: (x) => 1 / (1 + Math.exp(-x)),
  relu: (x) => Math.max(x, 0),
};

const call = (f, ...args) =>
  term(
    `${f}(${args.map(({ text }) => text).join(", ")})`,
    ATOM,
    (scope) => FUNCTIONS[f](...args.map(({ value }) => value(scope))),
  );

const OPERATORS = {
  "+": [SUM, (a, b) => a + b],
  "-": [SUM, (a, b) => a - b],
  "*": [PRODUCT, (a, b) => a * b],
  "/": [PRODUCT, (a, b) => a / b],
  "^": [POWER, Math.pow],
  "<": [COMPARISON, (a, b) => Number(a < b)],
  "<=": [COMPARISON, (a, b) => Number(a <= b)],
  ">": [COMPARISON, (a, b) => Number(a > b)],
  ">=": [COMPARISON, (a, b) => Number(a >= b)],
  "==": [COMPARISON, (a, b) => Number(a === b)],
  "!=": [COMPARISON, (a, b) => Number(a !== b)],
};

function binary(a, operator, b) {
  const [level, apply] = OPERATORS[operator];
  const [left, right] = level === POWER
    ? [ATOM, SIGN]
    : [level === COMPARISON ? SUM : level, level + 1];
  const text = `${within(a, left)} ${operator} ${within(b, right)}`;
  return term(text, level, (scope) => apply(a.value(scope), b.value(scope)));
}

const negative = (a) => term(`-${within(a, SIGN)}`, SIGN, (scope) => -a.value(scope));

const choice = (test, a, b) =>
  term(
    `${within(test, COMPARISON)} ? ${a.text} : ${b.text}`,
    CHOICE,
    (scope) => test.value(scope) ? a.value(scope) : b.value(scope),
  );

/** `randn()` as docs/equations.md defines it, in BigInt. */
export function randn(key, step, draw, node) {
  const word = (x) => BigInt.asUintN(32, x);
  const mix = (x) => {
    x = word((x ^ x >> 16n) * 0x7feb352dn);
    x = word((x ^ x >> 15n) * 0x846ca68bn);
    return x ^ x >> 16n;
  };
  const start = mix(word(mix(BigInt(step)) + BigInt(key)));
  const [u, v] = [0, 1].map((k) =>
    Number((mix(mix(word(start + BigInt(2 * draw + k))) ^ mix(BigInt(node))) >> 8n) + 1n) / 2 ** 24
  );
  return Math.sqrt(-2 * Math.log(u)) * Math.cos(2 * Math.PI * v);
}

/**
 * A bounded node that forgets, as `options` to spread into a model and as `lines` for `plainStates`.
 * With `smooth` it has no jumps, so that it can be compared in f32. With `continuous` it has
 * derivatives, and neither `upstream` nor `randn()`.
 */
export function randomEquations(seed, { smooth = false, continuous = false } = {}) {
  const random = randomStream(seed, "equations");
  const pick = (list) => list[random.below(list.length)];
  const names = ["r", "v", "z", "network", "input", "bias", "a", "b"];
  if (!continuous && random.next() < 0.4) names.push("upstream");
  const leaf = () =>
    random.next() < 0.8
      ? name(pick(names))
      : pick([number(0.5), number(2), number(1e-1), term("pi", ATOM, () => Math.PI)]);
  const positive = (x) => binary(number(1), "+", call("abs", x));
  const shapes = [
    (x) => binary(x(), pick(["+", "-"]), x()),
    (x) => binary(x(), pick(["+", "-", "*"]), x()),
    (x) => binary(x(), "/", positive(x())),
    (x) => negative(x()),
    (x) => call(pick(["tanh", "sigmoid", "relu", "sin", "cos", "abs"]), x()),
    (x) => call(pick(["min", "max"]), x(), x()),
    (x) => call("exp", negative(binary(x(), "^", number(2)))),
    (x) => call(pick(["log", "sqrt"]), positive(x())),
    (x) => binary(call("tanh", x()), "^", pick([number(3), name("whole")])),
    (x) => binary(positive(x()), "^", negative(call("sigmoid", x()))),
    ...smooth ? [] : [
      (x) => choice(binary(x(), pick(["<", "<=", ">", ">="]), number(0.123)), x(), x()),
      (x) => binary(call("sign", binary(x(), "-", number(0.123))), pick(["==", "!="]), number(1)),
    ],
  ];
  const formula = (depth) => depth ? pick(shapes)(() => formula(random.below(depth))) : leaf();
  const squashed = (x) => binary(number(0.3), "*", call("tanh", x));
  const driven = () => squashed(binary(formula(3), "+", name("input")));
  const lines = [{ name: "s", ...squashed(formula(3)) }];
  if (continuous) {
    names.push("s");
    lines.push({ name: "dv/dt", ...binary(driven(), "-", name("v")) });
    lines.push(
      random.next() < 0.5
        ? { name: "dr/dt", ...binary(driven(), "-", name("r")) }
        : { name: "r", ...call("sigmoid", binary(name("a"), "*", name("v"))) },
    );
  } else {
    names.push("s");
    let v = binary(binary(number(0.5), "*", name("v")), "+", driven());
    if (random.next() < 0.3) {
      v = binary(v, "+", binary(number(0.01), "*", term("randn()", ATOM, ({ noise }) => noise(0))));
    }
    lines.push({ name: "v", ...v }, { name: "r", ...binary(driven(), "+", squashed(name("v"))) });
    if (random.next() < 0.5) {
      lines.push({ name: "v", ...binary(name("v"), "-", squashed(formula(2))) });
    }
  }
  const equations = lines.map(({ name, text }) => `${name} = ${text}`).join("\n");
  const parameters = Object.entries({ a: 0.7, b: { uniform: [-1, 1] }, whole: 2 })
    .filter(([key]) => new RegExp(`\\b${key}\\b`).test(equations));
  return { options: { equations, parameters: Object.fromEntries(parameters) }, lines };
}

const dot = (row, values) => row.reduce((sum, weight, at) => sum + weight * values[at], 0);

/** What each node of `layer` is given, when the nodes' outputs are `r` and the input is `row`. */
export function plainScopes(layer, r, row) {
  const [network, input] = [layer.network.toArray(), layer.input.toArray()];
  return Array.from(layer.bias, (bias, node) => {
    const own = Object.entries(layer.equations.parameters)
      .map(([key, values]) => [key, values[node] ?? values[0]]);
    const signals = { network: dot(network[node], r), input: dot(input[node], row), bias };
    return { ...Object.fromEntries(own), ...signals, z: signals.network + signals.input + bias };
  });
}

/** r after each of `rows`, in discrete time and from rest, for a layer from `model.toParts()`. */
export function plainStates(lines, layer, rows) {
  const nodes = Array.from(layer.bias, () => ({ r: 0, v: 0 }));
  return rows.map((row, step) => {
    plainScopes(layer, nodes.map(({ r }) => r), row).forEach((given, node) => {
      const scope = Object.assign(nodes[node], given, {
        upstream: nodes.at(node - 1).r,
        noise: (draw) => randn(layer.equations.noiseKey, step, draw, node),
      });
      for (const { name, value } of lines) scope[name] = value(scope);
    });
    return nodes.map(({ r }) => r);
  });
}
