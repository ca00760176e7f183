import assert from "node:assert/strict";
import {
  autoForecast,
  exportModel,
  fitExponentialSmoothing,
  fitTheta,
  fromBytes,
  mae,
  setWarningHandler,
} from "../../../mod.ts";
import { mean } from "../../../src/numerics/mod.ts";
import { withoutJumps } from "../../../src/transforms/jumps.ts";
import { seasonalPattern } from "../../../src/transforms/seasonal_indices.ts";
import { noise, rows, wave } from "../../support/made_series.ts";
import {
  fallToZero,
  levelShift,
  longCycle,
  pastSlump,
  smoothTrend,
} from "../../support/shocked_series.ts";

async function forecast({ x, steps, season }, options = {}) {
  const before = setWarningHandler(() => {});
  const seasons = season && (season > 1 ? [season] : []);
  try {
    return await autoForecast(x, {
      steps,
      seasons,
      seed: 1,
      nodes: 0,
      onProgress() {},
      ...options,
    });
  } finally {
    setWarningHandler(before);
  }
}

const tableRatio = ({ skill }) => skill.rows[0].nrmse.at(-1) / skill.bestBaseline.nrmse.at(-1);

for (const [kind, draw] of Object.entries({ "level shift": levelShift, slump: pastSlump })) {
  Deno.test(`after a ${kind}, the forecast is near the truth and its table near the best`, async () => {
    for (const seed of [1, 2, 5, 7]) {
      const series = draw(seed), result = await forecast(series);
      const error = mae(result.prediction, series.expected) / mean(series.expected);
      assert.ok(error < 0.08, `seed ${seed} errs by ${error}`);
      assert.ok(tableRatio(result) < 1.3, `seed ${seed} has ${tableRatio(result)} in its table`);
    }
  });
}

Deno.test("a series that fell to zero stays there, and the summary says why", async () => {
  for (const seed of [0, 8, 11]) {
    const series = fallToZero(seed), { prediction, summary, model } = await forecast(series);
    assert.ok(prediction.data.every((value) => value === 0), `seed ${seed}`);
    assert.match(summary.join(" "), /latest rows of .* break with/);
    assert.deepEqual((await fromBytes(await model.toBytes())).forecast(series.steps), prediction);
  }
});

Deno.test("zeros that come every night, and a dip of two rows, are no shock", async () => {
  const draw = noise(1);
  const sunlight = (t) => 100 * Math.max(0, wave(t, 24));
  const days = rows(24 * 12, (t) => sunlight(t) * (1 + 0.05 * draw()));
  const solar = await forecast({ x: days, steps: 24, season: 24 });
  assert.ok(mae(solar.prediction, rows(24, sunlight)) < 2);

  const x = rows(700, (t) => 100 + 20 * wave(t, 7) + 2 * draw() - (t >= 698 ? 30 : 0));
  const { groups: [{ followsShock }] } = await forecast({ x, steps: 14, season: 7 });
  assert.equal(followsShock, undefined);
});

Deno.test("a long cycle is repeated", async () => {
  const series = longCycle(1);
  assert.ok(mae((await forecast(series)).prediction, series.truth) < 1e-9);
});

Deno.test("a baseline that beats the others is not outvoted by them", async () => {
  // Forty forecasters agree on an error that is nearly twice that of persistence.
  let level = 100;
  const draw = noise(3), x = rows(40, () => level += draw());
  const biased = (history, steps) => rows(steps, () => history.data.at(-1) + 2.5);
  const crowd = rows(40, () => ({ name: "biased", fit: () => biased }));
  const result = await forecast({ x, steps: 12, season: 1 }, {
    candidates: [...crowd, "persistence"],
  });
  const [own, ...others] = result.skill.rows.map(({ nrmse }) => nrmse.at(-1));
  const persistence = others.at(-1), [first] = result.groups[0].models;
  assert.ok(own < 1.45 * persistence, `${own} against ${persistence}`);
  assert.equal(first.name, "persistence");
});

Deno.test("the baseline's autoregression can win, and is then what is delivered", async () => {
  const truth = (t) => wave(t, 9.13) + wave(t, 5.71) + wave(t, 23.9);
  const result = await forecast({ x: rows(70, truth), steps: 25, season: 1 });
  assert.equal(result.groups[0].models[0].name, "a linear autoregression");
  assert.ok(mae(result.prediction, rows(25, (t) => truth(70 + t))) < 0.01);
  assert.ok("model.ts" in exportModel(result.model, { formats: ["ts"] }).files);
});

Deno.test("short, smooth trends are forecast about as well as by AutoETS", async () => {
  // The mean absolute errors of statsforecast 2.1.1 on the same draws.
  const peer = [0.854, 2.7, 1.069, 0.609, 1.722, 3.276];
  for (const [seed, error] of peer.entries()) {
    const series = smoothTrend(seed);
    const ratio = mae((await forecast(series)).prediction, series.truth) / error;
    assert.ok(ratio < 1.5, `seed ${seed} has ${ratio} times its error`);
  }
});

Deno.test("a slump leaves the seasonal shape as it was, and calm rows are left as they are", () => {
  const draw = noise(2), shape = rows(12, (t) => 1 + 0.3 * wave(t, 12));
  const calm = Float64Array.from(rows(72, (t) => 500 * shape[t % 12] * (1 + 0.01 * draw())));
  assert.equal(withoutJumps(calm, 12, "multiplicative"), calm);
  const slumped = calm.map((value, t) => t >= 40 && t < 49 ? value * (t - 39) / 20 : value);
  assert.ok(mae(seasonalPattern(slumped, 12, "multiplicative").indices, shape) < 0.015);
  const seldom = Float64Array.from(rows(140, (t) => t % 7 === 5 && t % 3 === 0 ? 4 : 0));
  assert.equal(withoutJumps(seldom, 7, "additive"), seldom);
});

Deno.test("smoothing and Theta keep the season after a slump", () => {
  for (const seed of [0, 6, 10]) {
    for (const fit of [fitExponentialSmoothing, fitTheta]) {
      assert.notEqual(fit(pastSlump(seed).x, { season: 12 }).parameters[0].seasonal, "none");
    }
  }
});
