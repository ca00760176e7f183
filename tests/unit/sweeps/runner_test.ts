import assert from "node:assert/strict";
import { TrialRunner } from "../../../src/sweeps/runner.ts";
import { fatal } from "./fatal_trial.ts";

Deno.test("a trial that kills its worker fails alone, with the reason", async () => {
  const moduleUrl = import.meta.resolve("./fatal_trial.ts");
  using runner = new TrialRunner({ workers: 1, moduleUrl, handler: fatal });
  const outcomes = await runner.run({ ridges: [1, 2, 3], backend: "wasm" }, new Uint8Array());
  assert.deepEqual(outcomes.map(({ status }) => status), ["ok", "failed", "ok"]);
  assert.match(outcomes[1].error, /worker died: it exited with code 9/);
});
