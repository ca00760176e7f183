/** What a run folder keeps beside its records. Each file is named by the hash of its content. */
import { basename, extname, join } from "node:path";
import { Series } from "../series/mod.ts";
import { CisternError, type Warn, writeAtomically } from "../support/mod.ts";
import { hashBytes } from "./identity.ts";
import type { LoggedRun, RunRecord, SweptRun, TestOutput } from "./record.ts";
import { recordFiles } from "./store.ts";

/** The file at `path` in the first folder that holds it intact, if any does. */
async function find(folders: readonly string[], path: string): Promise<Uint8Array | undefined> {
  for (const folder of folders) {
    const bytes = await Deno.readFile(join(folder, path)).catch(() => undefined);
    if (bytes && hashBytes(bytes) === basename(path, extname(path))) return bytes;
  }
}

async function keep(folder: string, path: string, bytes: Uint8Array): Promise<void> {
  if (!await find([folder], path)) await writeAtomically(join(folder, path), bytes.slice());
}

async function need(folders: readonly string[], path: string, advice = ""): Promise<Uint8Array> {
  const bytes = await find(folders, path);
  if (bytes) return bytes;
  throw new CisternError(`${path} is missing or damaged in ${folders.join(", ")}.${advice}`);
}

const dataPath = (hash: string): string => `data/${hash}.bin`;

/** Keeps a copy of a sweep's data, so that runs can be replayed when their source has changed. */
export function keepData(folder: string, hash: string, bytes: Uint8Array): Promise<void> {
  return keep(folder, dataPath(hash), bytes);
}

/** The copy of a run's data that one of `folders` holds. */
export function dataOf({ config }: SweptRun, folders: readonly string[]): Promise<Uint8Array> {
  const advice = " Running the sweep again on that folder restores it.";
  return need(folders, dataPath(config.problem.data), advice);
}

/** Keeps a file of a logged run, and gives the name for its record. */
export async function keepFile(
  folder: string,
  extension: string,
  content: Uint8Array | string,
): Promise<string> {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  const name = `${hashBytes(bytes)}.${extension}`;
  await keep(folder, `files/${name}`, bytes);
  return name;
}

/** A file that a logged run names. */
export function fileOf(name: string, folders: readonly string[]): Promise<Uint8Array> {
  return need(folders, `files/${name}`);
}

/** The snapshot that was logged with a run. */
export async function snapshotOf(run: LoggedRun, folders: readonly string[]): Promise<Uint8Array> {
  if (run.logged.model) return await fileOf(run.logged.model, folders);
  throw new CisternError(
    `Run ${run.runId} has no snapshot. The column "options" of readRuns has any model's options.`,
  );
}

export function encodeForecast({ prediction, truth, scale }: TestOutput): string {
  const [forecast, actual] = [prediction, truth].map(({ data }) => [...data]);
  return JSON.stringify({
    columns: truth.columns,
    prediction: forecast,
    truth: actual,
    scale: [...scale],
  });
}

/** The first forecast of a logged run's backtest, if it had one. */
export async function forecastOf(
  { logged }: LoggedRun,
  folders: readonly string[],
): Promise<TestOutput | undefined> {
  if (!logged.forecast) return undefined;
  const stored = JSON.parse(new TextDecoder().decode(await fileOf(logged.forecast, folders)));
  const [prediction, truth] = [stored.prediction, stored.truth]
    .map((values) => seriesFromJson(values, stored.columns));
  return { prediction, truth, scale: Float64Array.from(stored.scale) };
}

/** Rows from values that JSON has carried, in which NaN became null. */
export function seriesFromJson(values: (number | null)[], columns: readonly string[]): Series {
  return new Series(Float64Array.from(values, (value) => value ?? NaN), columns);
}

function pathsOf(record: RunRecord): string[] {
  if (!record.logged) return [dataPath(record.config.problem.data)];
  const { model, forecast, figures } = record.logged;
  return [model, forecast, ...figures.map(({ file }) => file)].filter((name) => name !== null)
    .map((name) => `files/${name}`);
}

/** Copies to `target` the files that `records` name. */
export async function copyFiles(
  records: readonly RunRecord[],
  folders: readonly string[],
  target: string,
  warn: Warn,
): Promise<void> {
  for (const path of new Set(records.flatMap(pathsOf))) {
    const bytes = await need([...folders, target], path).catch(({ message }) => warn(message));
    if (bytes) await keep(target, path, bytes);
  }
}

/** All in a folder that cannot be rebuilt. */
export async function storedFiles(folder: string): Promise<string[]> {
  const paths = await recordFiles(folder);
  for (const part of ["data", "files", "baselines"]) {
    const entries = await Array.fromAsync(Deno.readDir(join(folder, part))).catch(() => []);
    const own = entries.filter(({ name }) => /^[0-9a-f]{20}\./.test(name));
    for (const { name } of own) paths.push(join(folder, part, name));
  }
  return paths;
}
