/** Writes the table that both programs read, and the order of its shuffle, so that their totals agree. */
import { join } from "node:path";
import { ESN } from "../../mod.ts";
import { shuffledRows } from "../../src/measures/chance.ts";
import { uniformInput } from "../../src/measures/source.ts";

const { folder, nodes, rows, syncSteps } = JSON.parse(Deno.args[0]);
const input = uniformInput(syncSteps + rows, 1, "benchmark");
const model = new ESN({ nodes, spectralRadius: 0.9, leakRate: 1, inputScale: 0.3, seed: 1 });
const tables = {
  input,
  states: model.collectStates(input, { raw: true }).data,
  order: shuffledRows(rows, 0),
};
for (const [name, { buffer }] of Object.entries(tables)) {
  await Deno.writeFile(join(folder, name), new Uint8Array(buffer));
}
