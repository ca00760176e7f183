import assert from "node:assert/strict";
import { exportC, exportModel, exportRust, exportTypeScript } from "../../../src/export/mod.ts";
import { ESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import {
  assertWithin,
  AWKWARD_NAMES,
  FORECAST_ROWS,
  importSource,
  libraryRows,
} from "../../support/exported.ts";
import { LATER_RECIPES, lorenz, RECIPES, SMALL, trained } from "../../support/zoo.ts";

function exportedRows(module, { rows, exogenous, canForecast }, state = module.createState()) {
  const answer = (routine, ...given) => {
    const output = [];
    assert.ok(routine(state, ...given, output));
    return output;
  };
  const outputs = rows.slice(0, -FORECAST_ROWS).toArray().map((row) => answer(module.step, row));
  for (let ahead = FORECAST_ROWS; canForecast && ahead > 0; ahead--) {
    const known = exogenous ? [exogenous.row(rows.steps - ahead)] : [];
    outputs.push(answer(module.forecastStep, ...known));
  }
  return outputs;
}

for (const name of Object.keys({ ...RECIPES, ...LATER_RECIPES })) {
  Deno.test(`model.ts matches the library on rows that the export has not seen: ${name}`, async () => {
    const specimen = await trained(name);
    for (const precision of ["f32", "f64"]) {
      const { files, report } = exportModel(specimen.model, { formats: ["ts"], precision });
      const module = await importSource(files["model.ts"]);
      assertWithin(exportedRows(module, specimen), libraryRows(specimen), report, precision);
      const isExact = precision === "f64" && !["single", "adaptive"].includes(name);
      if (isExact) assert.ok(report.error < 1e-12, `${report.error}`);
      assert.equal("forecastStep" in module, specimen.canForecast);
    }
  });
}

Deno.test("reset starts from zero, in discrete and in continuous time", async () => {
  for (const name of ["exogenous", "fixed_step"]) {
    const specimen = await trained(name);
    const { files, report } = exportModel(specimen.model, { precision: "f64" });
    const module = await importSource(files["model.ts"]);
    const state = module.createState();
    module.reset(state);
    specimen.model.reset();
    assertWithin(exportedRows(module, specimen, state), libraryRows(specimen), report, name);
  }
});

const { model } = await trained("reservoir_rs");

Deno.test("the constants have reservoir-rs's names and layout, and every bit", async () => {
  for (const [precision, Reals] of [["f32", Float32Array], ["f64", Float64Array]]) {
    const module = await importSource(exportTypeScript(model, { precision }));
    const sizes = ["INPUT_DIM", "RESERVOIR_SIZE", "OUTPUT_DIM", "EXTENDED_SIZE"];
    assert.deepEqual(sizes.map((name) => module[name]), [3, 24, 3, 28]);
    assert.equal(module.LEAKING_RATE, Reals.of(0.8)[0]);
    for (const [name, matrix] of [["W_IN", model.inputMatrix], ["W_RES", model.network]]) {
      const { rows, columns, nnz, rowOffsets, columnIndices, values } = matrix;
      assert.deepEqual(
        ["NROWS", "NCOLS", "NNZ", "ROW_PTR", "COL_IDX", "VALUES"]
          .map((part) => module[`${name}_${part}`]),
        [rows, columns, nnz, ...[rowOffsets, columnIndices].map((each) => Uint16Array.from(each))]
          .concat([Reals.from(values)]),
      );
    }
    const { readout } = model;
    const columnMajor = readout[0].flatMap((_, feature) => readout.map((row) => row[feature]));
    assert.deepEqual(module.W_OUT_DATA, Reals.from(columnMajor));
    assert.deepEqual(module.INITIAL_STATE_DATA, Reals.from(model.state));
  }
});

Deno.test("the reported memory is that of the module's arrays", async () => {
  const { files, report } = exportModel(model);
  const module = await importSource(files["model.ts"]);
  const bytes = (holder) =>
    Object.values(holder).reduce((sum, each) => sum + (each.byteLength ?? 0), 0);
  assert.deepEqual(
    [report.constantBytes, report.stateBytes],
    [bytes(module), bytes(module.createState())],
  );
});

Deno.test("model.ts imports nothing, and only createState makes an object", () => {
  const source = exportTypeScript(model).replace(/\/\*\*.*\*\//g, "");
  assert.doesNotMatch(source, /\bimport\b/);
  const routines = source.slice(
    source.indexOf("function "),
    source.indexOf("function createState"),
  );
  assert.match(routines, /function step/);
  assert.doesNotMatch(routines, /\bnew\b|= [[{]|=>|\.\.\.|\.\w+\(/);
});

Deno.test("an index array is u32 only where u16 is too small", async () => {
  const entry = (row, column) => Math.sin(1 + row * 257 + column) / 200;
  const network = Array.from(
    { length: 257 },
    (_, i) => Array.from({ length: 257 }, (_, j) => entry(i, j)),
  );
  const dense = new ESN({ weights: { network }, ridge: 1e-4, seed: 1 });
  await dense.train(lorenz.slice(0, 100));
  const module = await importSource(exportTypeScript(dense, { data: lorenz.slice(100, 110) }));
  assert.ok(module.W_RES_ROW_PTR instanceof Uint32Array);
  assert.ok(module.W_RES_COL_IDX instanceof Uint16Array);
  assert.equal(module.W_RES_ROW_PTR.at(-1), 257 ** 2);
});

Deno.test("a row that is not finite is refused, and leaves the state as it was", async () => {
  const module = await importSource(exportTypeScript(model));
  const state = module.createState();
  for (const bad of [NaN, Infinity, -1e305, undefined]) {
    assert.equal(module.step(state, [1, 2, bad], []), false);
  }
  assert.deepEqual(state, module.createState());
});

Deno.test("column names stay text", async () => {
  const named = new ESN(SMALL);
  await named.train(new Series(lorenz.data, AWKWARD_NAMES));
  const { files } = exportModel(named);
  assert.deepEqual((await importSource(files["model.ts"])).INPUT_COLUMNS, AWKWARD_NAMES);
  for (const text of Object.values(files)) assert.match(text, /^[\n -~]*$/);
});

Deno.test("exporting is repeatable and leaves the model alone", () => {
  const before = model.toParts();
  const { files } = exportModel(model);
  assert.deepEqual(Object.keys(files), ["model.ts", "main.ts", "model.h", "main.c", "model.rs"]);
  assert.deepEqual(
    [exportTypeScript(model), exportC(model), exportRust(model)],
    [files["model.ts"], files["model.h"], files["model.rs"]],
  );
  assert.deepEqual(model.toParts(), before);
});

Deno.test("a wrong call names its cause", () => {
  for (
    const [call, message] of [
      [() => exportModel(new ESN(SMALL)), /has not been trained/],
      [() => exportModel(new ESN({ features: (state) => state })), /your own feature function/],
      [() => exportModel("model.safetensors"), /Only a model can be exported/],
      [() => exportModel(model, { formats: "c" }), /formats must be a list/],
      [() => exportModel(model, { formats: ["go"] }), /must be one of ts, c, rust/],
      [() => exportC(model, { precision: "f16" }), /must be one of auto, f32, f64/],
      [() => exportC(model, { formats: ["c"] }), /exportC has no option "formats"/],
      [() => exportC(model, { data: [[1, 2]] }), /data must have 3 columns/],
      [() => exportC(model, { data: lorenz.slice(0, 0) }), /at least 1 row/],
    ]
  ) assert.throws(call, { name: "CisternError", message });
});

Deno.test("an input with = in its name is a word only if it can be an indicator", async () => {
  const columns = ["sea depth=5", "sea site=north", "sky=sun", "sky=3 clouds", "shop=1", "shop=2"];
  const rows = lorenz.slice(0, 200).toArray()
    .flatMap(([x, y], t) => [x, y, t % 2, 1 - t % 2, +(t % 3 > 0), +(t % 3 === 0)]);
  const model = new ESN({ nodes: 5, seed: 1, ridge: 1e-2, exogenous: columns.slice(2) });
  await model.train(new Series(Float64Array.from(rows), columns));
  const { files } = exportModel(model, { formats: ["ts"], learn: false });
  const [, words] = /const WORDS: .* = (\[.*\]);/.exec(files["main.ts"]);
  assert.deepEqual(JSON.parse(words), ["", "", "sun", "3 clouds", "1", "2"]);
});
