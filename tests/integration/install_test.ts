import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { VERSION } from "../../src/version.ts";
import { CACHE, findProgram, runProgram } from "../../tools/external.ts";
import { pack } from "../../tools/pack.ts";
import { getBackend } from "../../src/backends/backend.ts";
import { inFolder } from "../support/folder.ts";
import { runCells } from "../support/kernel.ts";
import { call, testWith } from "../support/programs.ts";
import { start, until } from "../support/sweeps.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const DENO = Deno.execPath();
const PATH = dirname(DENO) + delimiter + Deno.env.get("PATH");
const [npm, git] = ["npm", "git"].map(findProgram);
const NPM_INSTALL = ["install", "--no-audit", "--no-fund", "--prefer-offline"];

async function succeed(command, cwd) {
  const { code, stdout, stderr } = await call(command, { cwd, env: { PATH } });
  assert.equal(code, 0, `${command.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

/** Asks a dashboard for its page, its libraries and its runs. It also runs inside scripts. */
async function useDashboard(url, name) {
  const expected = {
    "": "app.js",
    "app.js": "import",
    "d3.js": "brushY",
    "plot.js": "Plot",
    "api/view": `"title":"${name}"`,
  };
  for (const [path, text] of Object.entries(expected)) {
    const body = await (await fetch(url + path)).text();
    if (!body.includes(text)) throw new Error(`${path} gives ${body.slice(0, 200)}`);
  }
}

async function useServing(cistern, cwd, folder, name) {
  await using server = start(cistern, ["runs", folder, "--serve", "--port", "0"], {
    cwd,
    env: { PATH },
  });
  await until("it serves", () => /http:\S+|error/.test(server.output));
  assert.match(server.output, /Serving/);
  await useDashboard(/http:\S+/.exec(server.output)[0], name);
  await server.kill("SIGTERM");
}

/** Trains on Workers and WebAssembly, draws and logs, in a script that imports `specifier`. */
async function useLibrary(specifier, cwd, more = "") {
  const script = `
    import * as cistern from ${JSON.stringify(specifier)};
    let replies = 0;
    globalThis.Worker = class extends Worker {
      constructor(...args) {
        super(...args);
        this.addEventListener("message", ({ data }) => replies += data.done ? 1 : 0);
      }
    };
    const { native } = cistern.getBackend();
    await cistern.setBackend("wasm");
    const model = new cistern.EnsembleESN({ nodes: 60, members: 2, ridge: 1e-8, seed: 1 });
    const x = cistern.simulate("lorenz", { steps: 2500 });
    await model.train(x.slice(0, 2000), { workers: 2 });
    const valid = cistern.validTime(model.forecast(500), x.slice(2000));
    cistern.fitAutoregression(x.slice(0, 200)), cistern.powerSpectrum(x);
    const figure = await cistern.plotSeries(await cistern.loadDataset("sunspots"));
    const { svg } = figure;
    await figure.save("figure.png");
    await (await cistern.openExperiment("logged")).log(model, { metrics: { valid } });
    await using dashboard = await cistern.serveRuns("logged", { port: 0 });
    await (${useDashboard})(dashboard.url, "logged");
    for (const [name, text] of Object.entries(cistern.exportModel(model).files)) {
      await Deno.writeTextFile(name, text);
    }
    if (!cistern.help(model.train).text.includes("syncSteps")) throw new Error("There is no help");
    ${more}
    console.log(JSON.stringify({ replies, valid, native, backend: model.training.backend, svg }));`;
  await Deno.writeTextFile(join(cwd, "script.ts"), script);
  const result = JSON.parse(await succeed([DENO, "run", "-A", "script.ts"], cwd));
  assert.ok(result.replies >= 2, "no Worker did the work");
  assert.ok(result.valid > 100, `${result.valid} valid steps`);
  assert.deepEqual([result.backend, result.native], ["wasm", getBackend().native]);
  assert.match(result.svg, /Series of 309 rows/);
  assert.equal(Deno.readTextFileSync(join(cwd, "figure.png")).slice(1, 4), "PNG");
  assert.match(await succeed([DENO, "run", "main.ts", "--self-test"], cwd), /^self-test passed/);
  assert.match(Deno.readTextFileSync(join(cwd, "main.c")), /^int main\(/m);
}

const SPEC = { model: { nodes: 30 }, grid: { ridge: [1e-6, 1e-3] }, seeds: [1, 2] };
const SWEEP = `
  const runs = await cistern.sweep({ ...${JSON.stringify(SPEC)}, data: x }, { workers: 2 });
  if (runs.getColumn("status").toArray().join() !== "ok,ok,ok,ok") throw new Error(String(runs));`;

/** Runs the documented import line on the kernel that `cistern` installs, below a package.json. */
async function useNotebook(cistern, project) {
  const cwd = join(project, "notes");
  await Deno.mkdir(cwd);
  if (!existsSync(join(project, "package.json"))) {
    await Deno.writeTextFile(join(project, "package.json"), "{}");
  }
  const env = { PATH, JUPYTER_DATA_DIR: join(cwd, "jupyter") };
  await runProgram(cistern, ["notebook", "--install-kernel"], { cwd, env });
  const setUp = { cwd: project, env: { PATH, CISTERN_CACHE: CACHE } };
  await runProgram(cistern, ["notebook", "--examples", "--setup-only"], setUp);
  assert.ok(existsSync(join(project, "cistern-examples", "notebooks", "3_networks.ipynb")));
  const results = await runCells(cwd, "cistern", [
    `const { EnsembleESN, loadDataset } = await import(Deno.env.get("CISTERN")!);`,
    null,
    `const model = new EnsembleESN({ nodes: 30, members: 2, seed: 1 });
     await model.train(await loadDataset("sunspots"), { workers: 2 });
     console.log(model.forecast(3).steps);`,
    `import { ESN } from "../cistern-examples/mod.ts"; console.log(ESN.name);`,
  ]);
  assert.deepEqual(results.map(({ text, error }) => error ?? text), [
    "",
    undefined,
    "3\n",
    "ESN\n",
  ]);
}

/** Runs each command with a file and without, in an empty folder. */
function useCommand(cistern) {
  return inFolder(async (cwd) => {
    const run = async (line, ...files) => {
      await succeed([cistern, ...line.split(" ")], cwd);
      for (const file of files) assert.ok((await Deno.stat(join(cwd, file))).size > 0, file);
    };
    const wave = Array.from({ length: 420 }, (_, t) => Math.sin(t / 5));
    await Deno.writeTextFile(join(cwd, "x.csv"), ["level", ...wave.slice(0, 400)].join("\n"));
    const spec = JSON.stringify({ ...SPEC, data: { file: "x.csv" } });
    await Deno.writeTextFile(join(cwd, "spec.json"), spec);

    await run("forecast x.csv --steps 20 --seed 1 --out f", "f/forecast.svg");
    const rows = (await Deno.readTextFile(join(cwd, "f/forecast.csv"))).trim().split("\n");
    assert.ok(Math.abs(rows[20].split(",")[1] - wave[419]) < 0.01, rows[20]);
    await run("sweep spec.json --out s", "s/runs.parquet", "s/best.safetensors", "s/report.html");
    await useServing(cistern, cwd, "s", "spec");
    await run("export f/model.safetensors --no-compile --out e", "e/model.h", "e/model.rs");
    await succeed([DENO, "run", "e/main.ts", "--self-test"], cwd);

    await run("forecast", "out/forecast/forecast.csv");
    await run("sweep --shard 1/20 --out d", "d/runs.parquet");
    await run("export --no-compile", "out/export/model.ts");
    const { code, stderr } = await call([cistern, "forecast", "absent.csv"], {
      cwd,
      env: { PATH },
    });
    assert.equal(code, 1);
    assert.match(stderr, /^error: .*absent\.csv/);
    await useNotebook(cistern, cwd);
  });
}

Deno.test("a script elsewhere imports the library by path", () =>
  inFolder((folder) => useLibrary(join(ROOT, "mod.ts"), folder, SWEEP)));

Deno.test("below a package.json, the documented command and file URL import the library", () =>
  inFolder(async (folder) => {
    const manual = await Deno.readTextFile(join(ROOT, "docs", "install.md"));
    const [, ...args] = /^deno run .* script\.ts$/m.exec(manual)[0].split(" ");
    const script = `import { ESN } from "${pathToFileURL(ROOT)}mod.ts"; console.log(ESN);`;
    await Deno.writeTextFile(join(folder, "package.json"), "{}");
    await Deno.writeTextFile(join(folder, "script.ts"), script);
    assert.match(await succeed([DENO, ...args], folder), /class ESN/);
  }));

Deno.test("a script elsewhere imports the library by URL", () =>
  inFolder(async (folder) => {
    // A new path each time, because Deno keeps what it has downloaded.
    const prefix = `/${crypto.randomUUID()}/`;
    const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
    await using server = Deno.serve(options, async ({ url }) => {
      const path = join(ROOT, new URL(url).pathname.slice(prefix.length));
      return existsSync(path) ? new Response(await Deno.readTextFile(path)) : Response.error();
    });
    await useLibrary(`http://127.0.0.1:${server.addr.port}${prefix}mod.ts`, folder, SWEEP);
  }));

Deno.test("importing the library downloads none of what it loads on use", () =>
  inFolder(async (cwd) => {
    await Deno.writeTextFile(join(cwd, "script.ts"), `import "${pathToFileURL(ROOT)}mod.ts";`);
    const env = { DENO_DIR: join(cwd, "cache") };
    const { code, stderr } = await call([DENO, "run", "script.ts"], { cwd, env });
    assert.equal(code, 0, stderr);
    assert.doesNotMatch(stderr, /warning/i);
    const fetched = await succeed(["find", "cache/npm", "-maxdepth", "3"], cwd);
    assert.match(fetched, /seedrandom/);
    assert.doesNotMatch(fetched, /polars|bullmq|resvg|pdfkit|dejavu/);
  }));

testWith({ npm }, "a package gives the command and the library", () =>
  inFolder(async (folder) => {
    await pack(join(folder, "cistern.tgz"));
    await succeed([npm, ...NPM_INSTALL, "-g", "--prefix", "global", "./cistern.tgz"], folder);
    await useCommand(join(folder, "global", "bin", "cistern"));
    await succeed([npm, ...NPM_INSTALL, "--prefix", ".", "./cistern.tgz"], folder);
    await useLibrary("@cistern/cistern", folder);
    await useNotebook(join(folder, "node_modules", ".bin", "cistern"), folder);
  }));

testWith(
  { npm, git, "a git checkout": existsSync(join(ROOT, ".git")) },
  "a git URL gives the command",
  () =>
    inFolder(async (folder) => {
      const url = `git+${pathToFileURL(ROOT)}`;
      await succeed([npm, ...NPM_INSTALL, "-g", "--prefix", "global", url], folder);
      const cistern = join(folder, "global", "bin", "cistern");
      await useCommand(cistern);

      const node = (await runProgram("node", ["-p", "process.execPath"])).trim();
      const { code, stderr } = await call([node, cistern], { env: { PATH: folder } });
      assert.equal(code, 1);
      assert.match(stderr, /runs on Deno, but it is not on PATH/);
    }),
);

Deno.test("Deno installs the command from a checkout", () =>
  inFolder(async (folder) => {
    const flags = ["-g", "-A", "-n", "cistern", "--config", "deno.json", "--root", folder];
    await succeed([DENO, "install", ...flags, "src/cli/main.ts"], ROOT);
    const cistern = join(folder, "bin", "cistern");
    assert.equal((await succeed([cistern, "--version"], folder)).trim(), VERSION);
    await succeed([cistern, "sweep", "--shard", "1/20", "--out", "d"], folder);
    assert.ok(existsSync(join(folder, "d", "runs.parquet")));
    await useServing(cistern, folder, "d", "lorenz-topologies");
    await useNotebook(cistern, folder);
  }));
