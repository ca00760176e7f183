import assert from "node:assert/strict";
import { simulate, sweep } from "../../../mod.ts";
import { checkSpec, openSweep } from "../../../src/sweeps/mod.ts";
import { scratch, SMALL } from "../../support/sweeps.ts";

const dryRun = (changes) => openSweep(checkSpec({ ...SMALL, ...changes }), {});

Deno.test("a simulation that would never end is refused, in a spec too", async () => {
  for (const options of [{ discardSteps: 1e13 }, { substeps: 1e13 }, { dt: 1e-13 }]) {
    assert.throws(() => simulate("lorenz", options), /integration steps, and the limit/);
  }
  await assert.rejects(dryRun({ data: { system: "lorenz", discardSteps: 1e13 } }), /discardSteps/);
  await assert.rejects(
    dryRun({ split: { discardSteps: 1e13 } }),
    /has 1400 rows, but the split needs/,
  );
});

Deno.test("a model too large to fit is refused before any trial", async () => {
  await assert.rejects(dryRun({ grid: { nodes: [50, 100_000] } }), /nodes: 100000.*12000 features/);
});

Deno.test("a spec that is nested without end is refused with the cause", async () => {
  using folder = scratch();
  const refusal = { name: "CisternError", message: /nested more than 32 levels/ };
  for (const depth of [100, 200_000]) {
    const text = `{"data":{"system":"lorenz"},"model":{"nodes":${"[".repeat(depth)}${
      "]".repeat(depth)
    }}}`;
    await assert.rejects(sweep(folder.write("deep.json", text)), refusal);
    await assert.rejects(sweep(JSON.parse(text)), refusal);
  }
});
