import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { findProgram } from "../../tools/external.ts";
import { runCells } from "../support/kernel.ts";
import { testWith } from "../support/programs.ts";
import {
  cistern,
  recordLines,
  scratch,
  SMALL,
  start,
  startCistern,
  until,
} from "../support/sweeps.ts";

const LIBRARY = import.meta.resolve("../../mod.ts");
const seeds = (length) => Array.from({ length }, (_, seed) => seed);
const LONG = { ...SMALL, seeds: seeds(2000) };

testWith(
  { python3: findProgram("python3") },
  "Interrupt stops a call and keeps the stock kernel",
  async () => {
    using folder = scratch();
    const slow = { data: { system: "lorenz", steps: 60_000 }, model: { nodes: 1000, ridge: 1e-6 } };
    const onProgress = `onProgress: () => console.log("interrupt me")`;
    // Each cell starts a call that lasts far longer than the Interrupt takes to arrive.
    const calls = [
      `await cistern.sweep(${JSON.stringify(LONG)}, { out: "long", ${onProgress} })`,
      `setTimeout(() => console.log("interrupt me"), 50); await cistern.replayRun("slow", "")`,
      `const x = cistern.simulate("lorenz", { steps: 200_000 });
       await new cistern.ESN({ nodes: 2000, seed: 1 }).train(x, { ${onProgress} })`,
      `await cistern.autoForecast(cistern.simulate("lorenz"), { trials: 1000, ${onProgress} })`,
      `await cistern.tune(cistern.simulate("lorenz"), { trials: 1000, seed: 1, ${onProgress} })`,
    ];
    const [setup, , ...results] = await runCells(folder.root, "stock", [
      `import * as cistern from "${LIBRARY}"; const earlier = 42;
     await cistern.sweep(${JSON.stringify(slow)}, { out: "slow" });`,
      null,
      ...calls,
      `console.log(earlier, (await cistern.sweep(${JSON.stringify(SMALL)})).height)`,
    ]);
    assert.equal(setup.error, undefined);
    assert.deepEqual(results.map(({ error }) => error), [
      ...calls.map(() => "AbortError: Interrupted"),
      undefined,
    ]);
    assert.equal(results.at(-1).text, "42 8\n");
    assert.ok(existsSync(folder.path("long", "report.html")));
  },
);

Deno.test("outside a kernel, Ctrl-C still ends a script", async () => {
  const code = `import { sweep } from "${LIBRARY}";
    await sweep(${JSON.stringify(LONG)}, { onProgress: () => console.log("running") })
      .finally(() => console.log("caught"));`;
  await using script = start(Deno.execPath(), ["eval", code]);
  await until("it runs", () => script.output);
  const { code: status, output } = await script.kill("SIGINT");
  assert.deepEqual([status, /caught/.test(output)], [130, false]);
});

Deno.test("a doubled Ctrl-C stops a sweep once, which writes its report and resumes", async () => {
  using folder = scratch();
  folder.write("spec.json", LONG);
  const args = ["sweep", "spec.json", "--out", "out"];
  await using sweeping = startCistern(folder.root, args);
  await until("runs are recorded", () => recordLines(folder.path("out")).length > 0);
  sweeping.kill("SIGINT");
  await sleep(20);
  const { code, output } = await sweeping.kill("SIGINT");
  const kept = recordLines(folder.path("out")).length;
  assert.equal(code, 130);
  assert.match(output, new RegExp(`Interrupted. ${kept} of 8000 trials kept.*same sweep again`));
  assert.match(
    Deno.readTextFileSync(folder.path("out", "report.html")),
    new RegExp(`partial: ${kept} of .*8000 trials[^]*${kept} runs`),
  );
  assert.match(await cistern(folder.root, ...args, "--dry-run"), new RegExp(`${kept} recorded`));
});

Deno.test("a later Ctrl-C ends a command that is still finishing", async () => {
  const code = `import { stopSignal } from "${import.meta.resolve("../../src/cli/interrupt.ts")}";
    stopSignal().onabort = () => setTimeout(() => setTimeout(console.log, 400, "busy"), 400);
    console.log("ready"); setTimeout(() => {}, 1e5);`;
  await using command = start(Deno.execPath(), ["eval", code]);
  await until("it runs", () => command.output);
  command.kill("SIGINT");
  await until("it has been finishing for a while", () => /busy/.test(command.output));
  assert.equal((await command.kill("SIGINT")).code, 130);
});
