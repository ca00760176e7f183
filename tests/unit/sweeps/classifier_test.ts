import assert from "node:assert/strict";
import { join } from "node:path";
import { loadClassifier, readRuns, SequenceClassifier, sweep } from "../../../mod.ts";
import { run } from "../../../src/cli/sweep.ts";
import { refuses } from "../models/support.ts";

function tones(count, first) {
  const labels = Array.from({ length: count }, (_, at) => at % 2 ? "low" : "high");
  const sequences = labels.map((label, at) =>
    Array.from(
      { length: 20 },
      (_, t) =>
        Math.sin(first + at + t * (label === "low" ? 0.5 : 0.7)) +
        0.5 * Math.sin((t + at + first) ** 2),
    )
  );
  return { sequences, labels };
}

const [training, test] = [tones(16, 0), tones(20, 100)];
const model = { kind: "SequenceClassifier", segments: 2 };
const SPEC = { data: { ...training, test }, model, grid: { nodes: [1, 30] }, seeds: [1, 2] };

async function inFolder(work) {
  const folder = await Deno.makeTempDir();
  try {
    await work(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

Deno.test("a classifier's sweep scores each run, saves the best, and resumes", () =>
  inFolder(async (out) => {
    const rows = (await sweep(SPEC, { out })).toRecords();
    assert.equal(rows.length, 4);
    for (const { nodes, seed, accuracy, testAccuracy } of rows) {
      const own = new SequenceClassifier({ segments: 2, nodes, seed });
      assert.equal((await own.train(training.sequences, training.labels)).accuracy, accuracy);
      assert.equal(own.accuracy(test.sequences, test.labels), testAccuracy);
    }
    assert.equal((await loadClassifier(join(out, "best.safetensors"))).options.nodes, 30);
    const again = (await sweep({ ...SPEC, seeds: [1, 2, 3] }, { out })).toRecords();
    assert.deepEqual(again.filter(({ seed }) => seed < 3), rows);
    assert.equal((await readRuns(out)).height, 6);
  }));

Deno.test("a classifier is searched, sharded, and swept from files by the command", () =>
  inFolder(async (folder) => {
    const search = { count: 10, space: { spectralRadius: { uniform: [0.1, 2] } } };
    const searched = await sweep({ ...SPEC, grid: { nodes: [5] }, search, metric: "meanSquare" });
    assert.equal(searched.height, 20);
    assert.equal((await sweep(SPEC, { shard: "1/2" })).height, 2);
    for (const [name, { sequences, labels }] of Object.entries({ training, test })) {
      const lines = sequences.map((values, at) => [labels[at], ...values].join("\t"));
      await Deno.writeTextFile(join(folder, `${name}.tsv`), lines.join("\n"));
    }
    const [path, out] = [join(folder, "spec.json"), join(folder, "out")];
    const data = { file: "training.tsv", test: "test.tsv" };
    await Deno.writeTextFile(path, JSON.stringify({ ...SPEC, data }));
    await run([path, "--out", out]);
    const scores = (runs) => runs.getColumn("testAccuracy").toArray().sort();
    assert.deepEqual(scores(await readRuns(out)), scores(await sweep(SPEC)));
  }));

Deno.test("a classifier's spec is checked before anything runs", async () => {
  await refuses(() => sweep({ ...SPEC, grid: { nodes: [5, 0] } }), /nodes must be/);
  await refuses(() => sweep({ ...SPEC, split: {} }), /split is for forecasts/);
  await refuses(() => sweep({ ...SPEC, metric: "nrmse" }), /metric/);
  await refuses(() => sweep({ ...SPEC, data: { system: "lorenz" } }), /classifier's data/);
  await refuses(() => sweep({ ...SPEC, data: { ...training, labels: [1] } }), /1 label/);
  await refuses(() => sweep(SPEC, { queue: "redis://127.0.0.1:1" }), /does not run on a queue/);
});

Deno.test("class weights are swept and ranked by balanced accuracy, with one warning", async () => {
  const { sequences, labels } = tones(60, 0);
  // These three are low tones like any other, so no classifier can tell them.
  const data = { sequences, labels: labels.map((label, at) => at % 20 === 1 ? "odd" : label) };
  const spec = { ...SPEC, data, grid: { nodes: [5], classWeights: ["uniform", "balanced"] } };
  const warnings = [];
  const onWarning = (message) => warnings.push(message);
  const rows = (await sweep({ ...spec, metric: "balancedAccuracy" }, { onWarning })).toRecords();
  assert.equal(new Set(rows.map(({ settingId }) => settingId)).size, 2);
  for (const { classWeights, seed, balancedAccuracy } of rows) {
    const own = new SequenceClassifier({ segments: 2, nodes: 5, classWeights, seed });
    const report = await own.train(sequences, data.labels, { onWarning() {} });
    assert.equal(balancedAccuracy, report.balancedAccuracy);
  }
  assert.equal(warnings.filter((message) => message.includes("rare classes")).length, 1);
});
