/** Compares what an export gives with what the library gives. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { exportModel } from "../../src/export/mod.ts";

/** Few enough that chaos does not magnify the error of one step. */
export const FORECAST_ROWS = 3;

export const csv = (rows) => rows.map((row) => `${row.join(",")}\n`).join("");
export const parseRows = (text) =>
  text.split("\n").filter(Boolean).map((line) => line.split(",").map(Number));

/** The library's outputs for the specimen's rows, then its forecast. */
export function libraryRows({ model, rows, exogenous, canForecast }) {
  const copy = model.clone();
  const outputs = copy.run(rows.slice(0, -FORECAST_ROWS)).toArray();
  if (!canForecast) return outputs;
  const known = exogenous?.slice(-FORECAST_ROWS);
  return [...outputs, ...copy.forecast(FORECAST_ROWS, { exogenous: known }).toArray()];
}

/** The arguments and input that make an edge program print `libraryRows`. */
export function programCall({ rows, exogenous, canForecast }) {
  const known = exogenous ? `---\n${csv(exogenous.slice(-FORECAST_ROWS).toArray())}` : "";
  return {
    args: canForecast ? ["--forecast", String(FORECAST_ROWS)] : [],
    input: csv([rows.columns, ...rows.slice(0, -FORECAST_ROWS).toArray()]) + known,
  };
}

/** Asserts the error that `report` states, which must itself be small enough to mean something. */
export function assertWithin(found, expected, { tolerance, spread }, label) {
  assert.ok(tolerance <= 0.02, `${label}: the tolerance is ${tolerance}`);
  assert.deepEqual(found.map((row) => row.length), expected.map((row) => row.length), label);
  expected.forEach((row, at) =>
    row.forEach((value, column) => {
      const error = Math.abs(found[at][column] - value) / spread[column];
      assert.ok(error <= tolerance, `${label}, row ${at}: ${error} exceeds ${tolerance}`);
    })
  );
}

/** Writes an export into `folder`, and returns its report. */
export function writeExport(folder, model, options) {
  const { files, report } = exportModel(model, options);
  Deno.mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    Deno.writeTextFileSync(join(folder, name), text);
  }
  return report;
}

export const importSource = (source) =>
  import(`data:application/typescript,${encodeURIComponent(source)}`);

/** Names that would end a string, a comment or a line in one of the languages. */
export const AWKWARD_NAMES = [
  '"]; Deno.exit(9); // \\',
  "*/ ??/ %s%n ${1} `{}`\n#error",
  "温度 é1 😀\u2028\u202e'",
];
