import assert from "node:assert/strict";
import { decimal } from "../../../src/export/constants.ts";
import { exportModel, exportTypeScript } from "../../../src/export/mod.ts";
import { ContinuousESN, ESN } from "../../../src/models/mod.ts";
import { simulate } from "../../../src/systems/mod.ts";
import { importSource } from "../../support/exported.ts";
import { fc } from "../../support/fast_check.ts";
import { lorenz, SMALL, trained } from "../../support/zoo.ts";

async function fitted(options, data = lorenz, trainOptions = {}) {
  const model = new ESN({ ...SMALL, ...options });
  await model.train(data, { syncSteps: 50, ...trainOptions });
  return model;
}

const makeReport = (model, options) => exportModel(model, { formats: ["c"], ...options }).report;
const changed = (change) => lorenz.toArray().map((row) => row.map(change));

/** Nearly linear nodes and no ridge to speak of: huge weights that cancel. */
const cancelling = await fitted({ nodes: 60, inputScale: 0.005, ridge: 1e-22 });

function assertNeedsF64(model, warning) {
  const [free, forced] = ["auto", "f32"].map((precision) => makeReport(model, { precision }));
  assert.deepEqual([free.precision, free.warnings], ["f64", []]);
  assert.deepEqual([forced.precision, forced.warnings.length], ["f32", 1]);
  assert.match(forced.warnings[0], warning);
  return forced;
}

Deno.test("f32 is chosen where it is accurate", async () => {
  const { precision, error, warnings, summary } = makeReport(await fitted({}));
  assert.deepEqual([precision, warnings], ["f32", []]);
  assert.ok(error > 0 && error <= 1e-4);
  assert.match(summary, /error: +\d\.\de-\d[^]*memory: +[\d.]+ kB/);
});

Deno.test("weights that cancel need f64, and a larger ridge is the remedy", () => {
  assertNeedsF64(cancelling, /f32 ruins this model.*in f64, or train it with a larger ridge/);
});

Deno.test("values far from zero need f64, and the remedy is not the ridge", async () => {
  assertNeedsF64(await fitted({}, changed((x) => x + 1e8)), /ruins.*subtract the offset/);
  assertNeedsF64(await fitted({}, changed((x) => x + 1e5)), /degrades.*subtract the offset/);
});

Deno.test("a finely fitted model needs f64 for its forecast, though each step is accurate", async () => {
  const model = await fitted({ nodes: 200, ridge: 1e-14 }, simulate("lorenz", { steps: 3000 }));
  assert.ok(assertNeedsF64(model, /f32 shortens this model's forecast/).error <= 1e-4);
});

Deno.test("data beyond the range of f32 is exported in f64", async () => {
  const [huge, tiny] = await Promise.all(
    [1e60, 1e-60].map((by) => fitted({}, changed((x) => x * by))),
  );
  for (const { precision, error } of [makeReport(huge), makeReport(tiny)]) {
    assert.ok(precision === "f64" && error < 1e-12);
  }
  assert.throws(() => makeReport(huge, { precision: "f32" }), /INPUT_MEAN holds a value beyond/);
});

Deno.test("the functions that give one file warn on the console", () => {
  const { warn } = console;
  const said = [];
  console.warn = (text) => said.push(text);
  try {
    exportTypeScript(cancelling, { precision: "f32" });
  } finally {
    console.warn = warn;
  }
  assert.match(said.join(), /^warning: f32 ruins/);
});

Deno.test("the stated error is the one that the exported code has", async () => {
  const data = lorenz.slice(0, 200);
  const model = (await trained("targets")).model;
  const { files, report } = exportModel(model, { data, precision: "f32" });
  const module = await importSource(files["model.ts"]);
  const [state, output] = [module.createState(), []];
  const errors = model.run(data).data.map((value, row) => {
    module.step(state, data.row(row), output);
    return Math.abs(output[0] - value) / report.spread[0];
  });
  assert.equal(report.error, Math.max(...errors));
  assert.equal(report.matchingSteps, null);
});

Deno.test("a forecast that diverges fails at the library's row", async () => {
  const growth = Array.from({ length: 60 }, (_, t) => 1.05 ** t);
  const model = (await fitted({ features: "extended" }, growth, { syncSteps: 5 }))
    .withReadout([[0, 1.05, ...Array(24).fill(0)]]);
  const { files, report } = exportModel(model, { precision: "f64" });
  assert.match(report.summary, /then diverges/);
  const module = await importSource(files["model.ts"]);
  const state = module.createState();
  let step = 0;
  while (step < 5000 && module.forecastStep(state, [])) step++;
  assert.throws(() => model.forecast(5000), { name: "DivergenceError", step });
});

Deno.test("a tighter adaptive solver is matched with more fixed steps", async () => {
  const { model: loose } = await trained("adaptive");
  const tight = new ContinuousESN({
    ...loose.options,
    chunks: 1,
    locality: 0,
    rtol: 1e-8,
    atol: 1e-10,
  });
  await tight.train(lorenz.slice(0, 200), { dt: 0.02 });
  const { substeps, errors } = makeReport(tight, { data: lorenz.slice(200, 250) });
  assert.ok(substeps > 1 && errors.f64 <= 1e-4, `${substeps} steps give ${errors.f64}`);
});

Deno.test("every literal reads back as exactly its value", () => {
  const finite = { noNaN: true, noDefaultInfinity: true };
  fc.assert(
    fc.property(fc.double(finite), fc.float(finite), (double, float) => {
      assert.equal(Number(decimal(double, "f64")), double);
      assert.equal(Math.fround(Number(decimal(float, "f32"))), float);
      assert.match(decimal(double, "f64"), /[.e]/);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

Deno.test("the exported tanh is within a few roundings of Math.tanh", async () => {
  const weights = { network: [[0]], input: [[1]], bias: [0] };
  const model = new ESN({ weights, leakRate: 1, standardize: false, ridge: 1 });
  await model.train([0.1, 0.5, -0.3, 0.2]);
  for (const [precision, epsilon] of [["f32", 2 ** -23], ["f64", 2 ** -52]]) {
    const module = await importSource(exportTypeScript(model, { precision }));
    const state = module.createState();
    for (let size = 1e-20; size < 1e20; size *= 1.01) {
      for (const x of [size, -size].map(Math.fround)) {
        module.step(state, [x], []);
        assert.ok(Math.abs(state.v[0] / Math.tanh(x) - 1) <= 4 * epsilon, `${precision} at ${x}`);
      }
    }
  }
});
