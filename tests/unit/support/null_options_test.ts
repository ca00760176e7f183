/** The first releases took null for an option that was not given, as JSON writes one. */
import assert from "node:assert/strict";
import * as cistern from "../../../mod.ts";

const x = cistern.simulate("lorenz", { dt: 0.02, steps: 400 });

const CALLS = {
  powerSpectrum: [(options) => cistern.powerSpectrum(x, options), "dt", "segmentSteps"],
  fitAutoregression: [(options) => cistern.fitAutoregression(x, options).order, "order"],
  createNetwork: [
    (options) => cistern.createNetwork({ nodes: 20, seed: 1, ...options }).toArray(),
    "topology",
  ],
  readSeries: [
    async (options) =>
      (await cistern.readSeries(new TextEncoder().encode("a,b\n1,2\n3,5\n"), options)).toArray(),
    ...["delimiter", "layout"],
  ],
  plotSeries: [async (options) => (await cistern.plotSeries(x, options)).svg, "width", "theme"],
  train: [
    (options) => new cistern.ESN({ nodes: 20, ridge: 1e-6, seed: 1 }).train(x, options),
    ...["syncSteps", "workers", "batchSize"],
  ],
};

for (const [name, [call, ...options]] of Object.entries(CALLS)) {
  Deno.test(`${name} takes null for an option that is not given`, async () => {
    const nulls = Object.freeze(Object.fromEntries(options.map((option) => [option, null])));
    assert.deepEqual(await call(nulls), await call({}));
    await assert.rejects(async () => await call({ misspelt: null }), /has no option "misspelt"/);
  });
}
