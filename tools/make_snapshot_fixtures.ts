/**
 * Writes the snapshots of the current format version that every later release must open, each with
 * its continuation beside it. A file that exists is never replaced.
 *
 *     deno run -A tools/make_snapshot_fixtures.ts
 */
import { existsSync } from "node:fs";
import { CombinedModel, ESN, type Model, NVAR, SequenceClassifier } from "../src/models/mod.ts";
import { FORMAT_VERSION } from "../src/snapshot/schema.ts";
import { continuation, type Task } from "../tests/support/continuation.ts";
import { LATER_RECIPES, lorenz, type Specimen, trained, zoo } from "../tests/support/zoo.ts";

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

/** Snapshots that go on in other ways than by forecasting, in a folder of their own. */
async function writeOther(name: string, model: Model | SequenceClassifier, use: () => object) {
  const folder = new URL(`../${name}/`, FOLDER);
  if (existsSync(folder)) return;
  await Deno.mkdir(folder);
  await model.save(new URL("model.safetensors", folder));
  await Deno.writeTextFile(new URL("expected.json", folder), JSON.stringify(use()) + "\n");
  console.log(`wrote ${name}`);
}

const learner = new ESN({ nodes: 10, horizon: 2, seed: 1 });
learner.learn(lorenz.slice(0, 100), { forgetting: 0.99 });
const rows = lorenz.slice(100, 100 + ROWS).toArray();
await writeOther("learning", learner, () => ({ rows, outputs: learner.learn(rows).toArray() }));

const classifier = new SequenceClassifier({ nodes: 5, segments: 2, seed: 1 });
await classifier.train([0, 20, 40, 60].map((at) => lorenz.slice(at, at + 20)), [
  "a",
  "b",
  "a",
  "b",
]);
await writeOther(
  "classifier",
  classifier,
  () => ({ rows, outputs: classifier.scores([rows]).toArray() }),
);
