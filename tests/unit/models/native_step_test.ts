import assert from "node:assert/strict";
import { getBackend, setBackend } from "../../../src/backends/backend.ts";
import { Arena } from "../../../src/backends/wasm/heap.ts";
import { FEATURE_NAMES } from "../../../src/models/options/features.ts";
import { fc } from "../../support/fast_check.ts";
import { testWith } from "../../support/programs.ts";
import { KINDS, trained, waves } from "./support.ts";

const needs = { "the native kernels": getBackend().native };

/** Checks that `work` gives the same bits on both back ends. */
function assertAgreement(work) {
  const [wasm, native] = ["wasm", "native"].map((backend) => {
    setBackend(backend);
    try {
      return work();
    } finally {
      setBackend("auto");
    }
  });
  assert.deepEqual(native, wasm);
}

/** Two runs in a row, so that the state between them counts too; or the rows before a divergence. */
function freeRun(original) {
  const model = original.clone();
  try {
    return [70, 3].map((steps) => model.predict(null, { steps }).prediction.data);
  } catch (error) {
    assert.equal(error.name, "DivergenceError");
    return error.prediction.data;
  }
}

const shapes = fc.record({
  nodes: fc.integer({ min: 10, max: 150 }),
  inputLayout: fc.constantFrom("dense", "sparse"),
  topology: fc.constantFrom("erdos_renyi", "scale_free", "ring"),
  activation: fc.constantFrom("tanh_simple", "tanh_bias", "tanh_squared", "mixed"),
  features: fc.constantFrom(...FEATURE_NAMES),
  precision: fc.constantFrom("f64", "f32"),
  leakRate: fc.constantFrom(1, 0.3),
  inputScale: fc.constantFrom(1e-9, 0.3, 40),
});

testWith(needs, "native features, outputs and free runs are WebAssembly's to the bit", () => {
  const widths = fc.integer({ min: 1, max: 9 });
  const property = fc.asyncProperty(shapes, widths, async (options, width) => {
    const x = waves(60, width);
    const model = await trained(KINDS.ESN({ ...options, ridge: 1e-2 }), x);
    assertAgreement(() => [model.collectStates(x).data, model.clone().run(x).data, freeRun(model)]);
  });
  return fc.assert(property, { seed: 1, numRuns: 200 });
});

for (const [kind, make] of Object.entries(KINDS)) {
  testWith(needs, `${kind}: a native forecast is WebAssembly's to the bit`, async () => {
    const model = await trained(make());
    assertAgreement(() => model.forecast(200).data);
  });
}

testWith(needs, "a native free run feeds each target to the column that it continues", async () => {
  const x = waves(301);
  const model = KINDS.ESN({ features: "extended" });
  await model.train(x.slice(0, -1), { targets: x.slice(1).map(([a, b, c]) => [c, a, b]) });
  assertAgreement(() => freeRun(model));
  assert.equal(model.forecast(50).steps, 50);
});

testWith(needs, "the native step works at addresses past 2 GB", async () => {
  const model = await trained(KINDS.ESN());
  const low = model.forecast(50).data;
  // It is never written to, so it takes addresses but no memory. Small blocks fill any gaps.
  using padding = new Arena();
  padding.f64(2 ** 28);
  while (padding.f64(8).byteOffset < 2 ** 31);
  assertAgreement(() => model.forecast(50).data);
  assert.deepEqual(model.forecast(50).data, low);
});
