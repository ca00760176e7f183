/** `feedback`, against reservoirpy's numbers and together with the rest. */
import assert from "node:assert/strict";
import {
  ContinuousESN,
  EnsembleESN,
  ESN,
  fitReadout,
  fromBytes,
  LocalESN,
  nodeTypes,
  nrmse,
  replayRun,
  ridgeTrainer,
  Series,
  sweep,
  tune,
} from "../../../mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import {
  assertClose,
  assertDiffers,
  assertSame,
  logOf,
  refuses,
  trained,
  waves,
} from "./support.ts";

const vectors = (name) =>
  JSON.parse(
    Deno.readTextFileSync(new URL(`../../fixtures/vectors/${name}.json`, import.meta.url)),
  );

const peerModel = ({ W, Win, Wfb, bias, a }, options) =>
  new ESN({
    weights: { network: W, input: Win, feedback: Wfb, bias },
    feedback: 1,
    leakRate: a,
    standardize: false,
    ...options,
  });

const centred = (table) => {
  const means = table.columns.map((_, at) =>
    table.column(at).reduce((a, b) => a + b) / table.steps
  );
  return table.toArray().map((row) => row.map((value, at) => value - means[at]));
};

onEachBackend("teacher forcing and the run on its own output match reservoirpy", async () => {
  const { given, expected, tolerance } = vectors("output_feedback");
  const joined = given.Win.map((row, node) => [...row, ...given.Wfb[node]]);
  for (const weights of [given, { ...given, Win: joined, Wfb: undefined }]) {
    const model = peerModel(weights, { ridge: given.ridge });
    const { states, targets } = await model.train(given.trainInputs, {
      targets: given.trainTargets,
      syncSteps: given.warmup,
      saveStates: true,
    });
    assertClose(model.state, expected.stateAfterTraining, tolerance);
    // reservoirpy does not penalise its intercept, which is a fit to centred rows.
    const nodes = states.select([...given.bias.keys()]);
    const [fitted] = await fitReadout(centred(nodes), centred(targets), ridgeTrainer(given.ridge));
    assertClose(fitted, expected.Wout, tolerance);
    const theirs = model.withReadout([[...expected.Wout.flat(), ...expected.intercept]]);
    assertClose(theirs.run(given.laterInputs), expected.closedLoopOutputs, tolerance);
  }
});

onEachBackend("FORCE matches reservoirpy, in one call or a row at a time", () => {
  const { given, expected, tolerance } = vectors("force");
  const [whole, stepped] = [0, 1].map(() =>
    peerModel(given, { ridge: given.alpha, features: "linear_r" })
  );
  whole.learn(given.trainInputs, { targets: given.trainTargets });
  // reservoirpy returns what is fed back: the output of the readout as just updated.
  const fedBack = given.trainInputs.map((row, at) => {
    stepped.learn([row], { targets: [given.trainTargets[at]] });
    return stepped.checkpoint().output;
  });
  assertClose(fedBack, expected.outputsWhileLearning, tolerance);
  assertSame(stepped.readout, whole.readout);
  assertClose(whole.readout[0], expected.Wout, tolerance);
  assertClose(whole.run(given.laterInputs), expected.closedLoopOutputs, tolerance);
});

const sines = Series.from(Array.from({ length: 4_000 }, (_, t) => {
  const phase = Math.PI * t / 30;
  return Math.sin(phase) + Math.sin(2 * phase) / 2 + Math.sin(3 * phase) / 6 +
    Math.sin(4 * phase) / 3;
}));
const GENERATOR = { nodes: 200, spectralRadius: 1.2, leakRate: 0.2, feedback: 1 };

Deno.test("FORCE learns a sum of sines, and holds it with no input", () => {
  for (const seed of [1, 2, 3, 4, 5]) {
    const model = new ESN({ ...GENERATOR, seed });
    model.learn(null, { targets: sines.slice(0, 3_000) });
    const ahead = model.forecast(1_000);
    const error = nrmse(ahead, sines.slice(3_000));
    assert.ok(error < 0.1, `seed ${seed} errs by ${error}`);
    assertSame(model.predict(null, { steps: 400 }).prediction, ahead.slice(0, 400));
    assertSame(model.forecast(600), ahead.slice(400));
  }
});

Deno.test("the automatic ridge of a generator is chosen by runs on its own output", async () => {
  const model = new ESN({ ...GENERATOR, nodes: 100, seed: 1 });
  const { reason } = await model.train(null, { targets: sines.slice(0, 1_500) });
  assert.match(reason, /runs on its own output/);
  assert.ok(nrmse(model.forecast(500), sines.slice(1_500)) < 1e-3);
  model.reset();
  model.synchronize(null, { targets: sines.slice(17, 600) });
  assert.ok(nrmse(model.forecast(500), sines.slice(600)) < 1e-2);

  const forgetful = new ESN({ nodes: 5, spectralRadius: 0, leakRate: 1, feedback: 1, seed: 1 });
  const [warning] = await logOf(() => forgetful.train(null, { targets: sines.slice(0, 600) }));
  assert.match(warning, /own output fed back.*no better than a constant/);
});

const x = Series.from(waves(260, 8));
const y = Series.from(x.toArray().map((row) => row.map((value) => 3 + value ** 2)));
const [past, later] = [x.slice(0, 200), x.slice(200)];
const targets = y.slice(0, 200);
const SMALL = { nodes: 20, seed: 1, ridge: 1e-2, feedback: 0.3 };

const VARIANTS = {
  plain: () => new ESN(SMALL),
  "layers, delays and bounds": () =>
    new ESN({ ...SMALL, layers: 2, delays: 2, features: "extended", bounds: [4, 20] }),
  equations: () => new ESN({ ...SMALL, ...nodeTypes.intrinsicPlasticity }),
  ensemble: () => new EnsembleESN({ ...SMALL, members: 2 }),
  "shared chunks": () => new LocalESN({ ...SMALL, chunks: 8, locality: 1, sharedReadout: true }),
};

for (const [name, make] of Object.entries(VARIANTS)) {
  Deno.test(`feedback with ${name}: a run reads what it gave, and survives being stored`, async () => {
    const model = await trained(make(), past, { targets });
    const checkpoint = model.checkpoint();
    const [copy, taught, learner] = [
      await fromBytes(await model.toBytes()),
      model.clone(),
      model.clone(),
    ];
    const outputs = model.run(later);
    assertSame(later.toArray().map((row) => copy.run([row]).row(0)), outputs);
    taught.synchronize(later, { targets: outputs });
    assertClose(taught.state, model.state, 1e-10);
    taught.restore(checkpoint);
    taught.synchronize(later, { targets: y.slice(200) });
    assertDiffers(taught.state, model.state, "the true targets");
    model.restore(checkpoint);
    assertSame(model.run(later), outputs);

    learner.learn(x.slice(200, 230), { targets: y.slice(200, 230) });
    const loaded = await fromBytes(await learner.toBytes());
    const [own, other] = [learner, loaded].map((each) =>
      each.learn(x.slice(230), { targets: y.slice(230) })
    );
    assertSame(other, own);
  });
}

Deno.test("collected states, adapt and Workers read the targets as training does", async () => {
  const model = VARIANTS.equations();
  const before = model.collectStates(past, { targets });
  await model.adapt(past, { targets });
  const states = model.collectStates(past, { targets, syncSteps: 20 });
  assertDiffers(states, before.slice(20), "adapt");
  const opened = model.clone();
  await opened.trainReadout(states, targets.slice(20));
  const fit = await model.train(past, { targets, saveStates: true });
  assertSame(fit.states, states);
  assertClose(opened.readout, model.readout, 1e-8);

  const [one, two] = await Promise.all(
    [1, 2].map((workers) => trained(VARIANTS.ensemble(), past, { targets, workers })),
  );
  assertSame(two.run(later), one.run(later));
});

Deno.test("feedback has a random stream of its own, and is absent while it is off", async () => {
  const [off, weak, strong] = await Promise.all(
    [0, 0.25, 0.5].map((feedback) => trained(new ESN({ ...SMALL, feedback }), past, { targets })),
  );
  assert.ok(!("feedback" in off.options));
  const columns = (model, from) =>
    model.inputMatrix.toArray().map((row) => row.slice(from, from + 8));
  assertSame(columns(strong, 0), columns(off, 0));
  assertSame(strong.network.toArray(), off.network.toArray());
  assertSame(columns(strong, 8), columns(weak, 8).map((row) => row.map((value) => 2 * value)));
  const largest = Math.max(...columns(strong, 8).flat().map(Math.abs));
  assert.ok(largest > 0.45 && largest <= 0.5);
});

Deno.test("tune and a sweep find that a latch needs feedback, and the run is replayed", async () => {
  let held = 1;
  const rows = Array.from({ length: 1_500 }, (_, t) => {
    const pulse = t * t % 47 === 1 ? Math.sign(Math.sin(t * t)) : 0;
    return [pulse, held = pulse || held];
  });
  const series = new Series(Float64Array.from(rows.flat()), ["pulse", "held"]);
  const model = { nodes: 30, noise: 0.05, seed: 1 };
  const { model: tuned } = await tune(series.select([0]), {
    ...model,
    targets: series.select([1]),
    space: { feedback: { logUniform: [0.3, 2] } },
    trials: 3,
    workers: 1,
  });
  assert.ok(tuned.options.feedback >= 0.3);

  const out = await Deno.makeTempDir();
  try {
    const spec = { data: { series, targets: ["held"] }, model, grid: { feedback: [0, 1] } };
    const runs = (await sweep(spec, { out, workers: 1 })).toRecords();
    const [without, fed] = [0, 1].map((scale) => runs.find(({ feedback }) => !feedback === !scale));
    assert.ok(fed.nrmse < 0.1 && without.nrmse > 0.5, `${fed.nrmse} and ${without.nrmse}`);
    const replayed = await replayRun(out, fed.runId);
    assert.equal(replayed.model.options.feedback, 1);
    assert.ok(replayed.identical);
  } finally {
    await Deno.remove(out, { recursive: true });
  }
});

Deno.test("feedback is refused where it has no meaning", async () => {
  const model = await trained(new ESN(SMALL), past, { targets });
  const cases = [
    [() => new ESN(SMALL).train(past), /feedback .* needs targets/],
    [() => new ESN(SMALL).learn(past), /needs targets/],
    [() => new ESN(SMALL).train(null), /Only a model with feedback .* needs targets/],
    [() => new ESN().synchronize(past, { targets }), /Only a model with feedback reads targets/],
    [() => model.forecast(3), /has feedback and gives targets. Use run/],
    [() => model.synchronize(later, { targets }), /a row for each row of x/],
    [() => new ESN({ feedback: true }), /feedback must be a finite number of at least 0/],
    [() => new ESN({ feedback: 1, knowledge: (row) => row }), /not both/],
    [() => new ContinuousESN({ feedback: 1 }), /It is an option of ESN/],
    [() => new ESN({ weights: { feedback: [[1]] } }), /of a model with feedback/],
    [
      () => new ESN({ feedback: 1, weights: { feedback: [[1], [1]] } }).train(past, { targets }),
      /weights.feedback has 1 columns, but reservoir 0 gives 8/,
    ],
  ];
  for (const [call, message] of cases) await refuses(call, message);
  const [warning] = await logOf(() => model.state = new Float64Array(20));
  assert.match(warning, /its last output/);
});
