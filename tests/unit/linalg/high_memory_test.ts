import assert from "node:assert/strict";
import { Arena } from "../../../src/backends/wasm/heap.ts";
import { spectralRadius } from "../../../src/linalg/mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { denseRadius } from "../../support/matrices.ts";
import { fit, randomRows } from "./problems.ts";

const phi = randomRows(300, 150, 1);

// It is never written to, so it takes addresses but no memory.
const padding = new Arena();
padding.f64(2 ** 28);

onEachBackend("addresses past 2 GB work", () => {
  for (const [solver, threads] of [["cholesky", 1], ["cholesky", 2], ["qr", 1], ["qr", 2]]) {
    const targets = phi.map((row) => [row[149], -2 * row[0]]);
    for (const weights of fit(phi, targets, solver, [0, 1e-14], { threads })) {
      weights.forEach((weight, i) =>
        assert.ok(Math.abs(weight - ({ 149: 1, 150: -2 }[i] ?? 0)) < 1e-11)
      );
    }
  }
});

Deno.test("so they do for a spectral radius", () => {
  // What is left below the padding must not serve.
  using rest = new Arena();
  while (rest.f64(8).byteOffset < 2 ** 31);
  const rows = randomRows(60, 60, 2);
  assert.ok(Math.abs(spectralRadius(rows) / denseRadius(rows) - 1) < 1e-9);
});
