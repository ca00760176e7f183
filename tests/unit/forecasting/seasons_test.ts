import assert from "node:assert/strict";
import { findSeasons, loadDataset, simulate } from "../../../mod.ts";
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
