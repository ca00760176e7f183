import assert from "node:assert/strict";
import { ContinuousESN, ESN, exportModel, nodeTypes } from "../../../mod.ts";
import { FUNCTIONS } from "../../../src/equations/mod.ts";
import { emulate } from "../../../src/export/emulate.ts";
import { operate } from "../../../src/export/kernel/operators.ts";
import { Draft, Scope } from "../../../src/export/kernel/scope.ts";
import { assertWithin, classifierSpecimen, importSource } from "../../support/exported.ts";
import { lorenz } from "../../support/zoo.ts";

const [past, later] = [lorenz.slice(0, 300), lorenz.slice(300, 330)];

async function fitted(options, Class = ESN) {
  const model = new Class({ nodes: 8, ridge: 1e-2, seed: 1, ...options });
  await model.train(past);
  return model;
}

async function exported(model, options) {
  const { files, report } = exportModel(model, { formats: ["ts"], precision: "f64", ...options });
  return { module: await importSource(files["model.ts"]), report };
}

const answers = (rows, call) =>
  rows.toArray().map((row) => {
    const output = [];
    assert.ok(call(row, output));
    return output;
  });

Deno.test("every function agrees with JavaScript's, at the ends of its range too", () => {
  const truths = {
    ...Object.fromEntries(Object.keys(FUNCTIONS).map((name) => [name, Math[name]])),
    sigmoid: (x) => 1 / (1 + Math.exp(-x)),
    relu: (x) => Math.max(x, 0),
    "^": Math.pow,
  };
  const sizes = [0, 2 ** -60, 0.375, 1, 2, 2.5, 3, 17, 40, 1000];
  const finite = sizes.flatMap((size) => [size, -size]);
  for (const [precision, epsilon] of [["f32", 2 ** -23], ["f64", 2 ** -52]]) {
    for (const [name, truth] of Object.entries(truths)) {
      const { module } = emulate((syntax) => {
        const w = new Scope(new Draft(syntax, precision));
        const body = w.give(operate(w, name, ...["x", "y"].slice(0, truth.length)));
        const scalars = { x: "real", y: "real" };
        w.routine({ name: "f", doc: "", isPublic: true, owner: null, scalars, body });
        return w.draft.finish();
      }, precision);
      for (const x of [...finite, Infinity, -Infinity, NaN]) {
        for (const y of truth.length > 1 ? finite : [0]) {
          if (name === "^" && x === -Infinity) continue;
          const [found, exact] = [module.f(x, y), truth(...[x, y].slice(0, truth.length))];
          const wanted = precision === "f32" ? Math.fround(exact) : exact;
          // An angle is rounded in proportion to its size, and a power to that of its logarithm.
          const slack = ["sin", "cos"].includes(name)
            ? 2 * (1 + Math.abs(x))
            : Math.abs(wanted) * (4 + 2 * Math.abs(name === "^" ? Math.log(Math.abs(wanted)) : 0));
          assert.ok(
            found === wanted || Object.is(found, wanted) ||
              Math.abs(found - wanted) <= slack * epsilon,
            `${name}(${x}, ${y}) in ${precision} is ${found}, not ${wanted}`,
          );
        }
      }
    }
  }
});

Deno.test("no text or name of the equations reaches a file", async () => {
  const model = await fitted({
    equations: `# zzcomment */ "; exit(1);
      zzstate = zzrate * zzstate + z
      unsafe = tanh(zzstate)
      r = unsafe * INPUT_DIM`,
    parameters: { zzrate: { uniform: [0.1, 0.5] }, INPUT_DIM: 0.5 },
  });
  const { files, report } = exportModel(model, { formats: ["ts", "c", "rust", "arduino"] });
  for (const [name, text] of Object.entries(files)) {
    assert.doesNotMatch(text, /zzcomment|zzstate|zzrate|unsafe/, name);
  }
  assert.ok(report.errors.f64 < 1e-12, report.summary);
});

Deno.test("a learner follows learn, and a reset clears every variable and the noise", async () => {
  const model = await fitted({ equations: "v = 0.7 * v + 0.3 * z + 0.1 * randn()\nr = tanh(v)" });
  const { module, report } = await exported(model);
  const learner = module.createLearner();
  const learn = (row, output) => module.learn(learner, 0.99, row, output);
  for (const label of ["from its state", "from rest"]) {
    const expected = model.learn(later, { forgetting: 0.99 }).toArray();
    assertWithin(answers(later, learn), expected, { ...report, tolerance: 1e-9 }, label);
    model.reset();
    module.learnerReset(learner);
  }
});

Deno.test("a classifier starts each window with its variables at rest", async () => {
  const { classifier, windows } = await classifierSpecimen({ nodes: 10, ...nodeTypes.oscillator });
  const { module, report } = await exported(classifier);
  const state = module.createState();
  const scores = windows.map((window) => {
    const output = [];
    module.begin(state, window.steps);
    for (const row of window.toArray()) assert.ok(module.feed(state, row));
    module.classify(state, output);
    return output;
  });
  assertWithin(scores, classifier.scores(windows).toArray(), { ...report, tolerance: 1e-9 }, "");
});

Deno.test("fixed steps are found for equations that are far quicker than the rows", async () => {
  const equations = "dv/dt = 9 * (tanh(z) - v)\nr = v";
  const { report } = await exported(await fitted({ equations, rtol: 1e-7 }, ContinuousESN));
  assert.ok(report.substeps >= 4 && report.error < 1e-3, report.summary);
});

Deno.test("a variable that stops being finite shows in the output, though r hides it", async () => {
  const model = await fitted({ equations: "v = 0.1 * v + exp(input)\nr = v > 1" });
  const { module } = await exported(model);
  const [row, output] = [[1e9, 1e9, 1e9], []];
  assert.throws(() => model.clone().run([row]), /stopped being finite/);
  module.step(module.createState(), row, output);
  assert.deepEqual(output, [NaN, NaN, NaN]);
});

Deno.test("f32 is passed over, or refused, for a number that it cannot hold", async () => {
  const model = await fitted({ equations: "r = tanh(z * 1e60 / 1e60)" });
  assert.equal(exportModel(model).report.precision, "f64");
  assert.throws(() => exportModel(model, { precision: "f32" }), /beyond its range/);
});
