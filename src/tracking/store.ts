/**
 * The run folder. Each process appends to a file of its own under `records/`, so writers need no
 * lock, and a kill can tear only the last line of a file that nobody will append to again.
 */
import { join } from "node:path";
import {
  CisternError,
  counted,
  messageOf,
  unlessUnsupported,
  type Warn,
  writeAll,
  writeAtomically,
} from "../support/mod.ts";
import { hashBytes } from "./identity.ts";
import { FORMAT_VERSION, isRecord, type RunRecord } from "./record.ts";

/** Runs by id. */
export type Runs = Map<string, RunRecord>;

function keepRecord(runs: Runs, record: RunRecord): void {
  const held = runs.get(record.runId);
  if (!held || supersedes(record, held)) runs.set(record.runId, record);
}

/** Of two records of one run, the earlier stands, unless it is a failure. */
export function supersedes(record: RunRecord, held: RunRecord): boolean {
  if (record.status === "failed") {
    return held.status === "failed" && record.finishedAt > held.finishedAt;
  }
  return held.status === "failed" || record.finishedAt < held.finishedAt;
}

export async function recordFiles(folder: string): Promise<string[]> {
  const records = join(folder, "records");
  try {
    const names = (await Array.fromAsync(Deno.readDir(records))).map(({ name }) => name);
    return names.filter((name) => /^[^.].*\.jsonl$/.test(name)).sort()
      .map((name) => join(records, name));
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw new CisternError(`Cannot read the runs in ${folder}: ${messageOf(error)}`);
  }
}

function parseRecord(line: string, path: string): RunRecord | undefined {
  let value;
  try {
    value = JSON.parse(line);
  } catch {
    return undefined;
  }
  if (value?.formatVersion > FORMAT_VERSION) {
    throw new CisternError(
      `${path} has format version ${value.formatVersion}, and this Cistern reads up to ` +
        `${FORMAT_VERSION}. Update Cistern.`,
    );
  }
  return isRecord(value) ? value : undefined;
}

async function readRecordFile(path: string, runs: Runs, warn: Warn): Promise<void> {
  const bytes = await Deno.readFile(path).catch((error) => {
    throw new CisternError(`Cannot read ${path}: ${messageOf(error)}`);
  });
  const decoder = new TextDecoder();
  const damaged: number[] = [];
  for (let start = 0, number = 1; start < bytes.length; number++) {
    const end = bytes.indexOf(0x0a, start);
    const line = decoder.decode(bytes.subarray(start, end < 0 ? undefined : end));
    const record = parseRecord(line, path);
    if (record) keepRecord(runs, record);
    // An unfinished last line is a write that is under way or was killed, and is no damage.
    else if (end >= 0 && line.trim()) damaged.push(number);
    start = end < 0 ? bytes.length : end + 1;
  }
  if (damaged.length === 0) return;
  warn(
    `Skipped ${counted(damaged.length, "damaged record")} in ${path}, the first on line ` +
      `${damaged[0]}. Resuming the sweep runs them again.`,
  );
}

/** Every run in a folder, once each. A folder that does not exist has none. */
export async function readRecords(folder: string, warn: Warn): Promise<Runs> {
  const runs: Runs = new Map();
  for (const path of await recordFiles(folder)) await readRecordFile(path, runs, warn);
  return runs;
}

/** Whether a sweep has written to `folder`. */
export async function isRunFolder(folder: string): Promise<boolean> {
  return (await Deno.stat(join(folder, "records")).catch(() => null))?.isDirectory === true;
}

/** Every run in some run folders, of which there must be at least one. */
export async function readFolders(folders: readonly string[], warn: Warn): Promise<Runs> {
  const runs: Runs = new Map();
  for (const folder of folders) {
    if (!await isRunFolder(folder)) {
      throw new CisternError(`${folder} is not a run folder. Give the folder that a sweep wrote.`);
    }
    for (const path of await recordFiles(folder)) await readRecordFile(path, runs, warn);
  }
  if (runs.size === 0) throw new CisternError(`There are no runs in ${folders.join(", ")} yet`);
  return runs;
}

/** Makes `folder` a run folder, if it is not one already. */
export async function createFolder(folder: string): Promise<void> {
  await Deno.mkdir(join(folder, "records"), { recursive: true }).catch((error) => {
    throw new CisternError(`Cannot make the run folder ${folder}: ${messageOf(error)}`);
  });
}

/** Appends records to a new file of a run folder. */
export class RecordWriter {
  readonly #folder: string;
  #file?: Deno.FsFile;
  #waiting: RunRecord[] = [];
  #written: Promise<void> = Promise.resolve();

  constructor(folder: string) {
    this.#folder = join(folder, "records");
  }

  /** Resolves once the records are on disk. Those that arrive during a write share the next one. */
  append(records: readonly RunRecord[]): Promise<void> {
    for (const record of records) this.#waiting.push(record);
    return this.#written = this.#written.then(() => this.#flush());
  }

  async #flush(): Promise<void> {
    try {
      while (this.#waiting.length > 0) {
        const lines = this.#waiting.splice(0, 4096).map((record) => `${JSON.stringify(record)}\n`);
        const bytes = new TextEncoder().encode(lines.join(""));
        const file = this.#file ??= await this.#create();
        await writeAll(file, bytes);
        await file.syncData().catch(unlessUnsupported);
      }
    } catch (error) {
      throw new CisternError(`Cannot record runs in ${this.#folder}: ${messageOf(error)}`);
    }
  }

  async #create(): Promise<Deno.FsFile> {
    const path = join(this.#folder, `${crypto.randomUUID()}.jsonl`);
    const file = await Deno.open(path, { append: true, createNew: true });
    // A power cut must not lose the file's name either. Windows cannot sync a folder.
    using folder = await Deno.open(this.#folder).catch(() => null);
    await folder?.sync().catch(() => {});
    return file;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    // Whoever appended has already been told of a failure.
    await this.#written.catch(() => {});
    this.#file?.close();
  }
}

const dataPath = (folder: string, hash: string): string => join(folder, "data", `${hash}.bin`);

/** The encoded data with this hash from the first folder that holds it intact, if any does. */
export async function findData(
  folders: readonly string[],
  hash: string,
): Promise<Uint8Array | undefined> {
  for (const folder of folders) {
    const bytes = await Deno.readFile(dataPath(folder, hash)).catch(() => undefined);
    if (bytes && hashBytes(bytes) === hash) return bytes;
  }
}

/** The records and the copies of data in a folder, from which all else is rebuilt. */
export async function storedFiles(folder: string): Promise<string[]> {
  const entries = await Array.fromAsync(Deno.readDir(join(folder, "data"))).catch(() => []);
  const copies = entries.filter(({ name }) => name.endsWith(".bin"));
  return [...await recordFiles(folder), ...copies.map(({ name }) => join(folder, "data", name))];
}

/** Keeps a copy of the data, so that runs can be replayed when their source has changed. */
export async function keepData(folder: string, hash: string, bytes: Uint8Array): Promise<void> {
  if (!await findData([folder], hash)) await writeAtomically(dataPath(folder, hash), bytes.slice());
}

/** Waits for the sole right to rebuild a folder's outputs, which ends with the process at latest. */
export async function lockFolder(folder: string): Promise<Disposable> {
  const file = await Deno.open(join(folder, ".lock"), { write: true, create: true })
    .catch((error) => {
      throw new CisternError(`Cannot write in ${folder}: ${messageOf(error)}`);
    });
  // Some cluster file systems have no locks. Each output is still replaced in one step.
  await file.lock(true).catch(() => {});
  return file;
}
