import assert from "node:assert/strict";
import { backtest } from "../../../src/evaluation/mod.ts";
import { persistence, seasonalNaive } from "../../../src/forecasting/mod.ts";
import { FORECAST, hue, INK } from "../../../src/plots/drawing/svg.ts";
import {
  plotConfusion,
  plotErrorGrowth,
  plotForecast,
  plotMany,
  plotSweep,
} from "../../../src/plots/mod.ts";
import { Series } from "../../../src/series/mod.ts";
import { randomStream } from "../../../src/support/mod.ts";
import { elements, lines, texts } from "./svg.ts";

const list = (length, entry) => Array.from({ length }, (_, at) => entry(at));
const shows = (figure, ...wanted) => {
  for (const text of wanted) assert.ok(texts(figure).includes(text), `${text}: ${texts(figure)}`);
};

function yearly(first, values) {
  const time = {
    name: "year",
    dated: false,
    values: Float64Array.from(values, (_, k) => first + k),
  };
  return new Series(Float64Array.from(values), ["sales"], time);
}

const result = {
  history: yearly(1800, list(200, (t) => t % 2)),
  prediction: yearly(2000, [1, 1]),
  intervals: { 80: { lower: [0, 0], upper: [2, 2] }, 95: { lower: [-1, -2], upper: [3, 4] } },
};

/** The height in pixels of each band. */
const bandHeights = (figure) =>
  elements(figure).filter(({ name, style }) => name === "path" && style["aria-label"] === "area")
    .map(({ own }) => [...own.d.matchAll(/,([\d.]+)/g)].map(([, y]) => +y))
    .map((ys) => Math.max(...ys) - Math.min(...ys));

Deno.test("a result is drawn with whole bands, the end of its history and its own times", async () => {
  const figure = await plotForecast(result);
  shows(figure, "80% interval", "95% interval", "year", "1980", "sales");
  const [wide, narrow] = bandHeights(figure);
  assert.ok(Math.abs(wide / narrow - 3) < 0.02, `${wide} over ${narrow}`);
  assert.equal(lines(figure, INK)[0].length, 60);
});

Deno.test("options replace a result's history and intervals", async () => {
  assert.equal(lines(await plotForecast(result, { historySteps: 100 }), INK)[0].length, 100);
  const bare = await plotForecast(result, { history: null, intervals: null });
  assert.deepEqual(bandHeights(bare), []);
  assert.ok(!texts(bare).includes("History"));
  const { history, intervals } = result;
  shows(await plotForecast([1, 1], { history, intervals }), "95% interval", "1820", "sales");
  await assert.rejects(plotForecast([1, 1, 1], { intervals }), /forecast's 3 rows, got 2/);
  await assert.rejects(plotForecast([1, 1], { intervals: intervals[80] }), /for each level/);
});

Deno.test("several models share a figure, each with its colour and valid time", async () => {
  const truth = list(40, Math.sin);
  const models = {
    good: { prediction: truth, truth },
    poor: truth.map((v, t) => t < 7 ? v : 2).slice(0, 35),
  };
  const figure = await plotForecast(models);
  shows(figure, "Valid time: at least 40 steps (good)", "Valid time: 7 steps (poor)");
  assert.deepEqual([0, 1].map((k) => lines(figure, hue(k))[0].length), [40, 35]);
  await assert.rejects(plotForecast({ a: [1], b: [[1, 2]] }), /"b" must have/);
  const growth = await plotErrorGrowth({ good: models.good, poor: { errors: [0.1, 0.2, 0.9] } });
  shows(growth, "good: at least 40 steps", "poor: 2 steps");
});

Deno.test("error growth takes backtests", async () => {
  const x = list(100, (t) => t % 2);
  const [last, season] = await Promise.all(
    [persistence(), seasonalNaive(2)].map((model) => backtest(model, x, { steps: 6, starts: 3 })),
  );
  shows(await plotErrorGrowth(last), "Error growth over 3 starts");
  shows(await plotErrorGrowth({ last, season }), "last: 0 steps", "season: at least 6 steps");
});

Deno.test("small multiples show the first dozen series, or those that are named", async () => {
  const each = (value) => Object.fromEntries(list(20, (k) => [`shop ${k}`, value]));
  const many = { predictions: each(result.prediction), intervals: each(result.intervals) };
  const figure = await plotMany(many, { history: each(result.history) });
  shows(figure, "Forecasts of 12 of 20 series", "shop 11", "1990");
  assert.equal(bandHeights(figure).length, 24);
  assert.equal(lines(await plotMany(many, { series: ["shop 19"] }), FORECAST).length, 1);
  await assert.rejects(plotMany(many, { series: ["shop19"] }), /Did you mean "shop 19"/);
});

Deno.test("a confusion matrix has the true class down and the predicted one across", async () => {
  const figure = await plotConfusion({ labels: ["b", "a"], counts: [[11, 22], [33, 44]] });
  shows(figure, "Accuracy 50%: 55 of 110");
  const [first, right, below] = ["11", "22", "33"].map((count) =>
    elements(figure).find(({ text }) => text === count).own.transform.match(/[\d.]+/g).map(Number)
  );
  assert.ok(right[0] > first[0] && right[1] === first[1] && below[1] > first[1]);
  await assert.rejects(plotConfusion({ labels: [1, 2], counts: [[1, 2]] }), /2 × 2 for 2 labels/);
});

for (const [scale, unwarp] of [["log", (u) => 0.05 * 20 ** u], ["linear", (u) => 0.05 + u]]) {
  Deno.test(`a short random search gets a straight trend on its ${scale} axis`, async () => {
    const random = randomStream(3, "test");
    const runs = list(16, () => 0.5 + random.symmetric(0.5))
      .flatMap((u) =>
        [-1, 0, 1].map((seed) => ({ leak: unwarp(u), validSteps: 50 + 9 * u + seed }))
      );
    const trend = lines(await plotSweep(runs, { x: "leak" }), hue(0)).at(-1);
    assert.equal(trend.length, 40);
    for (const axis of [0, 1]) {
      assert.ok(Math.abs(trend[13][axis] - (2 * trend[0][axis] + trend[39][axis]) / 3) < 0.3);
    }
    assert.ok(trend[39][1] < trend[0][1] - 100);
  });
}

Deno.test("an uneven grid of round values keeps its medians", async () => {
  const runs = [50, 100, 200, 300, 500, 1000].map((nodes) => ({ nodes, validSteps: nodes }));
  shows(await plotSweep(runs, { x: "nodes" }), "Median and quartiles; dots are single runs");
});
