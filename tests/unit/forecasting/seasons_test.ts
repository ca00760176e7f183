import assert from "node:assert/strict";
import {
  findSeasons,
  forecastMany,
  loadDataset,
  Series,
  setWarningHandler,
  simulate,
} from "../../../mod.ts";
import { panelSeasons } from "../../../src/forecasting/seasons.ts";
import { noise, rows, wave } from "../../support/made_series.ts";

Deno.test("findSeasons finds the periods that were put in", () => {
  const draw = noise(1);
  const cases = [
    [[12], rows(120, (t) => 50 + t + 8 * wave(t, 12) + 2 * draw())],
    [[7], rows(140, (t) => (t % 7 < 5 ? 40 : 2) + draw())],
    [[24, 168], rows(3000, (t) => 3 * wave(t, 24) + (t % 168 < 120 ? 2 : 0) + draw())],
    [[4], rows(40, (t) => 1.03 ** t * [10, 14, 9, 12][t % 4] + 0.2 * draw())],
  ];
  for (const [seasons, values] of cases) assert.deepEqual(findSeasons(values), seasons);
});

Deno.test("a period need not be whole", () => {
  const draw = noise(2);
  const [found, ...others] = findSeasons(rows(2000, (t) => wave(t, 12.42) + 0.3 * draw()));
  assert.ok(Math.abs(found - 12.42) < 0.01, `${found}`);
  assert.deepEqual(others, []);
});

Deno.test("noise, random walks and cycles that drift have no season", async () => {
  const falseAlarms = rows(40, (seed) => {
    const draw = noise(seed);
    let level = 0;
    return findSeasons(rows(200, () => seed % 2 ? draw() : level += draw())).length;
  });
  assert.ok(falseAlarms.filter(Boolean).length <= 2, `${falseAlarms}`);
  assert.deepEqual(findSeasons(await loadDataset("sunspots")), []);
  assert.deepEqual(findSeasons(simulate("lorenz", { steps: 4000, seed: 1 }).select([0])), []);
  assert.deepEqual(findSeasons(rows(50, () => 3)), []);
});

Deno.test("a drifting walk that jumps all the time has no season", () => {
  let found = 0;
  for (let seed = 0; seed < 60; seed++) {
    const draw = noise(seed);
    let [pace, level] = [0, 0];
    const step = () => (pace = 0.995 * pace + 0.05 * draw()) + draw() ** 3 * Math.abs(draw());
    found += findSeasons(rows(1500, () => level += step())).length;
  }
  assert.ok(found <= 2, `${found} of 60`);
});

Deno.test("a slump, a level shift, outliers, growth and gaps do not hide a season", () => {
  const slump = [0.5, 0.03, 0.03, 0.05, 0.1, 0.15, 0.15, 0.2, 0.2, 0.3, 0.4, 0.5, 0.7, 0.85];
  const troubles = {
    slump: (value, t) => value * (slump[t - 62] ?? 1),
    closure: (value, t) => t > 30 && t < 50 ? 0 : value,
    shift: (value, t) => value + (t > 40 ? 3000 : 0),
    outliers: (value, t) => value + (t % 17 === 5 && t % 3 ? 5000 : 0),
    growth: (value, t) => value + t ** 2 / 2,
    gaps: (value, t) => t % 7 === 0 || t > 40 && t < 60 ? NaN : value,
  };
  for (const [name, trouble] of Object.entries(troubles)) {
    for (const draw of [1, 2, 3].map(noise)) {
      const values = rows(96, (t) => trouble(1000 + 300 * wave(t, 12) + 20 * draw(), t));
      assert.deepEqual(findSeasons(values), [12], name);
    }
  }
  assert.deepEqual(findSeasons(rows(30, () => NaN)), []);
  assert.throws(() => findSeasons([1, 2, Infinity]), /Infinity/);
});

Deno.test("a long gap hides no season, and missing weekends make none", () => {
  const draw = noise(5);
  for (const isMissing of [(t) => t > 400 && t < 960, (t) => t % 168 >= 120]) {
    const values = rows(1400, (t) => isMissing(t) ? NaN : 10 * wave(t, 24) + draw());
    assert.deepEqual(findSeasons(values), [24]);
  }
});

Deno.test("missing weekends add no week to a panel, and hide none that is there", () => {
  const draw = noise(6);
  const weekdays = (monday) =>
    rows(
      1400,
      (t) => t % 168 >= 120 ? NaN : 50 + 10 * wave(t + 6, 24) + monday * (t % 168 < 24) + draw(),
    );
  for (const given of [[24], undefined]) {
    assert.deepEqual(panelSeasons(panel(6, () => weekdays(0)), given), [24]);
    assert.deepEqual(panelSeasons(panel(6, () => weekdays(4)), given), [24, 168]);
  }
});

const panel = (count, make) => rows(count, () => Series.from(make()));

Deno.test("series that are too short or too noisy alone show their season together", () => {
  const draw = noise(3);
  for (const [period, length] of [[4, 12], [7, 21], [12, 26], [13, 45], [24, 72], [52, 260]]) {
    const all = panel(30, () => {
      const [shape, phase] = [rows(period, draw), 3 * draw()];
      return rows(length, (t) => 20 + wave(t + phase, period) + shape[t % period] / 2 + draw() / 2);
    });
    assert.deepEqual(panelSeasons(all).map(Math.round), [period]);
  }
});

Deno.test("series that wander, alone or together, have no season and gain none", () => {
  for (const draw of rows(5, (seed) => noise(seed + 1))) {
    const walk = (level = 0) => rows(200, () => level += draw());
    const common = walk();
    const together = panel(20, () => common.map((value) => value + draw() / 2));
    assert.deepEqual(panelSeasons(panel(20, walk)), []);
    assert.deepEqual(panelSeasons(together), []);
    assert.deepEqual(panelSeasons(together, [12]), [12]);
  }
});

Deno.test("a season that is added to the given one is named", async () => {
  const draw = noise(4);
  const all = panel(6, () => rows(200, (t) => 20 + wave(t, 4) + 3 * (t % 28 < 20) + draw() / 3));
  const options = { steps: 2, seasons: [4], nodes: 0, seed: 1, workers: 1, onProgress() {} };
  const previous = setWarningHandler(() => {});
  const { seasons, summary } = await forecastMany({ ...all }, options).finally(() =>
    setWarningHandler(previous)
  );
  assert.deepEqual(seasons, [4, 28]);
  assert.match(summary.join(" "), /A season of 28 rows was added to the 4 that you gave/);
});
