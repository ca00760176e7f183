import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { execute, NOTEBOOK_FOLDER, NOTEBOOKS } from "../../tools/execute_notebooks.ts";
import { CACHE, findProgram } from "../../tools/external.ts";
import { inFolder } from "../support/folder.ts";
import { runCells } from "../support/kernel.ts";
import { call, testWith } from "../support/programs.ts";

const MAIN = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));
const NOTEBOOK = [Deno.execPath(), "run", "-A", MAIN, "notebook"];
const needs = { python3: findProgram("python3") };
Deno.env.set("CISTERN_CACHE", CACHE);

/** Each code cell's source, and the kinds of output that it has. */
const outline = (text) =>
  JSON.parse(text).cells.filter((cell) => cell.cell_type === "code").map((cell) => ({
    source: cell.source.join(""),
    outputs: cell.outputs.map(({ name, data }) => name ?? Object.keys(data).sort().join()).sort(),
  }));

for (const name of NOTEBOOKS) {
  testWith(needs, `${name} runs on the Deno kernel, and is stored with its outputs`, async () => {
    const stored = await Deno.readTextFile(join(NOTEBOOK_FOLDER, name));
    assert.deepEqual(outline(await execute(name)), outline(stored));
    for (const { source, outputs } of outline(stored)) {
      assert.ok(outputs.length > 0 && !outputs.includes("stderr"), source);
    }
    assert.doesNotMatch(stored, /file:\/\/|[" (]\/(home|root|tmp|Users|work)\//);
    assert.ok(stored.length < 600_000, `${stored.length} bytes`);
  });
}

testWith(
  needs,
  "one kernel logs three models, and a new one ranks them and loads the best",
  () =>
    inFolder(async (folder) => {
      const open = `import * as cistern from "${import.meta.resolve("../../mod.ts")}";
      const experiment = await cistern.openExperiment("ideas");`;
      const [, logged] = await runCells(folder, "stock", [
        open,
        `const x = cistern.simulate("lorenz", { dt: 0.02, steps: 1500 });
       for (const nodes of [5, 100, 10]) {
         const model = new cistern.ESN({ nodes, seed: 1 });
         await model.train(x.slice(0, 1000));
         await experiment.log(model, { data: x.slice(1000), steps: 20 });
         if (nodes === 100) console.log(model.forecast(3).data.join());
       }`,
      ]);
      const [, loaded] = await runCells(folder, "stock", [
        open,
        `const [best] = (await cistern.summarizeRuns(await cistern.readRuns("ideas"))).toRecords();
       console.log((await experiment.load(best.runId)).forecast(3).data.join());`,
      ]);
      assert.match(logged.text, /^(-?[\d.]+,){8}/, logged.error);
      assert.equal(loaded.text, logged.text, loaded.error);
    }),
);

testWith(
  needs,
  "the command serves JupyterLab with its own Deno kernel, and leaves the user's alone",
  () =>
    inFolder(async (folder) => {
      const spec = join(folder, "data", "kernels", "deno", "kernel.json");
      const theirs = JSON.stringify({ argv: ["theirs"], display_name: "Mine", language: "js" });
      await Deno.mkdir(join(spec, ".."), { recursive: true });
      await Deno.writeTextFile(spec, theirs);
      const server = new Deno.Command(NOTEBOOK[0], {
        args: [...NOTEBOOK.slice(1), folder, "--no-browser"],
        env: { JUPYTER_DATA_DIR: join(folder, "data"), JUPYTER_CONFIG_DIR: join(folder, "config") },
        stderr: "piped",
        signal: AbortSignal.timeout(300_000),
      }).spawn();
      const log = server.stderr.pipeThrough(new TextDecoderStream());
      try {
        let [text, address] = ["", null];
        for await (const chunk of log.values({ preventCancel: true })) {
          address = /(http:\/\/127\.0\.0\.1:\d+)\/lab(\?token=\w+)\s/.exec(text += chunk);
          if (address) break;
        }
        assert.ok(address, text);
        const get = (path) => fetch(address[1] + path + address[2]);
        const deadline = Date.now() + 60_000;
        // The address is logged just before the server listens.
        while (!await get("/api").then((reply) => reply.text(), () => null)) {
          assert.ok(Date.now() < deadline, "the server never listened");
          await sleep(50);
        }
        const kernels = await (await get("/api/kernelspecs")).json();
        assert.equal(kernels.default, "deno");
        assert.equal(kernels.kernelspecs.deno.spec.argv[0], Deno.execPath());
        assert.match(await (await get("/lab")).text(), /JupyterLab/);
      } finally {
        server.kill();
        await Promise.all([Array.fromAsync(log), server.status]);
      }
      assert.equal(await Deno.readTextFile(spec), theirs);
    }),
);

Deno.test("a missing or old Python, or a wrong argument, gets an error and installs nothing", () =>
  inFolder(async (folder) => {
    const old = join(folder, "old");
    await Deno.writeTextFile(old, "#!/bin/sh\necho Python 3.8.10\n", { mode: 0o755 });
    const cases = [
      [[], "", /needs Python 3\.11 or later, but none is on PATH/],
      [[], old, /old" is Python 3\.8\./],
      [[], "absent", /CISTERN_PYTHON is "absent"/],
      [["absent.ipynb"], "", /no folder or notebook "absent.ipynb"/],
      [["--port", "70000"], "", /at most 65535, got 70000/],
    ];
    for (const [args, CISTERN_PYTHON, message] of cases) {
      const env = { PATH: folder, CISTERN_CACHE: folder, CISTERN_PYTHON };
      const { code, stderr } = await call(NOTEBOOK, { args, env });
      assert.equal(code, 1);
      assert.match(stderr, message);
      assert.doesNotMatch(stderr, /\n\s+at /);
    }
    const made = Array.from(Deno.readDirSync(folder), ({ name }) => name);
    assert.ok(!made.some((name) => existsSync(join(folder, name, "bin"))));
  }));
