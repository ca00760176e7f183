import assert from "node:assert/strict";
import { autoForecast, fromBytes } from "../../../mod.ts";
import { mean } from "../../../src/numerics/mod.ts";
import { noise, rows } from "../../support/made_series.ts";
import { near } from "../../support/matrices.ts";

const options = { steps: 14, seasons: [], nodes: 0, seed: 1, onProgress() {} };

Deno.test("the median of a count that is mostly 0 is 0, and its mean adds up to the total", async () => {
  const draw = noise(1), sales = rows(400, () => draw() > 0.5244 ? 3 : 0);
  const median = await autoForecast(sales, options);
  assert.deepEqual([...median.prediction.data], Array(14).fill(0));
  assert.ok(median.intervals[95].upper.data.every((end) => end > 2.5));
  const { prediction, intervals, model, summary } = await autoForecast(sales, {
    ...options,
    point: "mean",
  });
  near(mean(prediction.data), 0.3 * 3, 0.2);
  assert.deepEqual([...intervals[80].lower.data], Array(14).fill(0));
  assert.match(summary.join(" "), /aims at the mean/);
  assert.deepEqual((await fromBytes(await model.toBytes())).forecast(14).data, prediction.data);

  const begun = await autoForecast([...sales, ...rows(8, () => 3)], options);
  assert.ok(begun.prediction.data[0] > 0.5);
});

Deno.test("the mean of a log-normal series is that of its law, and not of its logarithm", async () => {
  const draw = noise(2), x = rows(700, () => Math.exp(draw()));
  const level = async (point) =>
    mean((await autoForecast(x, { ...options, point })).prediction.data);
  near(await level("mean"), Math.exp(0.5), 0.25);
  near(await level("median"), 1, 0.25);
  await assert.rejects(level("mode"), /point must be one of median, mean/);
});
