/** The files that runs were made from, which `--csv` and `--save` must not replace. */
import { basename, dirname, join } from "node:path";
import { peek } from "../../support/mod.ts";
import { readSpec } from "../../sweeps/mod.ts";
import { type Runs, storedFiles } from "../../tracking/mod.ts";
import { callerPath } from "../command.ts";

const MOST_SPEC_BYTES = 1e7;

async function isSpec(path: string): Promise<boolean> {
  const info = await Deno.stat(path).catch(() => null);
  if (!info?.isFile || info.size > MOST_SPEC_BYTES) return false;
  return await readSpec(path, () => {}).then(() => true, () => false);
}

/** Those that `target` could be. A record has its data file's name, but not that file's folder. */
export async function inputsNear(target: string, runs: Runs, folders: string[]): Promise<string[]> {
  const stored = (await Promise.all(folders.map(storedFiles))).flat();
  if ((await peek(target)).startsWith("runId,status,")) return stored;
  const real = await Deno.realPath(target).catch(() => target);
  const sources = new Set(runs.values().map(({ source }) => source));
  const names = [...sources].map((source) => basename(source.replace(/: \d+ rows of .*/s, "")));
  const places = [dirname(target), dirname(real), callerPath("."), ...folders];
  const data = places.flatMap((place) => names.map((name) => join(place, name)));
  return [...stored, ...data, ...await isSpec(target) ? [target] : []];
}
