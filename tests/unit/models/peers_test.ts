import assert from "node:assert/strict";
import { ESN } from "../../../mod.ts";
import { createModel } from "../../../src/models/mod.ts";
import esnCases from "../../fixtures/vectors/esn.json" with { type: "json" };
import localCases from "../../fixtures/vectors/local.json" with { type: "json" };
import { onEachBackend } from "../../support/backends.ts";
import { assertClose, logOf } from "./support.ts";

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
