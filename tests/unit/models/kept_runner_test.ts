import assert from "node:assert/strict";
import { withRunner } from "../../../src/models/running/driving.ts";
import { forecastingModel } from "../../../src/models/mod.ts";
import { LATER_RECIPES, RECIPES, trained as specimen } from "../../support/zoo.ts";
import { KINDS, trained } from "./support.ts";

Deno.test("a runner is kept for the next call of its model, unless its work failed", async () => {
  const [model, other] = [await trained(KINDS.ESN()), await trained(KINDS.ESN())]
    .map((each) => forecastingModel(each, "A test"));
  const runnerOf = (bound) => withRunner(bound, (runner) => runner);
  const first = runnerOf(model);
  assert.equal(runnerOf(model), first);
  assert.throws(() => withRunner(model, () => assert.fail("stop")), /stop/);
  const second = runnerOf(model);
  assert.notEqual(second, first);
  assert.notEqual(runnerOf(other), second);
});

Deno.test("a kept runner remembers nothing of its earlier calls", async () => {
  const evictor = await trained(KINDS.ESN());
  for (const name of Object.keys({ ...RECIPES, ...LATER_RECIPES })) {
    const { model, rows, exogenous, canForecast } = await specimen(name);
    const calls = [
      () => model.clone().run(rows.slice(0, 7)).data,
      ...canForecast ? [7, 2].map((steps) => () => model.forecast(steps, { exogenous }).data) : [],
      ...canForecast ? [() => model.forecastFrom(rows.slice(0, 20), 3, { exogenous }).data] : [],
    ];
    const fresh = calls.map((call) => (evictor.forecast(1), call()));
    assert.deepEqual([...calls, ...calls].map((call) => call()), [...fresh, ...fresh], name);
  }
});
