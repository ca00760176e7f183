/** Records the runs of a sweep, of `tune` or of an experiment, with the state of the git repository. */
import { isGranted, loadPolars, OutputFolder, type Warn } from "../support/mod.ts";
import { checkValue, satisfying } from "../support/options.ts";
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
  const { stdout } = await new Deno.Command("git", { args: STATUS, cwd }).output();
  return new TextDecoder().decode(stdout);
}

/** The stamp of the repository around the spec or, failing that, around the working folder. */
async function gitStamp(specFolder?: string): Promise<GitStamp> {
  const folders = [specFolder, undefined];
  for (const folder of isGranted({ name: "run", command: "git" }) ? new Set(folders) : []) {
    const status = await gitStatus(folder).catch(() => "");
    const gitCommit = /^# branch\.oid ([0-9a-f]+)$/m.exec(status)?.[1];
    if (gitCommit) return { gitCommit, gitDirty: /^[^#\n]/m.test(status) };
  }
  return { gitCommit: null, gitDirty: null };
}

const FOLDER = satisfying("the path of a folder", (out) => typeof out === "string" && out !== "");

type Stamped = keyof GitStamp | "finishedAt";

/** A record before it is stamped. */
export type NewRecord =
  | Omit<SweptRun, Stamped> & { attachments?: undefined }
  | Omit<LoggedRun, Stamped> & { attachments?: Attachments };

/** Keeps runs in a run folder or, without one, only in memory. */
export class Recorder {
  /** What the folder held when it was opened, and what has been added. */
  runs: Runs = new Map();
  readonly #adding = new Set<Promise<unknown>>();
  #outputs?: OutputFolder;
  #writer?: RecordWriter;
  #stamp?: Promise<GitStamp>;

  constructor(
    readonly out: string | undefined,
    readonly warn: Warn,
    readonly specFolder?: string,
  ) {}

  /** Checks and reads the folder, which need not exist. No output may replace one of `inputs`. */
  async open(rules: { inputs?: string[]; force?: boolean } = {}): Promise<this> {
    if (this.out === undefined) return this;
    checkValue("out", this.out, FOLDER);
    this.#outputs = await OutputFolder.open(this.out, RUN_FOLDER_FILES, rules);
    // Only the results need Polars, but its absence should not wait for the last trial to show.
    await loadPolars();
    this.runs = await readRecords(this.out, this.warn);
    return this;
  }

  /** Has later runs look at the git repository again. Otherwise all have the state of the first. */
  restamp(): void {
    this.#stamp = undefined;
  }

  /** Gives the records, stamped, once they and their files are on disk. */
  add(entries: NewRecord[]): Promise<RunRecord[]> {
    const adding = this.#add(entries).finally(() => this.#adding.delete(adding));
    this.#adding.add(adding);
    return adding;
  }

  async #add(entries: NewRecord[]): Promise<RunRecord[]> {
    const { out } = this;
    if (out && !this.#stamp) await createFolder(out);
    const stamp = await (this.#stamp ??= gitStamp(this.specFolder));
    const records: RunRecord[] = [];
    for (const { attachments, ...entry } of entries) {
      // The files come first, so that a kill never leaves a record without them.
      const files = out && attachments && await keepAttachments(out, attachments);
      // Of two records of a run the later stands, so even a fast clock must tell them apart.
      const finishedAt = Math.max(Date.now(), (this.runs.get(entry.runId)?.finishedAt ?? 0) + 1);
      const logged = files && { logged: { ...entry.logged!, ...files } };
      records.push({ ...entry, ...logged, ...stamp, finishedAt } as RunRecord);
    }
    if (out) {
      await (this.#writer ??= new RecordWriter(out)).append(records).catch((error) => {
        // Its file may now end in half a line.
        this.#writer = undefined;
        throw error;
      });
    }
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
    if (this.#outputs) return await writeOutputs(this.#outputs, { ...options, warn: this.warn });
    options.signal?.throwIfAborted();
    return options.choose?.(this.runs) ?? [];
  }
}
