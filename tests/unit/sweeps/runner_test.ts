import assert from "node:assert/strict";
import { JobPool } from "../../../src/sweeps/runner.ts";
import { fatal } from "./fatal_trial.ts";

Deno.test("a trial that kills its worker fails alone, with the reason", async () => {
  const moduleUrl = import.meta.resolve("./fatal_trial.ts");
  using runner = new JobPool({ moduleUrl, handler: fatal }, 1);
  const outcomes = await runner.run({ ridges: [1, 2, 3], backend: "wasm" }, new Uint8Array());
  assert.deepEqual(outcomes.map(({ status }) => status), ["ok", "failed", "ok"]);
  assert.match(outcomes[1].error, /worker died: it exited with code 9/);
});

Deno.test("Workers that were started ahead run trials, and tell why they could not load", async () => {
  const statuses = [];
  for (const file of ["./fatal_trial.ts", "./missing_trial.ts"]) {
    const moduleUrl = import.meta.resolve(file);
    using runner = new JobPool({ moduleUrl, handler: fatal }, 2);
    runner.startAhead();
    await new Promise((resume) => setTimeout(resume, 300));
    const [{ status, error }] = await runner.run(
      { ridges: [1], backend: "wasm" },
      new Uint8Array(),
    );
    statuses.push([status, /missing_trial/.test(error)]);
  }
  assert.deepEqual(statuses, [["ok", false], ["failed", true]]);
});
