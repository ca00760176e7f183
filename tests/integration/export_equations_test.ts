/** Nodes that are given as equations, in all three languages. Each compiler builds all at once. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { combine, createModel, ESN, nodeTypes } from "../../mod.ts";
import { runProgram } from "../../tools/external.ts";
import { randomEquations } from "../support/equations.ts";
import { assertWithin, importSource, libraryRows, writeExport } from "../support/exported.ts";
import { inFolder } from "../support/folder.ts";
import { found, testWith } from "../support/programs.ts";
import { lorenz } from "../support/zoo.ts";

const SEEDS = Number(Deno.env.get("CISTERN_EQUATION_SEEDS") ?? 12);
const [past, rows] = [lorenz.slice(0, 300), lorenz.slice(300, 323)];
const BASE = { nodes: 6, ridge: 1e-2, seed: 1 };
const RK4 = { solver: "rk4", substeps: 2 };
const random = (seed, how) => randomEquations(seed, how).options;
const NOISY = { equations: "v = 0.5 * v + 0.1 * randn()\nr = tanh(z + v) + 0.01 * randn()" };

/** Each is a kind, its options and a precision. */
const RECIPES = [
  ...Array.from({ length: SEEDS }, (_, seed) =>
    [
      ["ESN", random(seed), "f64"],
      ["ESN", random(seed, { smooth: true }), "f32"],
      ["ESN", random(seed), "f64"],
      ["ContinuousESN", { ...random(seed, { continuous: true, smooth: true }), ...RK4 }, "f64"],
    ][seed % 4]),
  ...Object.values(nodeTypes).map((options) => ["ESN", options, "f64"]),
  ["ESN", { ...nodeTypes.euler, topology: "antisymmetric" }, "f32"],
  ["ESN", { topology: "none" }, "f32"],
  ["ESN", { ...NOISY, topology: "none" }, "f32"],
  ["ESN", {
    activation: "relu",
    leakRange: [0.2, 0.9],
    layers: [{}, { activation: "sin" }, { activation: "tanh_squared" }, {
      nodes: 4,
      activation: "z / (1 + abs(z))",
    }],
  }, "f64"],
  ["ESN", { layers: [nodeTypes.delayLine, {}, NOISY, nodeTypes.lif, NOISY] }, "f64"],
  ["EnsembleESN", { members: 3, ...random(2) }, "f64"],
  [
    "LocalESN",
    { chunks: 3, locality: 1, ...nodeTypes.oscillator, ...NOISY, parameters: {} },
    "f64",
  ],
  ["ContinuousESN", { activation: "sigmoid", ...RK4 }, "f32"],
  ["ContinuousESN", {
    chunks: 3,
    ...RK4,
    reservoirs: [{}, { equations: "dv/dt = z - v\nr = sin(v)" }, { activation: "identity" }],
  }, "f64"],
];

const specimens = [];
for (const [kind, options, precision] of RECIPES) {
  const model = createModel(kind, { ...BASE, ...options });
  if (options.plasticity) await model.adapt(past);
  await model.train(past, { workers: 1 });
  specimens.push({ model, precision, label: JSON.stringify(options) });
}
const members = [new ESN({ ...BASE, ...NOISY }), new ESN({ ...BASE, ...nodeTypes.oscillator })];
for (const member of members) await member.train(past);
specimens.push({ model: combine(members), precision: "f64", label: "a combination" });

const targets = lorenz.slice(5, 305);
for (
  const [kind, options, precision] of [
    ["ESN", { delays: 2, polynomial: 2, bounds: [-5, 20] }, "f64"],
    ["EnsembleESN", { members: 2, layers: [nodeTypes.oscillator, {}] }, "f32"],
    ["LocalESN", { chunks: 3, locality: 1, ...NOISY }, "f64"],
  ]
) {
  const model = createModel(kind, { ...BASE, ...options, feedback: 0.3 });
  await model.train(past, { targets, workers: 1 });
  specimens.push({ model, precision, label: `${kind} with feedback`, canForecast: false });
}

const driven = rows.slice(0, -3).toArray();
const literals = driven.map((row) => row.map((value) => value.toExponential()));

/** Each gives, for each specimen, its outputs for the rows and then three rows of forecast. */
const LANGUAGES = {
  async TypeScript(cwd) {
    const all = [];
    for (const [at, { canForecast = true }] of specimens.entries()) {
      const module = await importSource(await Deno.readTextFile(join(cwd, `m${at}/model.ts`)));
      const [state, output] = [module.createState(), []];
      all.push([...driven, ...canForecast ? [null, null, null] : []].map((row) => {
        assert.ok(row ? module.step(state, row, output) : module.forecastStep(state, output));
        return [...output];
      }));
    }
    return all;
  },

  async C(cwd) {
    const runs = specimens.map(({ canForecast = true }, at) =>
      `{
      static m${at}_state state;
      m${at}_real row[3], output[3];
      m${at}_restore(&state);
      for (int t = 0; t < ${canForecast ? rows.steps : driven.length}; t++) {
        for (int c = 0; c < 3; c++) row[c] = ROWS[t][c];
        if (t < ${driven.length}) m${at}_step(&state, row, output);
        ${canForecast ? `else m${at}_forecast_step(&state, output);` : ""}
        printf("%s[%.17g,%.17g,%.17g]", t ? "," : "[", output[0], output[1], output[2]);
      }
      puts("]");
    }`
    );
    await Deno.writeTextFile(
      join(cwd, "all.c"),
      `#include <stdio.h>\n${specimens.map((_, at) => `#include "m${at}/model.h"\n`).join("")}
      static const double ROWS[${rows.steps}][3] = {${literals.map((row) => `{${row}}`)}};
      int main(void) {${runs.join("\n")}}\n`,
    );
    const flags = ["-std=c99", "-pedantic", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror"];
    await runProgram("gcc", [...flags, "all.c", "-o", "all_c"], { cwd });
    return await printed(join(cwd, "all_c"));
  },

  async Rust(cwd) {
    const modules = specimens.map((_, at) => `#[path = "m${at}/model.rs"] pub mod m${at};`);
    const head = ["#![no_std]", "#![forbid(unsafe_code, warnings)]"];
    await Deno.writeTextFile(join(cwd, "models.rs"), [...head, ...modules].join("\n"));
    const runs = specimens.map(({ canForecast = true }, at) =>
      `{
      let (mut state, mut output, mut all) = (models::m${at}::State::new(), [0.0; 3], vec![]);
      for t in 0..${canForecast ? rows.steps : driven.length} {
        if t < ROWS.len() { state.step(&ROWS[t].map(|x| x as _), &mut output); }
        ${canForecast ? "else { state.forecast_step(&mut output); }" : ""}
        all.push(output.map(f64::from));
      }
      println!("{all:?}");
    }`
    );
    await Deno.writeTextFile(
      join(cwd, "all.rs"),
      `const ROWS: [[f64; 3]; ${driven.length}] = [${literals.map((row) => `[${row}]`)}];
      fn main() {${runs.join("\n")}}`,
    );
    const rustc = (...args) => runProgram("rustc", ["--edition=2021", ...args], { cwd });
    await rustc("--crate-type=lib", "models.rs");
    await rustc("--extern", "models=libmodels.rlib", "all.rs", "-o", "all_rust");
    return await printed(join(cwd, "all_rust"));
  },
};

const printed = async (program) =>
  (await runProgram(program, [])).trim().split("\n").map((line) => JSON.parse(line));

testWith(
  found("gcc", "rustc"),
  "random equations, the usual nodes and feedback match the library, with the same bits in every language",
  () =>
    inFolder(async (cwd) => {
      const reports = specimens.map(({ model, precision }, at) =>
        writeExport(join(cwd, `m${at}`), model, { precision, prefix: `m${at}`, learn: false })
      );
      const results = [];
      for (const run of Object.values(LANGUAGES)) results.push(await run(cwd));
      specimens.forEach(({ model, precision, label, canForecast = true }, at) => {
        const [own, ...others] = results.map((all) => all[at]);
        for (const other of others) assert.deepEqual(other, own, label);
        const tolerance = precision === "f32" ? 1e-4 : 1e-9;
        const expected = libraryRows({ model, rows, canForecast });
        assertWithin(own, expected, { ...reports[at], tolerance }, label);
        assert.ok(reports[at].error < tolerance, `${label}: ${reports[at].summary}`);
      });
      const sources = specimens.map((_, at) => `m${at}/model.ts`);
      for (const tool of ["lint", "check"]) {
        await runProgram(Deno.execPath(), [tool, "--no-config", ...sources], { cwd });
      }
    }),
);
