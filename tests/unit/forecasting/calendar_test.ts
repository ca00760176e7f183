import assert from "node:assert/strict";
import { autoForecast, exportModel, forecastMany, fromBytes } from "../../../mod.ts";
import { CalendarEffects } from "../../../src/forecasting/selection/calendar.ts";
import { closedOn, every, shop } from "../../support/dated_series.ts";
import { rows } from "../../support/made_series.ts";

const QUICK = { steps: 14, seed: 1, nodes: 0, workers: 1, onProgress() {} };

Deno.test("a shop is forecast as closed on a date that it always was, and that is no outlier", async () => {
  const x = shop(every(1, 1100), (usual, date) => closedOn("12-25")(usual + 2000, date));
  const { prediction, summary, outliers, model, seasons } = await autoForecast(
    x.slice(0, 1080),
    QUICK,
  );
  prediction.data.forEach((value, row) => {
    const truth = x.data[1080 + row];
    assert.ok(Math.abs(value - truth) <= 0.03 * truth, `row ${row}: ${value} for ${truth}`);
  });
  assert.deepEqual([outliers, seasons], [[], [7]]);
  assert.match(summary.join(" "), /It has learnt the effect of 25 December \(−100%\)/);
  assert.ok(exportModel(model, { formats: ["c"] }).report.error < 1e-3);
});

Deno.test("a backtest block is forecast without the dates that only it shows", () => {
  const found = CalendarEffects.find(shop(every(1, 740), closedOn("12-25")), [0]);
  assert.deepEqual(found.learnt("y"), [{ month: 12, day: 25, factor: 0 }]);
  assert.deepEqual(found.learnt("y", 30), []);
  const plain = shop(every(1, 740), closedOn());
  assert.equal(CalendarEffects.find(plain, [0]), undefined);
});

Deno.test("shops that close on the same dates, and one that stays open, are each forecast so", async () => {
  const times = every(1, 1100),
    payDay = (usual, date) => usual * (date.getUTCDate() === 28 ? 1.4 : 1);
  const shops = rows(
    6,
    (at) =>
      shop(
        times,
        (usual, date) => payDay(at ? closedOn("12-25", "12-26")(usual, date) : usual, date),
        at + 1,
      ),
  );
  const past = Object.fromEntries(shops.map((x, at) => [at, x.slice(100 * (at % 2), 1080)]));
  const { predictions, intervals, summary, model } = await forecastMany(past, QUICK);
  shops.forEach((x, at) =>
    predictions[at].data.forEach((value, row) => {
      const truth = x.data[1080 + row];
      assert.ok(
        Math.abs(value - truth) <= 0.2 * truth + 8,
        `${at}, row ${row}: ${value}, ${truth}`,
      );
      if (truth === 0) assert.ok(intervals[at][95].upper.data[row] < 10);
    })
  );
  assert.match(summary.join(" "), /25 December/);
  assert.match(summary.join(" "), /day 28 of the month/);
  const loaded = await fromBytes(await model.toBytes());
  assert.deepEqual(loaded.forecastFrom(past[3], 14).data, predictions[3].data);
});
