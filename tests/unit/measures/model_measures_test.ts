import { validTimes } from "../../../src/evaluation/mod.ts";
import { DivergenceError } from "../../../src/measures/forecast_error.ts";
import assert from "node:assert/strict";
import { memoryCapacity } from "../../../src/measures/mod.ts";
import { ESN } from "../../../src/models/mod.ts";
import { simulate } from "../../../src/systems/mod.ts";
import { Series } from "../../../src/series/mod.ts";

const ramp = Array.from({ length: 100 }, (_, row) => row);
const settings = { syncSteps: 10, steps: 20, scale: 1 };

/** Continues the ramp exactly for a tenth as many rows as its start, then is wrong by 1. */
const fading = {
  forecastFrom(spinup, steps) {
    const start = spinup.row(-1)[0] + 1;
    return Series.from(ramp.slice(0, steps).map((k) => start + k + Number(k >= start / 10)));
  },
};

Deno.test("validTimes spreads its starts and summarises them", () => {
  const result = validTimes(fading, ramp, { ...settings, starts: 8 });
  assert.deepEqual(result.starts, [10, 20, 30, 40, 50, 60, 70, 80]);
  assert.deepEqual(result.validSteps, [1, 2, 3, 4, 5, 6, 7, 8]);
  assert.deepEqual([result.median, result.quartiles], [4.5, [2.75, 6.25]]);
  assert.deepEqual(result.errors.row(2), [1, 1, 0, 0, 0, 0, 0, 0]);
});

Deno.test("validTimes counts the rows before a divergence", () => {
  for (const step of [0, 3]) {
    const forecastFrom = (spinup, steps) => {
      if (steps > step) throw new DivergenceError("diverged", step);
      return fading.forecastFrom(spinup, steps);
    };
    const { validSteps, errors } = validTimes({ forecastFrom }, ramp, {
      ...settings,
      starts: [80],
    });
    assert.deepEqual([validSteps, errors.row(step)], [[step], [Infinity]]);
  }
});

Deno.test("validTimes refuses starts without room", () => {
  assert.throws(() => validTimes(fading, ramp, { ...settings, starts: [81] }), /from 10 to 80/);
  assert.throws(() => validTimes(fading, ramp, { syncSteps: 90, steps: 20 }), /110 rows, got 100/);
  assert.throws(() => validTimes(ramp, fading), /model first/);
});

Deno.test("a delay line of five cells has a memory capacity of five", async () => {
  const delayLine = {
    withOptions: () => ({
      train(x, { targets }) {
        assert.deepEqual(targets.row(20).slice(0, 2), [x.data[19], x.data[18]]);
        this.seen = [...x.data];
      },
      run(x) {
        const past = [...this.seen, ...x.data];
        const recall = (row, k) => k < 5 ? past[this.seen.length + row - k - 1] : 0;
        return Series.from(
          x.toArray().map((_, row) => ramp.slice(0, 8).map((k) => recall(row, k))),
        );
      },
    }),
  };
  const { capacity, byDelay } = await memoryCapacity(delayLine, { delays: 8, steps: 200 });
  assert.ok(Math.abs(capacity - 5) < 1e-9);
  assert.deepEqual(byDelay.map(Math.round), [1, 1, 1, 1, 1, 0, 0, 0]);
});

Deno.test("the default spin-up does not cut a slow reservoir's valid time", async () => {
  const x = simulate("lorenz", { dt: 0.02, steps: 6_000 });
  const model = new ESN({ nodes: 100, seed: 1, ridge: 1e-8, leakRange: [0.005, 1] });
  await model.train(x.slice(0, 3_000), { syncSteps: 1_500 });
  const median = (syncSteps) =>
    validTimes(model, x.slice(3_000), { syncSteps, steps: 400, starts: [2_000, 2_200, 2_400] })
      .median;
  assert.ok(median(300) < 10 && median() > 50, `${median(300)} and ${median()}`);
});
