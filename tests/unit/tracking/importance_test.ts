import assert from "node:assert/strict";
import { optionImportance } from "../../../mod.ts";
import { BayesianSampler } from "../../../src/search/mod.ts";
import { runsFrame } from "../../../src/tracking/columns.ts";
import { Study } from "../../../src/tracking/dashboard/study.ts";
import { madeUpRecord } from "../../support/sweeps.ts";
import { withWarnings } from "../../support/warnings.ts";

const recordsFrom = (settings, score) =>
  settings.map((setting, at) =>
    madeUpRecord(at, 1, {
      setting,
      swept: Object.keys(setting),
      validSteps: score(setting, at),
      finishedAt: 1e12 - at,
    })
  );
const weigh = async (records) => {
  const runs = await runsFrame(records);
  return await withWarnings(() => optionImportance(runs));
};
const noise = (at) => Math.sin(1e3 * at * at);

Deno.test("an idle option that a search has hardly varied gets no share, here or on the dashboard", async () => {
  const space = {
    topology: { choice: ["a", "b", "c"] },
    x: { uniform: [0, 1] },
    y: { uniform: [0, 1] },
  };
  const score = ({ x, y }) =>
    600 * Math.exp(-17 * (x - 0.55) ** 2 - 13 * (y - 0.45) ** 2) * (1 + 0.15 * noise(x));
  let untold = 0;
  for (const seed of [1, 2, 3, 4]) {
    const [sampler, points] = [new BayesianSampler({ space, seed, count: 30, parallel: 1 }), []];
    while (points.length < 30) {
      points.push(sampler.ask());
      sampler.tell({ point: points.at(-1), loss: -score(points.at(-1)) });
    }
    const records = recordsFrom(points, score);
    const [shares, warning] = await weigh(records);
    assert.ok(!(shares.topology > 0.1), JSON.stringify(shares));
    assert.equal(/cannot tell whether.* topology/.test(warning), Number.isNaN(shares.topology));
    untold += /topology matters: all but/.test(warning);
    assert.deepEqual(new Study(records).select({}).importance.shares, Object.entries(shares));
  }
  assert.ok(untold > 0);
});

Deno.test("noise, twin options and too few runs cannot tell", async () => {
  const grid = Array.from({ length: 36 }, (_, at) => ({ a: at % 3, b: Math.floor(at / 3) % 4 }));
  const [ofNoise, warning] = await weigh(recordsFrom(grid, (_, at) => 50 + noise(at)));
  assert.deepEqual(ofNoise, { a: NaN, b: NaN });
  assert.match(warning, /cannot tell whether a or b matters/);
  const twins = grid.map(({ a, b }) => ({ a, twin: a, b }));
  const [ofTwins] = await weigh(
    recordsFrom(twins, ({ a, b }, at) => 50 + 3 * a + 2 * b + noise(at)),
  );
  assert.ok(
    ofTwins.b > 0.3 && !(ofTwins.a > 0.1) && !(ofTwins.twin > 0.1),
    JSON.stringify(ofTwins),
  );
  const [ofFew, reason] = await weigh(recordsFrom(grid.slice(0, 5), ({ a }) => a));
  assert.deepEqual(ofFew, {});
  assert.match(reason, /cannot tell/);
});

Deno.test("the dashboard's best and importances are those of the runs that pass", () => {
  const grid = Array.from({ length: 48 }, (_, at) => ({ a: at % 2, b: at >> 1 }));
  const study = new Study(recordsFrom(grid, ({ a, b }) => 100 * a + b));
  const [all, some] = [study.select({}), study.select({ text: "a=0" })];
  assert.deepEqual([all, some].map(({ settings }) => settings[0].figures.validSteps.median), [
    123,
    23,
  ]);
  assert.equal(all.importance.shares[0][0], "a");
  assert.deepEqual(some.importance.shares, [["b", 1]]);
  assert.deepEqual(study.select({ text: "a=7" }).importance.shares, []);
});
