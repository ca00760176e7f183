import assert from "node:assert/strict";
import {
  EnsembleESN,
  ESN,
  exportModel,
  fromBytes,
  LocalESN,
  nmse,
  replayRun,
  Series,
  sweep,
  tune,
} from "../../../mod.ts";
import { randomStream } from "../../../src/support/mod.ts";
import { importSource } from "../../support/exported.ts";
import { assertClose, assertSame, logOf, refuses, trained } from "./support.ts";

const random = randomStream(1, "input");
const u = Array.from({ length: 1_500 }, () => random.symmetric(1));
const recalled = (delays) => Series.from(u.map((_, t) => delays.map((delay) => u[t - delay] ?? 0)));
const [x, later] = [u.slice(0, 1_200), u.slice(1_200)];
const all = recalled(Array.from({ length: 100 }, (_, at) => at + 1));
const few = recalled([1, 4, 90]);
const OPTIONS = { nodes: 100, spectralRadius: 0.9, leakRate: 1, inputScale: 0.1, seed: 1 };

Deno.test("one λ for a hundred delays is warned of, and a λ for each mends it", async () => {
  const targets = all.slice(0, 1_200);
  const [shared, own] = [false, true].map((ridgePerOutput) =>
    new ESN({ ...OPTIONS, ridgePerOutput })
  );
  const warnings = await logOf(async () => {
    for (const model of [shared, own]) await model.train(x, { targets });
    await trained(new ESN(OPTIONS), x, { targets: targets.select([0, 1, 2]) });
    await trained(new ESN(OPTIONS), x, { targets: targets.select([70, 80, 90]) });
  });
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /One λ for all 100 outputs.*has r².*ridgePerOutput: true/);
  const [before, after] = [shared, own].map((model) =>
    1 - nmse(model.run(later).select([6]), all.slice(1_200).select([6]))
  );
  assert.ok(before < 0.9 && after > 0.97, `r² of ${before} and ${after}`);
  assert.ok(!("ridgePerOutput" in shared.options) && !("ridges" in shared.training));
  assert.equal(own.training.ridge, null);
});

Deno.test("each output is fitted as it would be alone, in every reservoir", async () => {
  const targets = few.slice(0, 1_200);
  const make = (options) => new EnsembleESN({ ...OPTIONS, nodes: 20, members: 2, ...options });
  const model = await trained(make({ ridgePerOutput: true }), x, { targets });
  assert.ok(new Set(model.training.ridges).size > 1);
  const outputs = model.run(later);
  for (const [output, ridge] of model.training.ridges.entries()) {
    const alone = await trained(make(), x, { targets: targets.select([output]) });
    assert.equal(alone.training.ridge, ridge);
    assertClose(outputs.select([output]), alone.run(later), 1e-7);
  }
});

Deno.test("a λ for each output is saved, exported, tuned, swept and replayed", async () => {
  const [options, targets] = [{ ...OPTIONS, nodes: 20, ridgePerOutput: true }, few.slice(0, 1_200)];
  const model = await trained(new ESN(options), x, { targets });
  const loaded = await fromBytes(await model.toBytes());
  assert.deepEqual([loaded.options, loaded.training], [model.options, model.training]);
  const { files } = exportModel(model, { formats: ["ts"], precision: "f64" });
  const [module, output] = [await importSource(files["model.ts"]), [0, 0, 0]];
  module.step(module.createState(), [later[0]], output);
  assertClose(output, model.clone().run([later[0]]).row(0), 1e-6);
  assertSame(loaded.run(later), model.run(later));

  const tuned = await tune(x, { nodes: 20, ridgePerOutput: true, targets, trials: 2, workers: 1 });
  assert.ok(tuned.trials.every(({ score }) => score < 0) && tuned.model.training.ridges);

  const out = await Deno.makeTempDir();
  try {
    const series = Series.from(u.map((value, t) => [value, ...few.row(t)]));
    const grid = { ridgePerOutput: [false, true] };
    const spec = { data: { series, targets: [1, 2, 3] }, model: { ...OPTIONS, nodes: 20 }, grid };
    const runs = (await sweep(spec, { out, workers: 1 })).toRecords();
    const replayed = await replayRun(out, runs.find((run) => run.ridgePerOutput).runId);
    assert.ok(replayed.identical && replayed.model.training.ridges.length === 3);
  } finally {
    await Deno.remove(out, { recursive: true });
  }
});

Deno.test("a λ for each output is refused where outputs are not separate problems", async () => {
  const own = { nodes: 10, ridgePerOutput: true };
  await refuses(() => new ESN(own).train(x), /ridgePerOutput needs targets/);
  await refuses(() => new ESN(own).learn(u, { targets: few }), /one factor.*ridgePerOutput/);
  await refuses(() => new ESN({ ...own, feedback: 1 }), /not both/);
  await refuses(() => new LocalESN({ ...own, chunks: 2, sharedReadout: true }), /one readout/);
  const [warning] = await logOf(() => new ESN({ ...own, ridge: 1 }));
  assert.match(warning, /ridgePerOutput will have no effect, because ridge is not "auto"/);
});
