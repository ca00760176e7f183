import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { optionImportance } from "../../../mod.ts";
import { quantile } from "../../../src/numerics/mod.ts";
import { runsFrame } from "../../../src/tracking/mod.ts";
import { GaussianProcess } from "../../../src/search/gaussian_process.ts";
import { BayesianSampler, listSampler, runSearch, samplePoints } from "../../../src/search/mod.ts";
import { madeUpRecord } from "../../support/sweeps.ts";

const SPACE = {
  a: { uniform: [0, 1] },
  b: { logUniform: [1e-8, 1] },
  c: { choice: ["x", "y", "z"] },
  d: { integer: [1, 100] },
  e: { uniform: [1000, 1001] },
};

function searched(objective, seed, count) {
  const [sampler, tried] = [new BayesianSampler({ space: SPACE, seed, count, parallel: 1 }), []];
  while (tried.length < count) {
    const point = sampler.ask();
    tried.push({ point, loss: objective(point) });
    sampler.tell(tried.at(-1));
  }
  return tried;
}

Deno.test("a process of two points has its closed form", () => {
  const process = new GaussianProcess({ points: [[0], [1]], values: [-1, 1], unordered: [false] }, [
    0,
    Math.log(0.1),
  ]);
  const kernel = (r) => (1 + Math.sqrt(5) * r + 5 * r * r / 3) * Math.exp(-Math.sqrt(5) * r);
  const expected = (kernel(0.2) - kernel(0.8)) / (1.1 - kernel(1));
  for (const mean of [process.predict([0.8]).mean, process.meanFunction()([0.8])]) {
    assert.ok(Math.abs(mean - expected) < 1e-5, `${mean} is not ${expected}`);
  }
});

Deno.test("40 proposals come closer to a minimum than 80 random points, failures and all", () => {
  const bowl = ({ a, b, c, e }) =>
    a > 0.8
      ? Infinity
      : (a - 0.6) ** 2 + (Math.log10(b) / 8 + 0.3) ** 2 + (c === "y" ? 0 : 0.1) + (e - 1000.2) ** 2;
  const seeds = [1, 2, 3, 4, 5];
  const [own, random] = [
    seeds.map((seed) => Math.min(...searched(bowl, seed, 40).map(({ loss }) => loss))),
    seeds.map((seed) => Math.min(...samplePoints(SPACE, 80, seed).map(bowl))),
  ].map((losses) => quantile(losses, 0.5));
  assert.ok(own < random / 3, `${own} against ${random}`);
});

Deno.test("importances follow known effects, after a random and an adaptive search", async () => {
  // Over the space, the variances of the terms are 5.3, 1.3, 0.22 and 0.02; `e` has no effect.
  const objective = ({ a, b, c, d }) => 8 * a + Math.log10(b) / 2 + (c === "y" ? 1 : 0) + d / 200;
  const random = (seed, count) => samplePoints(SPACE, count, seed);
  for (
    const points of [
      random(1, 60),
      random(2, 60),
      random(3, 3000),
      searched(objective, 1, 60).map(({ point }) => point),
    ]
  ) {
    const records = points.map((setting, at) =>
      madeUpRecord(at, 1, {
        setting,
        swept: Object.keys(SPACE),
        search: { scales: { a: "linear", b: "log", d: "linear", e: "linear" } },
        metric: "nrmse",
        nrmse: objective(setting),
      })
    );
    const shares = optionImportance(await runsFrame(records));
    assert.deepEqual(Object.keys(shares).slice(0, 3), ["a", "b", "c"], JSON.stringify(shares));
    assert.ok(shares.a > 0.6 && shares.e < 0.01, JSON.stringify(shares));
  }
});

Deno.test("the loop takes one course whichever point ends first", async () => {
  const courseWith = async (delay) => {
    const points = [];
    const sampler = new BayesianSampler({ space: SPACE, seed: 1, count: 12, parallel: 3 });
    await runSearch(sampler, async (point, { number, shouldPrune }) => {
      await sleep(delay(number));
      const isPruned = shouldPrune(point.d, 0.5);
      points[number - 1] = { ...point, isPruned };
      return { probe: point.d, loss: isPruned ? undefined : point.a };
    });
    return points;
  };
  const course = await courseWith(() => 0);
  assert.deepEqual(await courseWith((number) => 20 - 10 * (number % 3)), course);
  assert.ok(course.length === 12 && course.some(({ isPruned }) => isPruned));
});

Deno.test("the loop keeps its lanes full, and stops at a failure behind a slow point", async () => {
  const [slow, started] = [Promise.withResolvers(), []];
  let [running, peak] = [0, 0];
  const searching = runSearch(listSampler(Array(100).keys()), async (point) => {
    started.push(point);
    peak = Math.max(peak, ++running);
    await (point === 0 ? slow.promise : sleep(1));
    running--;
    if (point === 9) throw new Error("the ninth");
    return {};
  }, { lanes: 2 });
  await assert.rejects(searching, /the ninth/);
  assert.deepEqual([peak, started.length], [2, 10]);
});
