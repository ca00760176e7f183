import assert from "node:assert/strict";
import { coverage, forecastMany } from "../../../../mod.ts";
import { mean } from "../../../../src/numerics/mod.ts";
import { madeUp, meanOver, rows } from "./support.ts";

const QUICK = { steps: 12, seed: 1, nodes: 10, workers: 1, onProgress() {} };
const monthly = (random) =>
  rows(60, (row) => 50 + row / 5 + 8 * Math.sin(row * Math.PI / 6) + 1.5 * random.normal());
const width = ({ lower, upper }) => mean(upper.data) - mean(lower.data);

Deno.test("neither a series that stops nor a vast offset sets another's width", async () => {
  for (const seed of [1, 2]) {
    const { past } = madeUp(10, 12, monthly, seed), options = { ...QUICK, seasons: [12] };
    const odd = {
      ...past,
      s8: past.s8.map((value) => value + 1e9),
      s9: past.s9.map((value, row) => row < 42 ? value : 0),
    };
    const [usual, many] = [await forecastMany(past, options), await forecastMany(odd, options)];
    for (const id of ["s0", "s8"]) {
      const ratio = width(many.intervals[id][95]) / width(usual.intervals[id][95]);
      assert.ok(ratio > 0.7 && ratio < 1.4, `${ratio} for ${id}`);
    }
    assert.ok(many.predictions.s9.data.every((value) => value === 0));
  }
});

Deno.test("skewed errors get intervals that miss as often on either side", async () => {
  const panel = madeUp(100, 12, (random) => rows(72, () => -5 - 3 * Math.log(random.next())));
  const { intervals } = await forecastMany(panel.past, { ...QUICK, seasons: [] });
  for (const [end, sign] of [["lower", -1], ["upper", 1]]) {
    const share = meanOver(
      panel,
      (id) =>
        mean(
          panel.truth[id].map((value, at) =>
            +(sign * (value - intervals[id][80][end].data[at]) > 0)
          ),
        ),
    );
    assert.ok(share > 0.06 && share < 0.14, `${share} beyond the ${end} end`);
  }
});

Deno.test("counts that are mostly 0 get the quantiles of their law", async () => {
  // The median is 0, and the ninth decile 3.
  const panel = madeUp(30, 12, (random) => rows(100, () => random.next() < 0.2 ? 3 : 0));
  const { predictions, intervals } = await forecastMany(panel.past, { ...QUICK, seasons: [] });
  assert.ok(meanOver(panel, (id) => mean(predictions[id].data)) < 0.05);
  assert.equal(meanOver(panel, (id) => mean(intervals[id][80].lower.data)), 0);
  const upper = meanOver(panel, (id) => mean(intervals[id][80].upper.data));
  assert.ok(Math.abs(upper - 3) < 0.8, `${upper}`);
  assert.ok(meanOver(panel, (id) => coverage(intervals[id][95], panel.truth[id])) > 0.85);
});
