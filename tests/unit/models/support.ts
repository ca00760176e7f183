import assert from "node:assert/strict";
import { getBackend, setBackend } from "../../../src/linalg/backend.ts";
import { ContinuousESN, EnsembleESN, ESN, LocalESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { simulate } from "../../../src/systems/mod.ts";

export const lorenz = simulate("lorenz", { dt: 0.02, steps: 3_000 });

const hasBlas = getBackend().name === "blas";

export function onEachBackend(name, test) {
  for (const backend of ["wasm", "blas"]) {
    const ignore = backend === "blas" && !hasBlas;
    Deno.test(`${name} [${backend}${ignore ? ": skipped, no BLAS found" : ""}]`, { ignore }, async () => {
      setBackend(backend);
      try {
        await test();
      } finally {
        setBackend("auto");
      }
    });
  }
}

export function largestDifference(actual, expected) {
  const [a, b] = [actual, expected].map((each) => Series.from(each));
  assert.deepEqual([a.steps, a.dims], [b.steps, b.dims], "shapes differ");
  return a.data.reduce((most, value, at) => Math.max(most, Math.abs(value - b.data[at])), 0);
}

export function assertClose(actual, expected, tolerance) {
  const difference = largestDifference(actual, expected);
  assert.ok(difference <= tolerance, `differs by ${difference}, more than ${tolerance}`);
}

/** A small model of each class for data of `width` columns. */
export const KINDS = {
  ESN: (options) => new ESN({ nodes: 40, seed: 1, ...options }),
  LocalESN: (options, width = 3) => new LocalESN({ nodes: 40, seed: 1, chunks: width, locality: 1, ...options }),
  EnsembleESN: (options) => new EnsembleESN({ nodes: 40, seed: 1, members: 2, ...options }),
  ContinuousESN: (options) => new ContinuousESN({ nodes: 40, seed: 1, ...options }),
};

export function forEachKind(name, test) {
  for (const [kind, make] of Object.entries(KINDS)) Deno.test(`${kind}: ${name}`, () => test(make, kind));
}

export function refuses(call, pattern) {
  return assert.rejects(async () => await call(), { name: "CisternError", message: pattern });
}
