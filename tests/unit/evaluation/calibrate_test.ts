import assert from "node:assert/strict";
import { calibrate, fromBytes, NVAR, Series } from "../../../mod.ts";
import { noise, rows } from "../../support/made_series.ts";

const quiet = { onProgress() {} };

async function randomWalk() {
  const draw = noise(1);
  let level = 0;
  const x = Series.from(rows(6000, () => level += draw()));
  const model = new NVAR({ delays: 0, intercept: false, transform: ["difference"] });
  await model.train(x.slice(0, 100), quiet);
  return { model, later: x.slice(100) };
}

Deno.test("the intervals of a random walk are those of its normal law", async () => {
  const { model, later } = await randomWalk();
  const calibrated = await calibrate(model, later, { steps: 16, starts: 1500, ...quiet });
  const [intervals, centre] = [calibrated.intervals(32), calibrated.forecast(32).data];
  for (const [level, z] of [[80, 1.2816], [95, 1.96]]) {
    // The last step is twice as far as any that was measured.
    for (const step of [1, 4, 9, 32]) {
      const { lower, upper } = intervals[level];
      for (const end of [lower, upper]) {
        const ratio = Math.abs(end.data[step - 1] - centre[step - 1]) / (z * Math.sqrt(step));
        assert.ok(Math.abs(ratio - 1) < 0.2, `${ratio} at step ${step} of level ${level}`);
      }
    }
  }
  assert.deepEqual((await fromBytes(await calibrated.toBytes())).intervals(32), intervals);
  assert.throws(() => model.intervals(3), /calibrate/);
});

Deno.test("calibrate names its mistakes", async () => {
  const { model, later } = await randomWalk();
  await assert.rejects(calibrate(later, model), /takes a trained model first/);
  await assert.rejects(calibrate(model, later, { levels: [100] }), /100/);
  await assert.rejects(calibrate(model, later, { step: 3 }), /Did you mean "steps"/);
});
