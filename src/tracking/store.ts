/**
 * The run folder. Each process appends to a file of its own under `records/`, so writers need no
 * lock, and a kill can tear only the last line of a file that nobody will append to again.
 */
import { join } from "node:path";
import {
  cannot,
  CisternError,
  counted,
  parseJson,
  show,
  unlessUnsupported,
  type Warn,
  writeAll,
} from "../support/mod.ts";
import {
  ANNOTATED,
  canonicalJson,
  FORMAT_VERSION,
  isRecord,
  type RunRecord,
  type SweptRun,
} from "./record.ts";

/** Runs by id. */
export type Runs = Map<string, RunRecord>;

const standingOf = ({ status }: RunRecord): number =>
  status === "pruned" ? 0 : status === "failed" ? 1 : 2;

/**
 * Which of two outcomes of one run stands. One that ended beats a failure, and a failure one that was
 * pruned. Of two that ended the earlier stands, unless the later was made for further metrics.
 */
function settleOutcome(held: RunRecord, record: RunRecord): RunRecord {
  const lead = standingOf(held) - standingOf(record);
  if (lead !== 0 || held.finishedAt === record.finishedAt) return lead < 0 ? record : held;
  const [earlier, later] = held.finishedAt < record.finishedAt ? [held, record] : [record, held];
  if (standingOf(held) < 2) return later;
  if (!later.goals) return earlier;
  if (Object.keys(earlier.goals ?? {}).every((name) => name in later.goals!)) return later;
  const both = (["metrics", "goals", "scorers"] as const)
    .map((part) => [part, { ...(earlier as SweptRun)[part], ...(later as SweptRun)[part] }]);
  return { ...later, ...Object.fromEntries(both) };
}

/**
 * What two records of one run come to; `held` itself if the other adds nothing. The latest note and
 * the latest tags stand, whichever record has them, so no writer undoes the work of another.
 */
export function settle(held: RunRecord | undefined, record: RunRecord): RunRecord {
  if (!held) return record;
  let settled = settleOutcome(held, record);
  for (const name of ANNOTATED) {
    const [latest] = [settled, held, record].flatMap(({ annotations }) => annotations?.[name] ?? [])
      // Changes of the same millisecond need an order on which all readers agree.
      .sort((a, b) =>
        b.at - a.at ||
        Number(canonicalJson(a) < canonicalJson(b)) - Number(canonicalJson(a) > canonicalJson(b))
      );
    if (latest === settled.annotations?.[name]) continue;
    settled = { ...settled, annotations: { ...settled.annotations, [name]: latest } };
  }
  return settled;
}

export async function recordFiles(folder: string): Promise<string[]> {
  const records = join(folder, "records");
  try {
    const names = (await Array.fromAsync(Deno.readDir(records))).map(({ name }) => name);
    return names.filter((name) => /^[^.].*\.jsonl$/.test(name)).sort()
      .map((name) => join(records, name));
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    return cannot(`read the runs in ${folder}`)(error);
  }
}

function parseRecord(line: string, path: string): RunRecord | undefined {
  const value = parseJson(line) as { formatVersion: number };
  if (value?.formatVersion > FORMAT_VERSION) {
    throw new CisternError(
      `${path} has format version ${value.formatVersion}, and this Cistern reads up to ` +
        `${FORMAT_VERSION}. Update Cistern.`,
    );
  }
  return isRecord(value) ? value : undefined;
}

/** The bytes of a file from `offset` on. */
async function readFrom(path: string, offset: number): Promise<Uint8Array> {
  const file = await Deno.open(path);
  await file.seek(offset, Deno.SeekMode.Start);
  return await new Response(file.readable).bytes();
}

/** Gathers the runs of folders. Each further reading takes only what has been appended since. */
export class RecordReader {
  readonly runs: Runs = new Map();
  /** How far each file has been read, in bytes and in lines. */
  readonly #read = new Map<string, [bytes: number, lines: number]>();

  constructor(readonly warn: Warn) {}

  /** Whether any run is new or has changed. A folder that does not exist has none. */
  async read(folders: readonly string[]): Promise<boolean> {
    const paths = (await Promise.all(folders.map(recordFiles))).flat();
    const present = new Set(paths);
    let changed = this.#read.keys().some((path) => !present.has(path));
    if (changed) { for (const known of [this.runs, this.#read]) known.clear(); }
    for (const path of paths) changed = await this.#readFile(path) || changed;
    return changed;
  }

  async #readFile(path: string): Promise<boolean> {
    const [offset, linesBefore] = this.#read.get(path) ?? [0, 0];
    const bytes = await readFrom(path, offset).catch(cannot(`read ${path}`));
    const decoder = new TextDecoder();
    const damaged: number[] = [];
    let [start, lines, changed] = [0, linesBefore, false];
    while (start < bytes.length) {
      const end = bytes.indexOf(0x0a, start);
      const line = decoder.decode(bytes.subarray(start, end < 0 ? undefined : end));
      const record = parseRecord(line, path);
      if (record) {
        const held = this.runs.get(record.runId);
        const settled = settle(held, record);
        this.runs.set(record.runId, settled);
        changed ||= settled !== held;
      }
      // An unfinished last line is a write that is under way or was killed, and is no damage.
      if (end < 0) break;
      lines++;
      if (!record && line.trim()) damaged.push(lines);
      start = end + 1;
    }
    this.#read.set(path, [offset + start, lines]);
    if (damaged.length > 0) {
      this.warn(
        `Skipped ${counted(damaged.length, "damaged record")} in ${path}, the first on line ` +
          `${damaged[0]}. Resuming a sweep runs its own again.`,
      );
    }
    return changed;
  }
}

/** Every run in some folders, once each. A folder that does not exist has none. */
export async function readRecords(folders: string | readonly string[], warn: Warn): Promise<Runs> {
  const reader = new RecordReader(warn);
  await reader.read([folders].flat());
  return reader.runs;
}

/** Whether a sweep or an experiment has written to `folder`. */
async function isRunFolder(folder: string): Promise<boolean> {
  return (await Deno.stat(join(folder, "records")).catch(() => null))?.isDirectory === true;
}

/** `folder` if it is a run folder, and otherwise the run folders in it. */
export async function runFoldersAt(folder: string): Promise<string[]> {
  if (await isRunFolder(folder)) return [folder];
  const found: string[] = [];
  for (const { name } of await Array.fromAsync(Deno.readDir(folder)).catch(() => [])) {
    if (await isRunFolder(join(folder, name))) found.push(join(folder, name));
  }
  return found.sort();
}

/** Every run in some run folders, of which there must be at least one. */
export async function readFolders(folders: readonly string[], warn: Warn): Promise<Runs> {
  for (const folder of folders) {
    if (await isRunFolder(folder)) continue;
    throw new CisternError(
      `${folder} is not a run folder. Give the folder of a sweep or an experiment.`,
    );
  }
  const runs = await readRecords(folders, warn);
  if (runs.size === 0) throw new CisternError(`There are no runs in ${folders.join(", ")} yet`);
  return runs;
}

/** The one run whose id starts with `id`. */
export function findRun(runs: Runs, id: string): RunRecord {
  const found = [...runs.values()].filter(({ runId }) => runId.startsWith(id));
  if (found.length === 1) return found[0];
  if (found.length === 0) throw new CisternError(`There is no run ${show(id)}`);
  throw new CisternError(
    `${found.length} runs have an id that starts ${show(id)}. Give more of it.`,
  );
}

/** Makes `folder` a run folder, if it is not one already. */
export async function createFolder(folder: string): Promise<void> {
  await Deno.mkdir(join(folder, "records"), { recursive: true })
    .catch(cannot(`make the run folder ${folder}`));
}

/** Appends records to a new file of a run folder. After one failure it takes no more. */
export class RecordWriter {
  readonly #folder: string;
  readonly #name = `${crypto.randomUUID()}.jsonl`;
  #isNew = true;
  #waiting: RunRecord[] = [];
  #written: Promise<void> = Promise.resolve();

  constructor(folder: string) {
    this.#folder = join(folder, "records");
  }

  /** Resolves once the records are on disk. Those that arrive during a write share the next one. */
  append(records: readonly RunRecord[]): Promise<void> {
    for (const record of records) this.#waiting.push(record);
    const fail = cannot(`record runs in ${this.#folder}`);
    return this.#written = this.#written.then(() => this.#flush().catch(fail));
  }

  async #flush(): Promise<void> {
    const path = join(this.#folder, this.#name);
    while (this.#waiting.length > 0) {
      const lines = this.#waiting.splice(0, 4096).map((record) => `${JSON.stringify(record)}\n`);
      using file = await Deno.open(path, { append: true, create: true });
      await writeAll(file, new TextEncoder().encode(lines.join("")));
      await file.syncData().catch(unlessUnsupported);
      if (!this.#isNew) continue;
      this.#isNew = false;
      // A power cut must not lose the file's name either. Windows cannot sync a folder.
      using folder = await Deno.open(this.#folder).catch(() => null);
      await folder?.sync().catch(() => {});
    }
  }
}

/** Waits for the sole right to rebuild a folder's outputs, which ends with the process at latest. */
export async function lockFolder(folder: string): Promise<Disposable> {
  const file = await Deno.open(join(folder, ".lock"), { write: true, create: true })
    .catch(cannot(`write in ${folder}`));
  // Some cluster file systems have no locks. Each output is still replaced in one step.
  await file.lock(true).catch(() => {});
  return file;
}
