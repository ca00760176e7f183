import { validTimes } from "../../../src/evaluation/mod.ts";
import assert from "node:assert/strict";
import { Series } from "../../../src/series/mod.ts";
import { nmse } from "../../../src/measures/mod.ts";
import { ESN } from "../../../src/models/mod.ts";
import { tune } from "../../../src/search/tune.ts";
import { simulate } from "../../../src/systems/mod.ts";

const quiet = { onProgress() {} };
const small = { nodes: 30, seed: 1, trials: 6, workers: 1, ...quiet };
const x = simulate("roessler", { steps: 600 });

Deno.test("tune forecasts unseen rows further than the defaults", async () => {
  const map = simulate("henon", { steps: 3_000 });
  const [past, future] = [map.slice(0, 1_500), map.slice(1_500)];
  const plain = new ESN({ nodes: 60, seed: 1 });
  await plain.train(past, quiet);
  const { model } = await tune(past, { nodes: 60, seed: 1, trials: 24, workers: 1, ...quiet });
  const [before, after] = [plain, model].map((each) =>
    validTimes(each, future, { steps: 120, syncSteps: 100 }).median
  );
  assert.ok(after > 1.3 * before, `${before} steps became ${after}`);
});

Deno.test("with targets, tune finds the memory that NARMA needs", async () => {
  const rows = simulate("narma", { steps: 6_000 });
  const [input, target] = [rows.select(["input"]), rows.select(["target"])];
  const lesson = { targets: target.slice(0, 3_000), ...quiet };
  const plain = new ESN({ nodes: 150, seed: 1 });
  await plain.train(input.slice(0, 3_000), lesson);
  const { model } = await tune(input.slice(0, 3_000), {
    ...small,
    nodes: 150,
    trials: 12,
    ...lesson,
  });
  const [before, after] = [plain, model].map((each) =>
    nmse(each.run(input.slice(3_000)), target.slice(3_000))
  );
  assert.ok(after < before / 2, `NMSE ${before} became ${after}`);
});

Deno.test("tune spends its budget, and returns its best trial trained on all rows", async () => {
  const { model, trials } = await tune(x, { ...small, trials: 11 });
  assert.equal(trials.length, 11);
  assert.deepEqual(trials[0].options, {});
  const best = trials.filter(({ score }) => score !== null).sort((a, b) => a.score - b.score)[0];
  const rebuilt = new ESN({ nodes: 30, seed: 1, ...best.options });
  await rebuilt.train(x, quiet);
  assert.deepEqual(model.forecast(20).data, rebuilt.forecast(20).data);
  assert.equal(model.training.ridge, best.ridge);
});

Deno.test("the seed alone decides the search, at any worker count", async () => {
  const [one, two, other] = await Promise.all(
    [{}, { workers: 2 }, { seed: 2 }].map((own) => tune(x, { ...small, ...own })),
  );
  assert.deepEqual(two.trials, one.trials);
  assert.notDeepEqual(other.trials[1].options, one.trials[1].options);
});

Deno.test("given options stay fixed, and a space replaces or adds ranges", async () => {
  const space = { spectralRadius: { uniform: [0.5, 0.6] }, degree: { integer: [2, 4] } };
  const { model, trials } = await tune(x, { ...small, leakRate: 0.7, ridge: 1e-4, space });
  for (const { options, ridge } of trials.slice(1)) {
    assert.ok(options.spectralRadius >= 0.5 && options.spectralRadius <= 0.6);
    assert.ok([2, 3, 4].includes(options.degree));
    assert.deepEqual([options.leakRate, ridge], [undefined, 1e-4]);
  }
  assert.deepEqual([model.options.leakRate, model.training.ridge], [0.7, 1e-4]);
});

Deno.test("the options imply the class, and several sequences are taken", async () => {
  const kinds = {
    EnsembleESN: { members: 2 },
    LocalESN: { chunks: 3 },
    ContinuousESN: { dt: 0.1 },
  };
  for (const [kind, own] of Object.entries(kinds)) {
    const { model } = await tune([x.slice(0, 150), x.slice(150, 250)], { ...small, ...own });
    assert.deepEqual([model.kind, model.trained], [kind, true]);
  }
});

Deno.test("tune takes constant and very short data", async () => {
  const constant = await tune(Array(100).fill(3), small);
  assert.deepEqual(constant.model.forecast(2).toArray(), [[3], [3]]);
  await assert.rejects(tune([1, 2, 3, 4], small), /Only 3 rows can be fitted, too few/);
});

Deno.test("tune names a mistake, and can be aborted", async () => {
  const mistakes = [
    [{ trials: 0 }, /trials must be .* got 0/],
    [{ n_rad: 1 }, /spectralRadius/],
    [{ space: { leakRate: { uniform: [1, 0] } } }, /space.leakRate.uniform: the lower bound/],
    [{ noise: 0, space: { noise: { uniform: [0, 1] } } }, /both fixed and in space/],
  ];
  for (const [own, message] of mistakes) {
    await assert.rejects(tune(x, { ...small, ...own }), message);
  }
  const stop = new AbortController();
  const stopping = { ...small, signal: stop.signal, onProgress: () => stop.abort() };
  await assert.rejects(tune(x, stopping), { name: "AbortError" });
});

Deno.test("tune leaves alone what a fixed option replaces, and what the model lacks", async () => {
  const cases = [
    [{ leakRange: [0.1, 1] }, "leakRate"],
    [{ proximity: 0.5 }, "leakRate"],
    [{ inputScales: [1, 1, 0.1] }, "inputScale"],
    [{ space: { leakRange: { choice: [[0.1, 1], [0.5, 1]] } } }, "leakRate"],
    [{ nodes: 0, delays: 2 }, "spectralRadius"],
    [{ nodes: 0, space: { delays: { choice: [[0, 2], { count: 2, stride: 3 }] } } }, "features"],
  ];
  for (const [own, absent] of cases) {
    const { model, trials } = await tune(x, { ...small, ...own, trials: 3 });
    assert.ok(model.trained && trials.length === 3);
    assert.ok(trials.every(({ options }) => !(absent in options)), absent);
  }
});

Deno.test("tune finds that the Hénon map is quadratic in two delays", async () => {
  const map = simulate("henon", { steps: 600 }).select([0]);
  const { model, trials } = await tune(map, { ...small, nodes: 0, kind: "NVAR", trials: 16 });
  assert.equal(model.options.polynomial, 2);
  assert.ok(Math.min(...trials.map(({ score }) => score ?? 0)) < trials[0].score - 0.2);
});

Deno.test("transforms and combinations are compared in the data's units", async () => {
  const growth = Array.from({ length: 300 }, (_, t) => Math.exp(t / 100 + Math.sin(t / 3)));
  const none = { ...small, nodes: 0, trials: 5 };
  const space = { transform: { choice: [["difference"], ["log"]] } };
  const { model } = await tune(growth, {
    ...none,
    kind: "NVAR",
    delays: 4,
    polynomial: 1,
    noise: 0,
    space,
  });
  assert.deepEqual(model.options.transform, ["log"]);
  const choice = [["difference"], ["log"]]
    .map((transform) => [{ kind: "NVAR", options: { delays: 4, transform } }]);
  const both = await tune(growth, {
    ...none,
    kind: "CombinedModel",
    space: { models: { choice } },
  });
  assert.deepEqual(both.model.options.models[0].options.transform, ["log"]);
});

Deno.test("sequences keep their places in a season on the way to a trial", async () => {
  const week = Series.from(Array.from({ length: 400 }, (_, t) => [3, 1, 4, 1, 5, 9, 2][t % 7]));
  const options = { ...small, nodes: 0, kind: "NVAR", delays: 0, seasons: [7], trials: 1 };
  const { trials } = await tune([week.slice(3, 200), week.slice(230)], { ...options, workers: 2 });
  assert.ok(trials[0].score < -3, `${trials[0].score}`);
});

Deno.test("the result shows its best trials beside the defaults", async () => {
  const result = await tune(x, small);
  const best = result.runs.toSorted((a, b) => (a.score ?? 9) - (b.score ?? 9))[0];
  const lines = Deno.inspect(result).split("\n");
  assert.equal(lines[0], "ESN tuned in 6 trials");
  assert.match(lines[2], new RegExp(`^ +${best.trial} `));
  assert.match(result[Symbol.for("Jupyter.display")]()["text/html"], /spectralRadius.*default/);
});
