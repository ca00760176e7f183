import assert from "node:assert/strict";
import vectors from "../../fixtures/vectors/baselines.json" with { type: "json" };
import {
  fitSmoothingValues,
  forecastValues,
  seasonalIndices,
} from "../../../src/transforms/mod.ts";
import { fitExponentialSmoothing, fitTheta, seasonalNaive } from "../../../src/forecasting/mod.ts";
import { mae } from "../../../src/measures/mod.ts";
import { loadDataset } from "../../../src/io/mod.ts";
import { Series } from "../../../src/series/mod.ts";
import { randomStream } from "../../../src/support/mod.ts";

const FITTERS = [fitExponentialSmoothing, fitTheta];
const list = (length, entry) => Array.from({ length }, (_, at) => entry(at));
const near = (a, b, most, what = "") => assert.ok(mae(a, b) <= most, `${what} off by ${mae(a, b)}`);

function noisy(values, size) {
  const random = randomStream(1, "test");
  return values.map((value) => value + size * random.normal());
}

const wave = (rows, season) =>
  list(rows, (t) => {
    const angle = 2 * Math.PI * t / season;
    return 50 + 10 * Math.sin(angle) + 4 * Math.cos(2 * angle);
  });

// The noise of these series has a deviation of 2 or more, and of 2% where it multiplies.
for (const { name, y, season, ...peer } of vectors.cases) {
  Deno.test(`the baselines agree with statsforecast on ${name}`, () => {
    const forecast = (model) => model.forecastFrom(y, peer.naive.length);
    const size = Math.max(100, y.at(-1)) / 100;
    near(forecast(seasonalNaive(season)), peer.naive, 0);
    near(forecast(fitTheta(y, { season })), peer.theta, 0.05 * size, "Theta");
    near(forecast(fitExponentialSmoothing(y, { season })), peer.automatic, size, "AutoETS");
    const [error, trend, seasonal] = peer.form.slice(4, -1).split(",");
    const words = { N: "none", A: "additive", M: "multiplicative" };
    const fixed = fitExponentialSmoothing(y, {
      season,
      error: words[error],
      seasonal: words[seasonal],
      trend: trend !== "N",
      damped: trend === "Ad",
    });
    assert.equal(fixed.parameters[0].form, peer.form);
    near(forecast(fixed), peer.fixed, size, peer.form);
    // With a season the peer's search often stops early, so a better likelihood is no fault.
    const excess = fixed.parameters[0].aicc - peer.aicc;
    assert.ok(season > 1 ? excess < 6 : Math.abs(excess) < 0.5, `AICc is off by ${excess}`);
    for (const [kind, indices] of Object.entries(peer.indices)) {
      near(seasonalIndices(Float64Array.from(y), season, kind), indices, 1e-10, kind);
    }
  });
}

Deno.test("the parameters shown give the forecast by the textbook's recursion", () => {
  const { y, season } = vectors.cases[4];
  const model = fitExponentialSmoothing(y.slice(0, 40), {
    season,
    seasonal: "additive",
    damped: true,
  });
  const { alpha, beta, phi, gamma, initial } = model.parameters[0];
  let { level, slope, indices } = structuredClone(initial);
  const next = (t) => level + phi * slope + indices[t % season];
  y.forEach((value, t) => {
    const error = value - next(t);
    [level, slope] = [level + phi * slope + alpha * error, phi * slope + beta * error];
    indices[t % season] += gamma * error;
  });
  near(model.forecastFrom(y, 1), [next(y.length)], 1e-9);
});

for (const season of [12, 7.5, 52.18, 168, 365.25]) {
  Deno.test(`a season of ${season} is continued in step from any history`, () => {
    const rows = Math.round(Math.max(100, 4.3 * season));
    const clean = wave(3 * rows, season);
    const x = noisy(clean, 0.5);
    const stretches = [[0, rows], [0, 2 * rows], [rows - 20, rows + 3], [rows, rows + 1], [
      rows + 17,
      2 * rows,
    ], [0, rows - 31]];
    for (const fit of FITTERS) {
      const model = fit(x.slice(0, rows), { season, seasonal: "additive" });
      for (const [from, to] of stretches) {
        near(
          model.forecastFrom(x.slice(from, to), 60),
          clean.slice(to),
          1,
          `${model.name} ${from}`,
        );
      }
    }
  });
}

Deno.test("times place a history that is too short to show its season", () => {
  const clean = wave(200, 12);
  const time = { name: "t", dated: false, values: Float64Array.from(clean.keys()) };
  const x = new Series(Float64Array.from(noisy(clean, 0.2)), 1, time);
  const model = fitExponentialSmoothing(x.slice(0, 100), { season: 12 });
  near(model.forecastFrom(x.slice(105, 106), 24), clean.slice(106), 0.6);
});

Deno.test("a later stretch of a trend is continued from its own level", () => {
  const clean = list(300, (t) => 3 * t - 100);
  const x = noisy(clean, 1);
  near(
    fitExponentialSmoothing(x.slice(0, 80)).forecastFrom(x.slice(200, 230), 10),
    clean.slice(230),
    1,
  );
});

Deno.test("of a long series the latest rows are fitted", () => {
  const clean = wave(30_030, 7);
  const x = noisy(clean, 0.5).slice(0, 30_000);
  const model = fitExponentialSmoothing(x, { season: 7 });
  assert.equal(model.parameters[0].initial.row, 29_000);
  for (const to of [30_000, 500]) {
    near(model.forecastFrom(x.slice(0, to), 30), clean.slice(to), 0.3);
  }
});

Deno.test("constants, lines and the shortest series are continued", () => {
  for (const fit of FITTERS) {
    for (const value of [0, -2.5, 1e9]) {
      for (const rows of [1, 2, 3, 30]) {
        const x = list(rows, () => value);
        near(
          fit(x, { season: rows > 3 ? 4 : 1 }).forecastFrom(x, 3),
          [value, value, value],
          1e-12 * Math.abs(value),
        );
      }
    }
  }
  near(fitExponentialSmoothing([1, 2, 3]).forecastFrom([1, 2, 3], 2), [4, 5], 1e-6);
  near(fitExponentialSmoothing([3, -1, 2]).forecastFrom([3, -1, 2], 2), [1, 1], 1);
});

Deno.test("columns are fitted apart, whatever their units", () => {
  const { y, season } = vectors.cases[5];
  const x = y.map((value) => [value, value * 1e-30, value * 1e30]);
  for (const fit of FITTERS) {
    const forecast = fit(x, { season }).forecastFrom(x, 6);
    near(forecast.column(1).map((value) => value * 1e30), forecast.column(0), 1e-3);
    near(forecast.column(2).map((value) => value * 1e-30), forecast.column(0), 1e-3);
  }
});

Deno.test("the inner functions give the public forecast", () => {
  const { y, season } = vectors.cases[5];
  const values = Float64Array.from(y);
  const inner = forecastValues(
    fitSmoothingValues(values.subarray(0, 90), { season }),
    5,
    values.subarray(90),
  );
  assert.deepEqual(
    inner,
    fitExponentialSmoothing(y.slice(0, 90), { season }).forecastFrom(y, 5).data,
  );
});

Deno.test("a form that the data cannot have is refused with the reason", () => {
  const refuses = (options, message) =>
    assert.throws(() => fitExponentialSmoothing([1, 0, 2, 3], options), message);
  refuses({ season: 2, seasonal: "multiplicative" }, /above 0, got 0 at row 1/);
  refuses({ season: 3, seasonal: "additive" }, /season of 3, x needs at least 6 rows, got 4/);
  refuses({ seasonal: "additive" }, /needs a season/);
  refuses({ season: 0 }, /season must be/);
  refuses({ trend: "add" }, /true or false/);
  refuses({ trend: false, damped: true }, /needs a trend/);
  assert.throws(() => fitTheta([1, NaN]), /finite/);
  assert.throws(() => fitTheta([1, 2]).forecastFrom([[1, 2]], 1), /1 columns, got 2/);
});

Deno.test("wide swings are not taken for a rising trend", async () => {
  const x = (await loadDataset("laser")).slice(0, 6000);
  const { data } = fitExponentialSmoothing(x).forecastFrom(x, 100);
  assert.ok(data.every((value) => value >= 0 && value <= 255), `${data.at(-1)}`);
});
