import assert from "node:assert/strict";
import { CLASSIFIER_OPTIONS } from "../../../src/export/examine_classifier.ts";
import { KNOWN_OPTIONS } from "../../../src/export/known_parts.ts";
import { exportModel } from "../../../src/export/mod.ts";
import { CLASSIFIER_SCHEMA } from "../../../src/models/classifying/options.ts";
import { SequenceClassifier } from "../../../src/models/mod.ts";
import { assertWithin, classifierSpecimen, importSource } from "../../support/exported.ts";

for (
  const options of [{}, { segments: 1, differences: false }, {
    layers: 2,
    segments: 7,
    classWeights: "balanced",
  }]
) {
  Deno.test(`an exported classifier scores as the library does: ${JSON.stringify(options)}`, async () => {
    const { classifier, windows } = await classifierSpecimen(options);
    for (const precision of ["f32", "f64"]) {
      const { files, report } = exportModel(classifier, { formats: ["ts"], precision });
      const module = await importSource(files["model.ts"]);
      const state = module.createState();
      const scores = windows.map(() => []);
      const labels = windows.map((window, at) => {
        module.begin(state, window.steps);
        assert.equal(module.feed(state, [NaN, 0]), false);
        for (const row of window.toArray()) assert.ok(module.feed(state, row));
        assert.equal(module.feed(state, [0, 0]), false);
        return module.OUTPUT_COLUMNS[module.classify(state, scores[at])];
      });
      assert.deepEqual(labels, classifier.classify(windows));
      assertWithin(scores, classifier.scores(windows).toArray(), report, precision);
    }
  });
}

Deno.test("the exporter knows every option of a classifier, and refuses an untrained one", () => {
  const known = [...KNOWN_OPTIONS, ...CLASSIFIER_OPTIONS];
  assert.deepEqual(
    Object.keys(CLASSIFIER_SCHEMA.shape).filter((name) => !known.includes(name)),
    [],
  );
  assert.throws(() => exportModel(new SequenceClassifier()), /has not been trained/);
});
