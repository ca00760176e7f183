/**
 * Writes the snapshots of the current format version that every later release must open, each with
 * its continuation beside it. A file that exists is never replaced.
 *
 *     deno run -A tools/make_snapshot_fixtures.ts
 */
import { existsSync } from "node:fs";
import { createModel, type Model } from "../src/models/mod.ts";
import { FORMAT_VERSION } from "../src/snapshot/schema.ts";
import { continuation, type Task } from "../tests/support/continuation.ts";
import { RECIPES, type Specimen, trained, zoo } from "../tests/support/zoo.ts";

const FOLDER = new URL(`../tests/fixtures/snapshots/v${FORMAT_VERSION}/`, import.meta.url);
const ROWS = 8;

function taskOf({ rows, exogenous, canForecast }: Specimen): Task {
  return {
    rows: rows.slice(0, ROWS).toArray(),
    exogenous: exogenous?.slice(0, ROWS).toArray(),
    canForecast,
  };
}

async function write(name: string, model: Model, task: Task, wrappers = [""]): Promise<void> {
  const record = new URL(`${name}.json`, FOLDER);
  if (existsSync(record)) return;
  for (const wrapper of wrappers) {
    await model.save(new URL(`${name}.safetensors${wrapper}`, FOLDER));
  }
  const { kind, options, training, inputColumns, outputColumns } = model;
  const facts = { kind, options, training, inputColumns, outputColumns };
  const expected = await continuation(model, task);
  await Deno.writeTextFile(record, JSON.stringify({ facts, task, expected }) + "\n");
  console.log(`wrote ${name}`);
}

for (const specimen of await zoo()) {
  const wrappers = specimen.name === "own_weights" ? ["", ".gz", ".zip", ".xz", ".bz2"] : [""];
  await write(specimen.name, specimen.model, taskOf(specimen), wrappers);
}
for (const name of ["plain", "neighborhoods", "ensemble", "fixed_step"]) {
  const [kind, options] = RECIPES[name];
  const task = taskOf(await trained(name));
  // A large ridge keeps the fit to so few rows well conditioned.
  const model = createModel(kind, { ...options, ridge: 0.1 });
  await write(`${name}_new`, model, task);
  model.synchronize(task.rows, kind === "ContinuousESN" ? { dt: 0.02 } : {});
  await write(`${name}_untrained`, model, task);
}
