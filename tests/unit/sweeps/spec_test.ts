import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { fileURLToPath } from "node:url";
import { checkSpec } from "../../../src/sweeps/spec.ts";
import { readSpec, specJsonSchema } from "../../../src/sweeps/spec_file.ts";
import { openSweep, sweep } from "../../../src/sweeps/sweep.ts";
import { simulate } from "../../../src/systems/simulate.ts";
import { scratch, SMALL } from "../../support/sweeps.ts";

const EXPERIMENTS = new URL("../../../experiments/", import.meta.url);
const planSweep = async (spec, onWarning) => (await openSweep(spec, { onWarning })).plan;
const trialsOf = async (changes) =>
  (await planSweep(checkSpec({ ...SMALL, ...changes }), () => {})).groups.flat();
const idsOf = async (changes) => (await trialsOf(changes)).map(({ runId }) => runId).sort();

Deno.test("a spec file may have a byte-order mark, comments and trailing commas", async () => {
  using folder = scratch();
  const text = '\uFEFF// A test\r\n{ "data": { "file": "a//b.csv", }, /* seeds */ "seeds": [4,], }';
  for (const encoding of ["utf8", "utf16le"]) {
    Deno.writeFileSync(folder.path("mine.json"), Buffer.from(text, encoding));
    const { name, data, seeds } = await readSpec(folder.path("mine.json"));
    assert.deepEqual([name, data.file, seeds], ["mine", folder.path("a", "b.csv"), [4]]);
  }
});

Deno.test("a spec file in a legacy code page is read with a warning", async () => {
  using folder = scratch();
  const text = JSON.stringify({ ...SMALL, name: "größe" });
  Deno.writeFileSync(folder.path("old.json"), Buffer.from(text, "latin1"));
  const warnings = [];
  const { name } = await readSpec(folder.path("old.json"), (warning) => warnings.push(warning));
  assert.equal(name, "größe");
  assert.match(warnings.join(), /old.json is not UTF-8/);
});

Deno.test("a broken spec file is refused with its place", async () => {
  using folder = scratch();
  for (
    const [text, message] of [
      ['{\n "seeds": [1 2] }', /bad.json: line 2, column 14: comma expected at "2"/],
      ['{ "grid": { "ridge": [1],\n"ridge": [2] } }', /line 2.*"ridge" is given twice/],
      ["{ “name”: 1 }", /straight double quotes/],
      ["", /the end of the file/],
      ["[".repeat(1e5), /bad.json/],
    ]
  ) {
    await assert.rejects(readSpec(folder.write("bad.json", text)), {
      name: "CisternError",
      message,
    });
  }
});

Deno.test("every mistake is found before anything is run or written", async () => {
  using folder = scratch();
  for (
    const [changes, message] of [
      [{ gird: {} }, /Did you mean "grid"/],
      [{ data: undefined }, /data must have exactly one of/],
      [{ data: { system: "lorenz", step: 5 } }, /Did you mean "steps"/],
      [{ data: { system: "lorenz", targets: ["x", "y", "z"] } }, /leaves no input/],
      [{ data: { ...SMALL.data, targets: ["z"] }, metric: "validSteps" }, /applies to forecasts/],
      [{ split: { trainSteps: -1 } }, /split.trainSteps must be .*got -1/],
      [{ grid: { ridge: 1e-6 } }, /grid.ridge must be a list.*got 0.000001/],
      [{ grid: { ridge: [] } }, /grid.ridge/],
      [{ grid: { leakRate: [0.5, 1, 7] } }, /leakRate: 7 }: leakRate must be/],
      [{ grid: { radius: [1] } }, /spectralRadius/],
      [{ grid: { seed: [1] } }, /under "seeds"/],
      [{ model: { seed: 3 } }, /seeds or model.seed/],
      [{ model: { kind: "esn" } }, /Did you mean "ESN"/],
      [{ model: { preset: "ork" } }, /Did you mean "orc"/],
      [{ model: { kind: "LocalESN", chunks: 2 } }, /2 does not divide 3/],
      [{ model: { exogenous: ["w"] } }, /no column "w"/],
      [{ model: { features: (r) => r } }, /model.features must be plain JSON/],
      [{ random: { count: 2, space: { ridge: { uniform: [0, 1] } } } }, /both grid and random/],
      [{ random: { count: 2, space: { noise: { logUniform: [0, 1] } } } }, /noise.logUniform.0/],
      [{ random: { count: 1e9, space: {} } }, /has 8000000000, .* TB of memory/],
    ]
  ) {
    const running = sweep({ ...SMALL, ...changes }, { out: folder.path("out") });
    await assert.rejects(running, { name: "CisternError", message });
  }
  await assert.rejects(sweep(SMALL, { shard: "3/2" }), /I from 1 to N/);
  assert.deepEqual([...Deno.readDirSync(folder.root)], []);
});

Deno.test("an id covers what decides a result, and nothing else", async () => {
  const one = { grid: {}, seeds: [1], model: { nodes: 40, ridge: 1e-6, topology: "erdos_renyi" } };
  const [id] = await idsOf(one);
  for (
    const same of [
      { name: "other", metric: "nrmse" },
      { model: { topology: "random", ridge: 1e-6, nodes: 40, noise: 0 } },
      { model: { nodes: 40 }, grid: { ridge: [1e-6, 1e-6] } },
    ]
  ) assert.deepEqual(await idsOf({ ...one, ...same }), [id]);
  for (
    const different of [
      { seeds: [2] },
      { threshold: 0.3 },
      { model: { ...one.model, ridge: 1.0000000000000002e-6 } },
      { data: { ...SMALL.data, noise: 1e-12 } },
      { split: { ...SMALL.split, starts: 2 } },
    ]
  ) assert.notDeepEqual(await idsOf({ ...one, ...different }), [id]);
});

Deno.test("grids, random points and seeds are crossed", async () => {
  const trials = await trialsOf({
    grid: [{ kind: ["ESN"] }, { kind: ["EnsembleESN"], members: [2, 3] }],
    random: { count: 4, space: { leakRate: { uniform: [0.2, 0.9] } } },
  });
  assert.equal(trials.length, 3 * 4 * 2);
  assert.equal(new Set(trials.map(({ config }) => config.options.leakRate)).size, 4);
});

Deno.test("the committed JSON Schema is current (deno task -q sweep --schema)", async () => {
  const committed = await Deno.readTextFile(new URL("sweep.schema.json", EXPERIMENTS));
  assert.deepEqual(JSON.parse(committed), JSON.parse(JSON.stringify(specJsonSchema())));
});

Deno.test("every bundled experiment is valid, by the schema too", async () => {
  const { Validator } = await import("npm:@cfworker/json-schema@4.1.8");
  const schema = new Validator(JSON.parse(JSON.stringify(specJsonSchema())), "7");
  const names = [...Deno.readDirSync(EXPERIMENTS)].map(({ name }) => name)
    .filter((name) => /^\w+\.json$/.test(name));
  assert.ok(names.length >= 3);
  for (const name of names) {
    const spec = await readSpec(fileURLToPath(new URL(name, EXPERIMENTS)));
    assert.deepEqual(schema.validate(spec).errors, [], name);
    const { groups, search } = await planSweep(spec, assert.fail);
    assert.ok((search?.count ?? groups.length) > 1, name);
  }
  const curve = { ...SMALL, grid: { "data.parameters.rho": [28], "split.trainSteps": [9] } };
  const own = { trial: "a.ts", grid: { any: [1] }, metric: "mine" };
  for (const spec of [curve, own]) assert.deepEqual(schema.validate(spec).errors, []);
  const node = { activation: ["sin(a * z)"], "parameters.a": [1, { uniform: [0, 1] }] };
  assert.deepEqual(schema.validate({ ...SMALL, grid: node }).errors, []);
  const wrong = [{ topology: ["mesh"] }, { ridges: [1] }, { features: [3] }, { "split.x": [1] }];
  for (const grid of [...wrong, { "parameters.a": ["x"] }, { activation: ["rleu"] }]) {
    assert.equal(schema.validate({ ...SMALL, grid }).valid, false);
  }
});

Deno.test("targets are named like columns, and need not be among them", async () => {
  using folder = scratch();
  const rows = simulate("lorenz", { steps: 1400 }).toArray().map((row, at) => [1900 + at, ...row]);
  const file = folder.write("rows.csv", `year,x,y,z\n${rows.join("\n")}\n`);
  const system = "lorenz";
  const problemOf = async (data) => (await trialsOf({ data }))[0].config.problem;
  const expected = await problemOf({ file, columns: ["x", "z"], targets: ["z"] });
  for (
    const data of [
      { file, columns: ["x"], targets: ["Z "] },
      { file, columns: [1, 3], targets: [3] },
      { system, steps: 1400, columns: [0], targets: [2] },
    ]
  ) assert.deepEqual(await problemOf(data), expected);
  assert.deepEqual((await problemOf({ file, targets: [1] })).targets, ["x"]);
});

Deno.test("points that repeat another, and options without effect, are each named once", async () => {
  const warnings = [];
  const model = { activation: "tanh_simple", biasScale: 0.5 };
  const grid = { topology: ["erdos_renyi", "random"], ridge: [1, 2] };
  await planSweep(checkSpec({ ...SMALL, model, grid }), (text) => warnings.push(text));
  assert.equal(warnings.length, 2);
  assert.match(warnings[0], /biasScale will have no effect/);
  assert.match(warnings[1], /2 points with the same options.*topology: "random", ridge: 1 /);
});
