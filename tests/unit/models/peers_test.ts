import assert from "node:assert/strict";
import { Session } from "node:inspector/promises";
import { ESN, SequenceClassifier } from "../../../mod.ts";
import { createModel } from "../../../src/models/mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { assertClose, logOf } from "./support.ts";
import esnCases from "../../fixtures/vectors/esn.json" with { type: "json" };
import localCases from "../../fixtures/vectors/local.json" with { type: "json" };

for (
  const { name, origin, kind, options, expected, tolerance, ...call } of [
    ...esnCases,
    ...localCases,
  ]
) {
  onEachBackend(`matches ${origin}: ${name}`, async () => {
    let model;
    // rescomp's cases all list mixRatio, which draws a warning where it is idle.
    await logOf(() => model = createModel(kind, options));
    if (call.split) {
      const { prediction, truth } = await model.trainAndPredict(call.data, call.split);
      assertClose(prediction, expected.prediction, tolerance);
      assert.deepEqual(truth.toArray(), expected.truth);
    } else {
      await model.train(call.inputs, { targets: call.targets, syncSteps: call.syncSteps });
      model.reset();
      assertClose(model.run(call.test), expected.output, tolerance);
    }
  });
}

Deno.test("other libraries' methods say what to call instead", () => {
  const model = new ESN();
  const advice = { fit: /await train/, partial_fit: /learn/, get_w_out: /property readout/ };
  for (const [name, message] of Object.entries(advice)) {
    assert.throws(() => model[name]([1, 2]), { name: "CisternError", message });
  }
});

Deno.test("the methods that only give advice are not among those that Tab completes", async () => {
  // The REPL and the Jupyter kernel both ask the inspector for an object's properties.
  const session = new Session();
  session.connect();
  try {
    for (const subject of [new ESN(), new SequenceClassifier()]) {
      globalThis.subject = subject;
      const { result: { objectId } } = await session.post("Runtime.evaluate", {
        expression: "subject",
      });
      const { result } = await session.post("Runtime.getProperties", { objectId });
      const names = result.map(({ name }) => name);
      assert.ok(names.includes("train") && subject instanceof Object);
      assert.deepEqual(names.filter((name) => /^(fit|to_pickle|get_w_out)$/.test(name)), []);
      assert.throws(() => subject.fit(), /await train/);
      assert.equal(subject.absent, undefined);
    }
  } finally {
    delete globalThis.subject;
    session.disconnect();
  }
});
