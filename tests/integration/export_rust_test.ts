import assert from "node:assert/strict";
import { join } from "node:path";
import { ESN, presets } from "../../src/models/mod.ts";
import { Series } from "../../src/series/series.ts";
import { CACHE, findProgram, runProgram } from "../../tools/external.ts";
import {
  adaptiveSpecimen,
  assertWithin,
  AWKWARD_NAMES,
  calibrated,
  classifierSpecimen,
  FORECAST_ROWS,
  intervalRows,
  libraryRows,
  oddSpecimens,
  writeExport,
} from "../support/exported.ts";
import { inFolder } from "../support/folder.ts";
import { testWith } from "../support/programs.ts";
import { LATER_RECIPES, lorenz, SMALL, zoo } from "../support/zoo.ts";

const literal = (series) =>
  `[${series.toArray().map((row) => `[${row.map((value) => value.toExponential())}]`)}]`;

/** Statements that print `libraryRows` on one line, as JSON. */
function replay({ name, rows, exogenous, canForecast }) {
  const forecast = exogenous
    ? `for known in ${literal(exogenous.slice(-FORECAST_ROWS))} {
        assert!(state.forecast_step(&known, &mut output));`
    : `for _ in 0..${FORECAST_ROWS} { assert!(state.forecast_step(&mut output));`;
  return `{
    use models::${name}::*;
    let (mut state, mut output, mut all) = (State::new(), [0.0; OUTPUT_DIM], vec![]);
    for row in ${literal(rows.slice(0, -FORECAST_ROWS))} {
      assert!(state.step(&row, &mut output));
      all.push(output.map(f64::from));
    }
    ${canForecast ? `${forecast} all.push(output.map(f64::from)); }` : ""}
    println!("{all:?}");
  }`;
}

testWith(
  { rustc: findProgram("rustc") },
  "model.rs builds without std or warnings, and matches the library",
  () =>
    inFolder(async (cwd) => {
      const awkward = new ESN(SMALL);
      const rows = new Series(lorenz.data, AWKWARD_NAMES);
      await awkward.train(rows.slice(0, -9));
      const adaptive = await adaptiveSpecimen();
      const specimens = [
        ...await zoo(),
        ...await zoo(LATER_RECIPES),
        ...await oddSpecimens(),
        adaptive,
        {
          name: "awkward",
          model: calibrated(awkward),
          rows: rows.slice(-9),
        },
      ];
      const reports = specimens.map(({ name, model }, at) =>
        writeExport(join(cwd, name), model, { precision: at % 2 ? "f32" : "f64" })
      );
      const { classifier, windows: [window] } = await classifierSpecimen();
      const ofClassifier = writeExport(join(cwd, "classifier"), classifier);
      const learning = specimens.findIndex(({ name }) => name === "measured_combined");
      const { model: learner, rows: lessons } = specimens[learning];
      const modules = [...specimens, { name: "classifier" }].map(({ name }) =>
        `#[path = "${name}/model.rs"] pub mod ${name};`
      );
      await Deno.writeTextFile(
        join(cwd, "models.rs"),
        ["#![no_std]", "#![forbid(unsafe_code, warnings)]", ...modules].join("\n"),
      );
      await Deno.writeTextFile(
        join(cwd, "main.rs"),
        `fn main() {
          ${specimens.map(replay).join("\n")}
          let (mut state, mut output) = (models::recent_errors::State::new(), [0.0; 2]);
          for row in ${literal(adaptive.rows)} { assert!(state.step(&row, &mut output)); }
          let (mut lower, mut upper) = (output, output);
          state.latest_interval(0, &output, &mut lower, &mut upper);
          println!("{:?}", [lower.map(f64::from), upper.map(f64::from)]);
          let (mut learner, mut output) = (models::measured_combined::Learner::new(), [0.0]);
          for row in ${literal(lessons)} { assert!(learner.learn(0.99, &row, &mut output)); }
          println!("{:?}", [output.map(f64::from)]);
          let (mut state, mut scores) = (models::classifier::State::new(), [0.0; 3]);
          state.begin(${window.steps});
          for row in ${literal(window)} { assert!(state.feed(&row)); }
          state.classify(&mut scores);
          println!("{:?}", [scores.map(f64::from)]);
          println!("{:?}", models::awkward::INPUT_COLUMNS.map(str::as_bytes));
        }`,
      );
      const rustc = (...args) => runProgram("rustc", ["--edition=2021", ...args], { cwd });
      await rustc("--crate-type=lib", "models.rs");
      await rustc("--extern", "models=libmodels.rlib", "main.rs");
      const printed = (await runProgram(join(cwd, "main"), [])).trim().split("\n")
        .map((line) => JSON.parse(line));
      specimens.forEach((specimen, at) =>
        assertWithin(printed[at], libraryRows(specimen), reports[at], specimen.name)
      );
      adaptive.model.synchronize(adaptive.rows);
      const [ends] = intervalRows(adaptive.model, adaptive.exogenous.slice(-1));
      assertWithin(printed.at(-4), [ends.slice(0, 2), ends.slice(2)], reports.at(-2), "interval");
      const learnt = learner.clone().learn(lessons, { forgetting: 0.99 }).slice(-1).toArray();
      const stated = { ...reports[learning], ...reports[learning].learning };
      assertWithin(printed.at(-3), learnt, stated, "learn");
      assertWithin(printed.at(-2), classifier.scores([window]).toArray(), ofClassifier, "classify");
      const names = printed.at(-1).map((bytes) => new TextDecoder().decode(new Uint8Array(bytes)));
      assert.deepEqual(names, AWKWARD_NAMES);
    }),
);

const MANIFEST = `[package]
name = "downstream"
version = "0.0.0"
edition = "2021"

[dependencies]
reservoir-infer = { version = "=0.1.0", default-features = false, features = ["libm"] }
nalgebra = { version = "=0.33.2", default-features = false }

[profile.dev]
debug = false

[workspace]
`;

/** The example in the documentation, so that what is tested is what users copy. */
const documented = /```rust\n((?:(?!```)[^])*reservoir_infer[^]*?)```/
  .exec(await Deno.readTextFile(new URL("../../docs/export.md", import.meta.url)))[1];

testWith(
  { cargo: findProgram("cargo") },
  "the constants of a reservoirRs model drive the reservoir-infer crate",
  async () => {
    const cwd = join(CACHE, "reservoir-infer");
    const model = new ESN({ ...presets.reservoirRs, inputScale: 0.05, leakRate: 0.8, seed: 1 });
    await model.train(lorenz.slice(0, -20));
    const rows = lorenz.slice(-20);
    for (const precision of ["f32", "f64"]) {
      const report = writeExport(join(cwd, "src"), model, { formats: ["rust"], precision });
      await Deno.writeTextFile(join(cwd, "Cargo.toml"), MANIFEST);
      await Deno.writeTextFile(
        join(cwd, "src", "main.rs"),
        `${documented}
        fn main() {
          let mut outputs = vec![];
          run(&${literal(rows)}, |output| outputs.push(output.map(f64::from)));
          println!("{outputs:?}");
        }`,
      );
      const printed = JSON.parse(await runProgram("cargo", ["run", "--quiet"], { cwd }));
      assertWithin(printed, model.clone().run(rows).toArray(), report, precision);
    }
  },
);
