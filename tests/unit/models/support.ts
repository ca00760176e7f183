import assert from "node:assert/strict";
import { ContinuousESN, EnsembleESN, ESN, LocalESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { randomStream } from "../../../src/support/random.ts";
import { simulate } from "../../../src/systems/mod.ts";

export const lorenz = simulate("lorenz", { dt: 0.02, steps: 3_000 });

/** Smooth rows that a small model learns well, different in every column. */
export function waves(steps, width = 3, from = 0) {
  return Array.from({ length: steps }, (_, at) =>
    Array.from({ length: width }, (_, c) => {
      const t = from + at;
      return c + Math.sin(0.3 * t + c) + 0.4 * Math.cos(0.17 * t - 2 * c);
    }));
}

export function withNoise(rows, deviation) {
  const random = randomStream(1, "test noise");
  return rows.map((row) => row.map((value) => value + deviation * random.normal()));
}

/** Settings are spelt out, so that tests hold when the defaults move. */
export const SMALL = {
  nodes: 30,
  seed: 1,
  degree: 4,
  spectralRadius: 0.5,
  inputScale: 0.3,
  inputLayout: "dense",
  activation: "tanh_bias",
  features: "output_bias",
  ridge: 1e-6,
};

export function largestDifference(actual, expected) {
  const [a, b] = [actual, expected].map((each) => Series.from(each));
  assert.deepEqual([a.steps, a.dims], [b.steps, b.dims], "shapes differ");
  return a.data.reduce((most, value, at) => Math.max(most, Math.abs(value - b.data[at])), 0);
}

export function assertClose(actual, expected, tolerance) {
  const difference = largestDifference(actual, expected);
  assert.ok(difference <= tolerance, `differs by ${difference}, more than ${tolerance}`);
}

export function assertSame(actual, expected) {
  assertClose(actual, expected, 0);
}

export function assertDiffers(actual, other, what = "the results") {
  assert.ok(largestDifference(actual, other) > 1e-9, `${what} made no difference`);
}

/** `SMALL` with `options`, and with a bias and a leak wherever those would act. */
function small(options = {}, leak = { leakRate: 0.8 }) {
  const biased = options.bias === undefined && !options.weights?.bias &&
    !options.activation?.endsWith("simple");
  return { ...SMALL, ...biased && { biasScale: 1 }, ...!options.driver && leak, ...options };
}

/** A small model of each class, for data of `width` columns. */
export const KINDS = {
  ESN: (options) => new ESN(small(options)),
  LocalESN: (options, width = 3) => new LocalESN({ chunks: width, locality: 1, ...small(options) }),
  EnsembleESN: (options) => new EnsembleESN({ members: 2, ...small(options) }),
  ContinuousESN: (options) => new ContinuousESN(small(options, {})),
};

export async function trained(model, x = waves(300), options = {}) {
  await model.train(x, options);
  return model;
}

/** The lines that `work` writes to the console's error stream. */
export async function logOf(work) {
  const [lines, { warn, error }] = [[], console];
  console.warn = console.error = (...parts) => lines.push(parts.at(-1));
  try {
    await work();
  } finally {
    Object.assign(console, { warn, error });
  }
  return lines;
}

export function forEachKind(name, test) {
  for (const [kind, make] of Object.entries(KINDS)) {
    Deno.test(`${kind}: ${name}`, () => test(make, kind));
  }
}

export function refuses(call, pattern) {
  return assert.rejects(async () => await call(), { name: "CisternError", message: pattern });
}
