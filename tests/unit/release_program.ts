/** Calls as the releases allowed them to be written. release_test.ts checks its types, and runs it. */
import { fromBytes, load, type Model } from "../../mod.ts";

const paths = ["esn", "ensemble"]
  .map((name) => `${Deno.args[0]}/96864b3/snapshots/${name}.safetensors`);
const kinds = (models: Model[]): string => models.map(({ kind }) => kind).join();

console.log(kinds(await Promise.all(paths.map(load))));
console.log(kinds(await Promise.all(paths.map((path) => Deno.readFileSync(path)).map(fromBytes))));
