import assert from "node:assert/strict";
import { denoise, exportModel, mae, setWarningHandler, simulate } from "../../../mod.ts";
import { importSource } from "../../support/exported.ts";

const noisy = simulate("lorenz", { steps: 260, dt: 0.05, noise: 0.02, seed: 1 });
const CASES = {
  "a flow": [noisy, (basis) => basis.substeps === 1],
  "a clean flow": [
    simulate("lorenz", { steps: 260, dt: 0.05, substeps: 20 }),
    (basis) => basis.substeps > 1,
  ],
  "a map of delays": [noisy.select(["z"]), (basis) => basis.width > 1 && basis.degree > 1],
  "a linear model": [simulate("narma", { steps: 260, seed: 1 }).select([0]), (b) => b.degree === 1],
};

for (const [name, [x, isMeant]] of Object.entries(CASES)) {
  Deno.test(`the exported Kalman filter is the library's, after gaps and a reset: ${name}`, async () => {
    const before = setWarningHandler(() => {});
    const { model } = await denoise(x.slice(0, 200), { seed: 1 });
    setWarningHandler(before);
    assert.ok(isMeant(model.options.forecaster.parts.basis));
    const gapped = x.slice(200, 230);
    gapped.data.fill(NaN, 3 * x.dims, 8 * x.dims + 1);
    model.synchronize(gapped);

    const { files, report } = exportModel(model, { formats: ["ts"] });
    assert.deepEqual([report.precision, report.warnings], ["f64", []]);
    const exported = await importSource(files["model.ts"]), state = exported.createState();
    const answer = (routine, ...given) => {
      const output = [];
      assert.ok(routine(state, ...given, output));
      return output;
    };
    const follows = (rows) => {
      const outputs = rows.toArray().map((row) => answer(exported.step, row));
      assert.ok(mae(outputs, model.run(rows)) < 1e-7);
      const run = Array.from({ length: 20 }, () => answer(exported.forecastStep));
      assert.ok(mae(run, model.forecast(20)) < 1e-6);
    };
    follows(x.slice(230, 240));
    exported.reset(state);
    model.reset();
    follows(x.slice(230));
  });
}
