/**
 * Writes the snapshots of the current format version that every later release must open, each with
 * its continuation beside it. A file that exists is never replaced.
 *
 *     deno run -A tools/make_snapshot_fixtures.ts
 */
import { existsSync } from "node:fs";
import { CombinedModel, type Model, NVAR } from "../src/models/mod.ts";
import { FORMAT_VERSION } from "../src/snapshot/schema.ts";
import { continuation, type Task } from "../tests/support/continuation.ts";
import { LATER_RECIPES, type Specimen, trained, zoo } from "../tests/support/zoo.ts";

const FOLDER = new URL(`../tests/fixtures/snapshots/v${FORMAT_VERSION}/`, import.meta.url);
const ROWS = 8;

function taskOf({ rows, exogenous, canForecast }: Specimen): Task {
  return {
    rows: rows.slice(0, ROWS).toArray(),
    exogenous: exogenous?.slice(0, ROWS).toArray(),
    canForecast,
  };
}

async function write(name: string, model: Model, task: Task): Promise<void> {
  const record = new URL(`${name}.json`, FOLDER);
  if (existsSync(record)) return;
  await model.save(new URL(`${name}.safetensors`, FOLDER));
  const { kind, options, training, inputColumns, outputColumns } = model;
  const facts = { kind, options, training, inputColumns, outputColumns };
  const expected = await continuation(model, task);
  await Deno.writeTextFile(record, JSON.stringify({ facts, task, expected }) + "\n");
  console.log(`wrote ${name}`);
}

for (const specimen of await zoo(LATER_RECIPES)) {
  await write(specimen.name, specimen.model, taskOf(specimen));
}
// A large ridge keeps the fit to so few rows well conditioned.
const linear = { delays: 2, ridge: 0.1, seed: 1 };
const task = taskOf(await trained("nvar"));
await write("nvar_new", new NVAR(linear), task);
await write(
  "combined_new",
  new CombinedModel({ models: [{ kind: "NVAR", options: linear }], seed: 1 }),
  task,
);
