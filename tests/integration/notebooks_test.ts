import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { copyExamples } from "../../src/cli/notebook/examples.ts";
import { execute, NOTEBOOK_FOLDER, NOTEBOOKS } from "../../tools/execute_notebooks.ts";
import { CACHE, findProgram } from "../../tools/external.ts";
import { CHROMIUM, openPage } from "../support/browser.ts";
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

/** Runs the command with Jupyter's own files in `folder`, and gives `use` the address of any path. */
async function withJupyterLab(folder, args, use) {
  // Otherwise JupyterLab asks the internet for news and for extensions.
  const LabApp = {
    news_url: null,
    check_for_updates_class: "jupyterlab.NeverCheckForUpdate",
    extension_manager: "readonly",
  };
  await Deno.mkdir(join(folder, "config"));
  await Deno.writeTextFile(
    join(folder, "config", "jupyter_lab_config.json"),
    JSON.stringify({ LabApp }),
  );
  const server = new Deno.Command(NOTEBOOK[0], {
    args: [...NOTEBOOK.slice(1), ...args, "--no-browser"],
    env: { JUPYTER_DATA_DIR: join(folder, "data"), JUPYTER_CONFIG_DIR: join(folder, "config") },
    stderr: "piped",
    signal: AbortSignal.timeout(300_000),
  }).spawn();
  const log = server.stderr.pipeThrough(new TextDecoderStream());
  let [text, found] = ["", null];
  for await (const chunk of log.values({ preventCancel: true })) {
    found = /(http:\/\/127\.0\.0\.1:\d+)\/lab\S*(\?token=\w+)\s/.exec(text += chunk);
    if (found) break;
  }
  const drained = Array.fromAsync(log);
  try {
    assert.ok(found, text);
    const address = (path) => found[1] + path + found[2];
    const deadline = Date.now() + 60_000;
    // The address is logged just before the server listens.
    while (!await fetch(address("/api")).then((reply) => reply.text(), () => null)) {
      assert.ok(Date.now() < deadline, "the server never listened");
      await sleep(50);
    }
    await use(address);
  } finally {
    if (found) server.kill();
    await Promise.all([drained, server.status]);
  }
}

for (const name of NOTEBOOKS) {
  testWith(needs, `${name} runs on the Deno kernel, and is stored with its outputs`, async () => {
    const stored = await Deno.readTextFile(join(NOTEBOOK_FOLDER, name));
    assert.deepEqual(outline(await execute(name)), outline(stored));
    for (const { source, outputs } of outline(stored)) {
      assert.ok(outputs.length > 0, source);
      // A cell warns only where that is its point, and then says so.
      assert.equal(outputs.includes("stderr"), source.includes("// warns"), source);
    }
    assert.doesNotMatch(stored, /file:\/\/|[" (]\/(home|root|tmp|Users|work)\//);
    assert.doesNotMatch(stored, /image\/svg/);
    assert.ok(stored.length < 400_000, `${stored.length} bytes`);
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
      await withJupyterLab(folder, [folder], async (address) => {
        const kernels = await (await fetch(address("/api/kernelspecs"))).json();
        assert.equal(kernels.default, "deno");
        assert.equal(kernels.kernelspecs.deno.spec.argv[0], Deno.execPath());
        assert.match(await (await fetch(address("/lab"))).text(), /JupyterLab/);
      });
      assert.equal(await Deno.readTextFile(spec), theirs);
    }),
);

testWith(
  { ...needs, chromium: CHROMIUM },
  "JupyterLab shows the figures of unsigned notebooks: a copied example, and a user's own",
  () =>
    inFolder(async (folder) => {
      const examples = join(folder, "examples");
      await copyExamples(examples);
      const [{ displays, error }] = await runCells(join(examples, "notebooks"), "stock", [
        `import { plotSeries } from "../mod.ts"; await plotSeries([1, 3, 2])`,
      ]);
      assert.ok(displays, error);
      // The same figure without its PNG shows that the notebook is indeed not trusted.
      const [{ data }] = displays;
      const outputs = [data, { ...data, "image/png": undefined }]
        .map((data) => ({ output_type: "display_data", data, metadata: {} }));
      const cells = [{ cell_type: "code", source: "", execution_count: 1, metadata: {}, outputs }];
      const own = JSON.stringify({ cells, metadata: {}, nbformat: 4, nbformat_minor: 4 });
      await Deno.writeTextFile(join(examples, "notebooks", "own.ipynb"), own);

      await withJupyterLab(folder, ["--examples", examples], async (address) => {
        await using browser = await openPage("about:blank", {
          viewport: { width: 1300, height: 4000 },
        });
        const { page } = browser;
        const figureWidths = async (name, lastText) => {
          await page.goto(address(`/doc/tree/notebooks/${name}`));
          await page.getByText(lastText).filter({ visible: true }).waitFor();
          return await page.locator(".jp-OutputArea img:visible").evaluateAll((images) =>
            Promise.all(images.map((image) => image.decode().then(() => image.naturalWidth)))
          );
        };
        assert.deepEqual(await figureWidths("3_networks.ipynb", "So compare"), [760, 760, 760]);
        assert.deepEqual(await figureWidths("own.ipynb", 'Figure "Series of 3 rows"'), [760]);
      });
    }),
);

testWith(
  needs,
  "autoForecast shows its progress on the kernel while its first fit is under way",
  () =>
    inFolder(async (folder) => {
      const [, { displays, error }] = await runCells(folder, "stock", [
        `import { autoForecast } from "${import.meta.resolve("../../mod.ts")}";
       import { setTimeout as sleep } from "node:timers/promises";`,
        `let fits = 0;
       const fit = async () => {
         if (fits++ === 0) await sleep(1500).then(() => Deno.jupyter.display("fitted"));
         return { forecastFrom: (_, steps) => Array(steps).fill([0]) };
       };
       const x = Array.from({ length: 60 }, (_, t) => Math.sin(t * t));
       void await autoForecast(x, { steps: 3, candidates: [{ name: "slow", fit }] });`,
      ]);
      assert.equal(error, undefined);
      const shown = displays.map(({ data }) => data["text/plain"]).join("\n");
      assert.match(shown, /^reading the series[^]*\nforecasting .* s so far, slow[^]*fitted/);
    }),
);

Deno.test("the examples are copied with what they need, and replace nothing of the user's", () =>
  inFolder(async (folder) => {
    await copyExamples(folder);
    for (const name of NOTEBOOKS) {
      const text = await Deno.readTextFile(join(folder, "notebooks", name));
      for (const [path] of text.matchAll(/\.\.\/(?!out)[\w/]+\.\w+/g)) {
        assert.ok(existsSync(join(folder, "notebooks", path)), path);
      }
    }
    const [edited, library] = [join(folder, "notebooks", NOTEBOOKS[0]), join(folder, "mod.ts")];
    await Deno.writeTextFile(edited, "mine");
    await copyExamples(folder);
    await Deno.writeTextFile(library, "mine");
    await assert.rejects(copyExamples(folder), /mod\.ts" is not the examples' own/);
    assert.deepEqual([edited, library].map((path) => Deno.readTextFileSync(path)), [
      "mine",
      "mine",
    ]);
  }));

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
