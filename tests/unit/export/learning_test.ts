import assert from "node:assert/strict";
import { exportModel } from "../../../src/export/mod.ts";
import { ESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { assertWithin, importSource, oddSpecimens } from "../../support/exported.ts";
import { lorenz, SMALL, trained } from "../../support/zoo.ts";

const NAMES = [
  "exogenous",
  "shared",
  "ensemble_direct",
  "nvar_chunks",
  "measured_direct",
  "measured_combined",
];
const specimens = [
  ...await Promise.all(NAMES.map(trained)),
  ...(await oddSpecimens()).filter(({ name }) => name === "smoothers"),
];

for (const { name, model: original, rows, first, exogenous } of specimens) {
  Deno.test(`an exported learner follows learn, with other calls between: ${name}`, async () => {
    const model = original.clone();
    model.learn(rows.slice(0, 7));
    const { files, report } = exportModel(model, { formats: ["ts"], precision: "f64" });
    assert.ok(report.learning.error < 1e-8, `${report.learning.error}`);
    const module = await importSource(files["model.ts"]);
    const learner = module.createLearner();
    const same = (call, series, expected, label) => {
      const found = series.toArray().map((row) => {
        const output = [];
        assert.ok(call(row, output));
        return output;
      });
      assertWithin(found, expected.toArray(), { ...report, tolerance: 1e-8 }, label);
    };
    const learn = (part, label) =>
      same(
        (row, output) => module.learn(learner, 0.98, row, output),
        part,
        model.learn(part, { forgetting: 0.98 }),
        label,
      );
    learn(rows.slice(7, 30), "continued");
    const passed = rows.slice(30, 34);
    same((row, out) => module.learnerStep(learner, row, out), passed, model.run(passed), "frozen");
    learn(rows.slice(34), "resumed");
    same(
      (known, output) => module.learnerForecastStep(learner, ...exogenous ? [known] : [], output),
      (exogenous ?? rows).slice(0, 6),
      model.forecast(6, { exogenous }),
      "forecast",
    );
    module.learnerReset(learner);
    model.reset();
    learn(first ?? new Series(rows.data, rows.columns), "reset");
  });
}

Deno.test("learning is left out, with the reason, where it cannot be or is not wanted", async () => {
  const large = new ESN({ ...SMALL, nodes: 800 });
  await large.train(lorenz.slice(0, 100));
  const data = lorenz.slice(100, 104);
  for (
    const [model, learn, reason] of [
      [(await trained("targets")).model, undefined, /predicts targets/],
      [(await trained("fixed_step")).model, undefined, /continuous time/],
      [specimens[0].model, false, /exported without learning/],
      [large, undefined, /only if it is exported with --learn/],
    ]
  ) {
    const { files, report } = exportModel(model, { formats: ["ts"], learn, data });
    assert.equal(report.learning, null);
    assert.match(report.summary, reason);
    assert.doesNotMatch(files["model.ts"], /Learner/);
  }
  assert.ok(exportModel(large, { formats: ["ts"], learn: true, data }).report.learning);
  const { model } = await trained("targets");
  assert.throws(() => exportModel(model, { learn: true }), /go on learning: it predicts targets/);
});
