/** What a run folder keeps beside its records: data, snapshots, figures and the baselines' scores. */
import { basename, extname, join } from "node:path";
import { z } from "../deps/zod.ts";
import { Series } from "../series/mod.ts";
import { CisternError, parseJson, type Warn, writeAtomically } from "../support/mod.ts";
import {
  hashBytes,
  type LoggedRun,
  type RunRecord,
  type SweptRun,
  type TestOutput,
} from "./record.ts";
import { recordFiles } from "./store.ts";

/** The file at `path`, which is named by its hash, from the first folder that holds it intact. */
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

/** What a logged run brings beside its record. */
export interface Attachments {
  /** A snapshot. */
  model?: Uint8Array;
  forecast?: string;
  figures?: { name: string; svg: string }[];
}

/** Keeps the files of a logged run, and gives their names for its record. */
export async function keepAttachments(
  folder: string,
  { model, forecast, figures = [] }: Attachments,
): Promise<Pick<LoggedRun["logged"], "model" | "forecast" | "figures">> {
  const keepFile = async (extension: string, content: Uint8Array | string): Promise<string> => {
    const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
    const name = `${hashBytes(bytes)}.${extension}`;
    await keep(folder, `files/${name}`, bytes);
    return name;
  };
  return {
    model: model ? await keepFile("safetensors", model) : null,
    forecast: forecast ? await keepFile("json", forecast) : null,
    figures: await Promise.all(
      figures.map(async ({ name, svg }) => ({ name, file: await keepFile("svg", svg) })),
    ),
  };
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
  const values = { prediction: [...prediction.data], truth: [...truth.data], scale: [...scale] };
  return JSON.stringify({ columns: truth.columns, ...values });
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

/**
 * Data as it is hashed, kept and sent through the queue: a line of JSON with the column names,
 * padded to 8 bytes, then the rows as little-endian f64.
 */
export function encodeDataset({ columns, data }: Series): Uint8Array {
  const header = new TextEncoder().encode(JSON.stringify({ columns }));
  const start = Math.ceil((header.length + 1) / 8) * 8;
  // Shared memory reaches every Worker without a copy.
  const bytes = new Uint8Array(new SharedArrayBuffer(start + data.byteLength));
  bytes.fill(0x20, 0, start).set(header);
  bytes[start - 1] = 0x0a;
  new Float64Array(bytes.buffer, start).set(data);
  return bytes;
}

/** A view of encoded data, which must start at a multiple of 8 bytes in its buffer. */
export function decodeDataset(bytes: Uint8Array): Series {
  const start = bytes.indexOf(0x0a) + 1;
  const { columns } = JSON.parse(new TextDecoder().decode(bytes.slice(0, start)));
  const values = (bytes.length - start) / 8;
  return new Series(new Float64Array(bytes.buffer, bytes.byteOffset + start, values), columns);
}

/** How records name their data: "lorenz: 900 rows of x, y, z". */
export function describeData(origin: string, { steps, columns }: Series): string {
  const names = columns.length > 8 ? `${columns.length} columns` : columns.join(", ");
  return `${origin}: ${steps} rows of ${names}`;
}

/** The content of `baselines/PROBLEM.json`. */
const baselinesSchema = z.object({
  /** The hash of what they were scored with, beside the problem. */
  basis: z.string(),
  scores: z.array(
    z.object({ name: z.string(), figures: z.record(z.string(), z.number().nullable()) }),
  ),
});
type StoredBaselines = z.infer<typeof baselinesSchema>;
/** How a baseline did on the rows of a sweep, with the same figures as its runs have. */
export type BaselineScore = StoredBaselines["scores"][number];

const baselinesPath = (folder: string, problemId: string): string =>
  join(folder, "baselines", `${problemId}.json`);

/** The baselines of a problem from the first folder that has them. The next sweep mends damage. */
export async function findBaselines(
  folders: readonly string[],
  problemId: string,
): Promise<StoredBaselines | undefined> {
  for (const folder of folders) {
    const text = await Deno.readTextFile(baselinesPath(folder, problemId)).catch(() => "");
    const { data } = baselinesSchema.safeParse(parseJson(text));
    if (data) return data;
  }
}

export function keepBaselines(
  folder: string,
  problemId: string,
  stored: StoredBaselines,
): Promise<void> {
  return writeAtomically(baselinesPath(folder, problemId), `${JSON.stringify(stored)}\n`);
}
