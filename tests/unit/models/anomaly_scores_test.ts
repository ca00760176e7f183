import assert from "node:assert/strict";
import { anomalyScores, calibrate, ESN, fitTheta, NVAR, Series } from "../../../mod.ts";
import { randomStream } from "../../../src/support/mod.ts";
import { near } from "../../support/matrices.ts";
import { withWarnings } from "../../support/warnings.ts";

const random = randomStream(1, "readings");
let level = 0;
const values = new Float64Array(2_400).map(() => level = 0.7 * level + random.normal());
const times = { name: "t", dated: false, values: values.map((_, row) => 10 * row) };
const x = new Series(values, ["level"], times);

Deno.test("one score in twenty is above 1, a jump stands out, and the model is left as it was", async () => {
  const learnt = new NVAR({ delays: 2, ridge: 1e-6 });
  await learnt.train(x.slice(0, 600));
  for (const own of [learnt, fitTheta(x.slice(0, 600))]) {
    const model = await calibrate(own, x.slice(600, 1_800), { steps: 1, starts: 400 });
    const [, warning] = await withWarnings(() => anomalyScores(model, x.slice(1_800, 1_802)));
    assert.match(warning, /begins at 18000, but the model's next row is at 6000/);
    model.synchronize(x.slice(600, 1_800));
    const [later, before] = [x.slice(1_800), model.checkpoint()];
    later.data[300] += 12;
    later.data[400] = NaN;
    const [scores, none] = await withWarnings(() => anomalyScores(model, later));
    assert.equal(none, "");
    assert.deepEqual([scores.columns, scores.time.values], [["level_anomaly"], later.time.values]);
    near(scores.data.filter((score) => score > 1).length / scores.steps, 0.05, 0.03);
    assert.ok(scores.data[300] > 4);
    assert.deepEqual([...scores.data.keys()].filter((row) => Number.isNaN(scores.data[row])), [
      400,
    ]);
    const withNull = Array.from(later.data, (value) => Number.isNaN(value) ? null : value);
    assert.deepEqual([...anomalyScores(model, withNull).data], [...scores.data]);
    assert.deepEqual(model.checkpoint(), before);
    later.data[500] = Infinity;
    assert.throws(() => anomalyScores(model, later), /Infinity at row 500/);
  }
  assert.throws(() => anomalyScores(learnt, x), /calibrate\(\) or autoForecast\(\)/);
  assert.throws(() => anomalyScores(new ESN(), x), /needs a trained model/);
});
