/** Records the runs of one call of `sweep` or `tune`, with the state of the git repository. */
import {
  CisternError,
  isGranted,
  loadPolars,
  OutputFolder,
  show,
  type Warn,
} from "../support/mod.ts";
import { type Attachments, keepAttachments } from "./files.ts";
import { type OutputOptions, RUN_FOLDER_FILES, writeOutputs } from "./outputs.ts";
import type { LoggedRun, RunRecord, SweptRun } from "./record.ts";
import { createFolder, readRecords, RecordWriter, type Runs, settle } from "./store.ts";

/** The state of a git repository; nulls where there is none, or git may not be run. */
interface GitStamp {
  gitCommit: string | null;
  /** Whether a tracked file differs from that commit. */
  gitDirty: boolean | null;
}

const STATUS = ["--no-optional-locks", "status", "--porcelain=v2", "--branch", "-uno"];

async function gitStatus(cwd?: string): Promise<string> {
  try {
    const { stdout } = await new Deno.Command("git", { args: STATUS, cwd }).output();
    return new TextDecoder().decode(stdout);
  } catch {
    return "";
  }
}

/** The stamp of the repository around the spec or, failing that, around the working folder. */
export async function gitStamp(specFolder?: string): Promise<GitStamp> {
  const folders = [specFolder, undefined];
  for (const folder of isGranted({ name: "run", command: "git" }) ? new Set(folders) : []) {
    const status = await gitStatus(folder);
    const gitCommit = /^# branch\.oid ([0-9a-f]+)$/m.exec(status)?.[1];
    if (gitCommit) return { gitCommit, gitDirty: /^[^#\n]/m.test(status) };
  }
  return { gitCommit: null, gitDirty: null };
}

type Stamped = keyof GitStamp | "finishedAt";

/** A record before it is stamped. */
export type NewRecord =
  | Omit<SweptRun, Stamped> & { attachments?: undefined }
  | Omit<LoggedRun, Stamped> & { attachments?: Attachments };

/** How a run folder is opened. */
interface RecorderOptions {
  warn: Warn;
  /** The files that no output may replace, unless `force` is set. */
  inputs?: string[];
  force?: boolean;
  specFolder?: string;
}

/** Keeps runs in a run folder or, without one, only in memory. */
export class Recorder {
  /** What the folder held, and what has been added. */
  readonly runs: Runs;
  readonly #options: RecorderOptions;
  readonly #folder?: OutputFolder;
  readonly #writer?: RecordWriter;
  readonly #adding = new Set<Promise<unknown>>();
  #stamp?: Promise<GitStamp>;

  private constructor(runs: Runs, options: RecorderOptions, folder?: OutputFolder) {
    [this.runs, this.#options, this.#folder] = [runs, options, folder];
    this.#writer = folder && new RecordWriter(folder.path);
  }

  /** Checks and reads the folder, which need not exist. Nothing is written. */
  static async open(out: string | undefined, options: RecorderOptions): Promise<Recorder> {
    if (out === undefined) return new Recorder(new Map(), options);
    if (typeof out !== "string" || out === "") {
      throw new CisternError(`out must be the path of a folder, got ${show(out)}`);
    }
    const { inputs, force, warn } = options;
    const folder = await OutputFolder.open(out, RUN_FOLDER_FILES, { inputs, force });
    // Only the results need Polars, but its absence should not wait for the last trial to show.
    await loadPolars();
    return new Recorder(await readRecords(out, warn), options, folder);
  }

  /** Gives the records, stamped, once they and their files are on disk. */
  add(entries: NewRecord[]): Promise<RunRecord[]> {
    const adding = this.#add(entries).finally(() => this.#adding.delete(adding));
    this.#adding.add(adding);
    return adding;
  }

  async #add(entries: NewRecord[]): Promise<RunRecord[]> {
    const out = this.#folder?.path;
    if (out && !this.#stamp) await createFolder(out);
    const stamp = await (this.#stamp ??= gitStamp(this.#options.specFolder));
    const records: RunRecord[] = [];
    for (const { attachments, ...entry } of entries) {
      // The files come first, so that a kill never leaves a record without them.
      const files = out && attachments && await keepAttachments(out, attachments);
      // Of two records of a run the later stands, so even a fast clock must tell them apart.
      const finishedAt = Math.max(Date.now(), (this.runs.get(entry.runId)?.finishedAt ?? 0) + 1);
      const logged = files && { logged: { ...entry.logged!, ...files } };
      records.push({ ...entry, ...logged, ...stamp, finishedAt } as RunRecord);
    }
    await this.#writer?.append(records);
    for (const record of records) {
      this.runs.set(record.runId, settle(this.runs.get(record.runId), record));
    }
    return records;
  }

  /** Waits for the records under way. Whoever added them is told of any failure. */
  async flush(): Promise<void> {
    await Promise.allSettled(this.#adding);
  }

  /** Writes the folder's table, best model and report. After an abort it does so, and throws. */
  async finish(options: Omit<OutputOptions, "warn">): Promise<RunRecord[]> {
    if (this.#folder) {
      return await writeOutputs(this.#folder, { ...options, warn: this.#options.warn });
    }
    options.signal?.throwIfAborted();
    return options.choose?.(this.runs) ?? [];
  }
}
