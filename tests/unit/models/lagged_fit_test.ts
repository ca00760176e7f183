import assert from "node:assert/strict";
import { Series } from "../../../mod.ts";
import { trainRidges, untrainedCore } from "../../../src/models/mod.ts";
import { noise, rows, wave } from "../../support/made_series.ts";

const draw = noise(1);
const table = (count) =>
  new Series(
    Float64Array.from(rows(count, (t) => [wave(t, 12) + draw(), t / 99 + draw(), draw()]).flat()),
    ["a", "b", "u"],
  );
const delays = [...rows(17, (lag) => lag), 40, 41, 47];

const CASES = {
  "one step": ["NVAR", { delays }],
  "a horizon, seasons and an input": ["NVAR", {
    delays,
    horizon: 9,
    seasons: [12],
    exogenous: ["u"],
  }],
  "a reservoir with a half-life": ["ESN", {
    delays,
    horizon: 4,
    nodes: 20,
    seasons: [12],
    halfLife: 70,
  }],
};

for (const [name, [kind, options]] of Object.entries(CASES)) {
  Deno.test(`the sums of lags give the readout that a pass over the rows does: ${name}`, async () => {
    const [core, x] = [untrainedCore(kind, { ...options, seed: 1 }), [table(180), table(260)]];
    const [usual, fast] = await Promise.all([false, true].map(async (reordersSums) => {
      const fits = await trainRidges(core, x, { onProgress() {} }, [0.1, 30], { reordersSums });
      const exogenous = options.exogenous && x[0].select(["u"]);
      return fits.flatMap(({ value }) => [...value.forecast(20, { exogenous }).data]);
    }));
    const furthest = Math.max(...fast.map((value, at) => Math.abs(value - usual[at])));
    // No difference at all would mean that the usual way was taken.
    assert.ok(furthest > 0 && furthest < 1e-10, `${furthest}`);
  });
}
