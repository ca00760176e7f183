/** What importing mod.ts loads, and that what it leaves for later behaves as if it were loaded. */
import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Backtest, backtest, ESN, exportC, persistence, Skill } from "../../mod.ts";
import { onUse } from "../../src/deps/on_use.ts";
import { OPTIONS } from "../../src/models/options/kinds.ts";
import * as rules from "../../src/support/options.ts";
import { inFolder } from "../support/folder.ts";
import { call } from "../support/programs.ts";

const ROOT = new URL("../../", import.meta.url);
const wave = Array.from({ length: 400 }, (_, t) => [Math.sin(t / 5)]);
const START = `
import * as cistern from "${ROOT}mod.ts";
const wave = Array.from({ length: 400 }, (_, t) => [Math.sin(t / 5)]);
const model = new cistern.ESN({ nodes: 30, seed: 1 });`;

function run(program, flags) {
  return inFolder(async (folder) => {
    await Deno.writeTextFile(join(folder, "main.ts"), START + program);
    const command = [Deno.execPath(), "run", "--no-prompt", ...flags, join(folder, "main.ts")];
    const { code, stdout, stderr } = await call(command, { cwd: folder });
    assert.equal(code, 0, stderr);
    return JSON.parse(stdout);
  });
}

Deno.test("a first ESN loads the models, what they rest on and one package", async () => {
  const urls = await run(
    `await model.train(wave);
    model.forecast(10);
    const session = new (process.getBuiltinModule("node:inspector").Session)(), urls = [];
    session.connect();
    session.on("Debugger.scriptParsed", ({ params }) => urls.push(params.url));
    session.post("Debugger.enable", () => console.log(JSON.stringify(urls)));`,
    ["-A"],
  );
  const own = urls.filter((url) => url.startsWith(`${ROOT}src/`))
    .map((url) => url.slice(`${ROOT}src/`.length));
  const core = `backends deps equations linalg measures models networks numerics series support
    systems threads transforms`.split(/\s+/);
  assert.deepEqual(own.filter((file) => !core.includes(file.split("/")[0])).sort(), [
    "forecasting/selection/candidate_names.ts",
    "io/dataset_names.ts",
    "rest_on_use.ts",
    "version.ts",
  ]);
  const packages = urls.flatMap((url) => url.match(/\/npm\/[^/]+\/(.+?)\/\d+\.\d+\./)?.[1] ?? []);
  assert.deepEqual([...new Set(packages)].sort(), ["esm-seedrandom"]);
});

Deno.test("with no permission the rest loads on use, at once, and calls keep their turns", async () => {
  const found = await run(
    `const first = model.train(wave), saved = model.toBytes();
    const second = model.train(wave.map(([x]) => [x + 100]));
    const [bytes, figure, data] = await Promise.all([
      saved, cistern.plotSeries(wave), cistern.loadDataset("elnino"), first, second,
    ]);
    const auto = await cistern.autoForecast(data, { candidates: ["autoregression"], steps: 3 });
    console.log(JSON.stringify([
      Math.abs((await cistern.fromBytes(bytes)).forecast(1).data[0] - Math.sin(80)) < 0.01,
      figure instanceof cistern.Figure,
      auto.prediction.steps === 3,
      new cistern.ESN({ equations: "r = tanh(z)" }).options.equations === "r = tanh(z)",
      cistern.exportC(model).includes("#include"),
    ]));`,
    [],
  );
  assert.deepEqual(found, [true, true, true, true, true]);
});

Deno.test("what loads on use keeps its name, its class and its way of failing", async () => {
  const result = await backtest(persistence(), wave, { steps: 5, starts: 3 });
  assert.deepEqual([result instanceof Backtest, result instanceof Skill], [true, false]);
  assert.equal(result.constructor, Backtest);
  assert.deepEqual([backtest.name, Backtest.name], ["backtest", "Backtest"]);
  assert.throws(() => exportC(new ESN()), { name: "CisternError" });
});

Deno.test("a class that loads on use loads once, and can be extended", () => {
  let loads = 0;
  class Real {
    #size;
    static unit = "rows";
    constructor(size) {
      this.#size = size;
    }
    get size() {
      return this.#size;
    }
  }
  const { Late } = onUse(() => (loads++, { Late: Real }));
  assert.equal(loads, 0);
  class Own extends Late {}
  assert.deepEqual([new Late(2).size, new Own(3).size, Own.unit, loads], [2, 3, "rows", 1]);
  assert.deepEqual([new Own() instanceof Late, new Late() instanceof Own], [true, false]);
});

Deno.test("a stand-in has the properties of the real thing, and keeps those that it is given", () => {
  const { late } = onUse(() => ({ late: async (a, b) => await a + b }));
  late.tag = 1;
  Object.freeze(Object.defineProperty(late, "fixed", { value: 2 }));
  assert.deepEqual([late.tag, late.fixed, late.length, Object.keys(late)], [1, 2, 2, ["tag"]]);
  assert.equal(Object.getPrototypeOf(late).constructor.name, "AsyncFunction");
});

Deno.test("a rule gives the verdict of zod, whether or not it asks", () => {
  const { finite, flag, positive, share, someText, text, userFunction, whole } = rules;
  const schemas = [
    ...Object.values(OPTIONS).map(({ schema }) => schema),
    ...[finite, flag, positive, share, someText, text, userFunction, whole(1, 3).nullable()],
  ];
  const values = [
    ...[
      -1,
      -0,
      0,
      1e-300,
      0.5,
      1,
      2,
      3,
      4,
      101,
      1e4 + 1,
      2 ** 53,
      Infinity,
      NaN,
      1n,
      new Number(1),
    ],
    ...["", "1", "auto", "tanh_bias", "linear_r", "z", "x".repeat(1e5), true, null, undefined],
    ...[Math.tanh, [], [1, 2], ["log"], { period: 3 }, new Float64Array(1)],
  ];
  for (const schema of schemas) {
    for (const value of values) {
      // A list is always checked by zod.
      const [own, asked] = [schema.safeParse(value), schema.array().safeParse([value])];
      assert.deepEqual([own.success, own.data], [asked.success, asked.data?.[0]]);
    }
  }
});

Deno.test("no package is pinned at two versions", () => {
  const source = fileURLToPath(new URL("src", ROOT));
  const pins = new Set(
    globSync("deps/*.ts", { cwd: source })
      .flatMap((file) => Deno.readTextFileSync(join(source, file)).match(/npm:.+?@[\d.]+/g) ?? []),
  );
  assert.ok(pins.size > 15);
  assert.equal(new Set([...pins].map((pin) => pin.replace(/[\d.]+$/, ""))).size, pins.size);
});
