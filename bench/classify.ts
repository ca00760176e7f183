/** The default classifier on the sets in aeon's wheel, or on the folders that are given. */
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type LabelledSequences, readSequences, SequenceClassifier, type Series } from "../mod.ts";
import { fitClasses, highest } from "../src/models/classifying/fit.ts";
import { dot } from "../src/linalg/mod.ts";
import { Pacer } from "../src/support/mod.ts";
import { CACHE, pythonWith, runProgram } from "../tools/external.ts";
import { median, table } from "./table.ts";

const SEEDS = [1, 2, 3, 4, 5];
const SETS = `JapaneseVowels GunPoint ItalyPowerDemand ArrowHead OSULeaf ACSF1 BasicMotions
  PickupGestureWiimoteZ`.split(/\s+/);

/** The rivals need equal lengths, so each sequence is stretched to `length` rows. */
function stretched(sequence: Series, length: number): number[][] {
  const rows = sequence.toArray();
  return Array.from({ length }, (_, at) => {
    const place = at * (rows.length - 1) / Math.max(1, length - 1);
    const [below, above] = [rows[Math.floor(place)], rows[Math.ceil(place)]];
    return below.map((value, column) => value + place % 1 * (above[column] - value));
  });
}

/** The classifier's own ridge regression, on the rows themselves. */
async function withoutReservoir(
  tables: number[][][][],
  [training, test]: LabelledSequences[],
): Promise<number> {
  const [rows, testRows] = tables.map((all) =>
    all.map((each) => Float64Array.from([...each.flat(), 1]))
  );
  const { labels: names, weights } = await fitClasses(
    rows,
    training.labels,
    new SequenceClassifier({ segments: 1 }).options,
    { threads: 1, pacer: new Pacer() },
  );
  const predicted = testRows.map((row) => names[highest(weights.map((own) => dot(own, row)))]);
  return predicted.filter((label, at) => label === test.labels[at]).length / predicted.length;
}

export async function run(folders: string[]): Promise<void> {
  const python = await pythonWith("aeon", ["aeon==1.6.0"]);
  const bundled = await runProgram(python, [
    "-c",
    "import importlib.util as u; print(u.find_spec('aeon').submodule_search_locations[0])",
  ]);
  const row = table(`Accuracy on the test sequences, median of ${SEEDS.length} seeds`, [
    "Set",
    "SequenceClassifier",
    "Lowest seed",
    "Without its reservoir",
    "MiniRocket",
  ]);
  const own = SETS.map((name) => join(bundled.trim(), "datasets", "data", name));
  for (const folder of folders.length ? folders : own) {
    const sets = await Promise.all(
      ["TRAIN", "TEST"].map((part) =>
        readSequences(join(folder, `${basename(folder)}_${part}.ts`))
      ),
    );
    const [training, test] = sets;
    const accuracies: number[] = [];
    for (const seed of SEEDS) {
      const classifier = new SequenceClassifier({ seed });
      await classifier.train(training.sequences, training.labels);
      accuracies.push(classifier.accuracy(test.sequences, test.labels));
    }
    const length = training.sequences.reduce((most, { steps }) => Math.max(most, steps), 0);
    const tables = sets.map(({ sequences }) => sequences.map((each) => stretched(each, length)));
    const file = join(CACHE, "classify.json");
    const labels = { labels: training.labels, testLabels: test.labels };
    const job = { training: tables[0], test: tables[1], ...labels, seeds: SEEDS };
    await Deno.writeTextFile(file, JSON.stringify(job));
    const script = fileURLToPath(new URL("classify/minirocket.py", import.meta.url));
    const rival = median(JSON.parse(await runProgram(python, [script, file])));
    const plain = await withoutReservoir(tables, sets);
    row(basename(folder), median(accuracies), Math.min(...accuracies), plain, rival);
  }
}
