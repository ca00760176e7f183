import { createModel } from "../../../src/models/mod.ts";
import cases from "../../fixtures/vectors/orc.json" with { type: "json" };
import { onEachBackend } from "../../support/backends.ts";
import { assertClose } from "./support.ts";

for (const { name, origin, kind, options, data, train, expected, tolerance } of cases) {
  onEachBackend(`matches ${origin}: ${name}`, async () => {
    const model = createModel(kind, options);
    await model.train(data, train);
    if (expected.state) assertClose(model.state, expected.state, tolerance);
    assertClose(model.forecast(expected.forecast.length), expected.forecast, tolerance);
  });
}

Deno.test("the continuous state follows ORC's converged one to the solver's tolerance", async () => {
  for (
    const { kind, options, data, train, expected } of cases.filter((one) => one.expected.state)
  ) {
    for (const rtol of [1e-3, 1e-5, 1e-7]) {
      const model = createModel(kind, { ...options, rtol, atol: rtol / 1000 });
      await model.train(data, train);
      assertClose(model.state, expected.state, 10 * rtol);
      // The readout's weights reach 30, and the free run compounds what they magnify.
      assertClose(model.forecast(expected.forecast.length), expected.forecast, 1000 * rtol);
    }
  }
});
