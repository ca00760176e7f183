/** The files that are rebuilt from a folder's records. */
import { dirname, join } from "node:path";
import {
  CisternError,
  isSnapshotFile,
  OutputFolder,
  peek,
  type Recognizer,
  type Warn,
} from "../support/mod.ts";
import { recordColumns, runsFrame } from "./columns.ts";
import { copyFiles, findBaselines, forecastOf, keepBaselines, snapshotOf } from "./files.ts";
import { rankSettings } from "./ranking.ts";
import {
  baselinesId,
  byProblem,
  type Replayer,
  type RunRecord,
  type TestOutput,
} from "./record.ts";
import { partOf, renderReport } from "./report.ts";
import {
  createFolder,
  lockFolder,
  readRecords,
  recordFiles,
  RecordWriter,
  type Runs,
  settle,
} from "./store.ts";

/** How outputs are written. */
export interface OutputOptions {
  /** The runs, on one problem, whose best model is saved. Default: those of the latest problem. */
  choose?(all: Runs): RunRecord[];
  /** What the report says first, if the work is unfinished. */
  notice?: string;
  replay: Replayer;
  warn: Warn;
  /** Once it aborts, the table and the report are written without training the model. */
  signal?: AbortSignal;
}

/** A run's snapshot, null if it has none, and its first forecast. */
async function rebuild(
  folder: string,
  record: RunRecord,
  { replay, warn, signal }: OutputOptions,
): Promise<{ bytes: Uint8Array | null; example?: TestOutput }> {
  if (record.logged) {
    const { model } = record.logged;
    const bytes = model ? await snapshotOf(record, [folder]) : null;
    const isOwn = model && await isSnapshotFile(join(folder, "files", model));
    return { bytes: isOwn ? bytes : null, example: await forecastOf(record, [folder]) };
  }
  const best = await replay(record, [folder], signal);
  if (!best.identical) {
    warn(
      `The saved model scores differently from run ${record.runId}, which was made with Cistern ${record.version} on ${record.backend}.`,
    );
  }
  return { bytes: await best.model.toBytes(), example: best };
}

/**
 * Writes `runs.parquet` and the report from every record in the folder, and the best model of the
 * chosen runs, which it returns. After an abort it still writes what it can, and then throws.
 */
export async function writeOutputs(
  folder: OutputFolder,
  options: OutputOptions,
): Promise<RunRecord[]> {
  const { choose = (all) => byProblem(all.values())[0] ?? [], notice, warn, signal } = options;
  // Records are read under the lock, so the last sweep to finish writes what all have recorded.
  using _lock = await lockFolder(folder.path);
  const all = await readRecords(folder.path, warn);
  const files: Record<string, Uint8Array | string | null> = {
    "runs.parquet": (await runsFrame([...all.values()])).writeParquet({ compression: "zstd" }),
  };
  const chosen = choose(all);
  if (chosen.length > 0) {
    const [first] = rankSettings(recordColumns(chosen));
    const record = first.ok && !first.pruned ? chosen[first.rows[0]] : undefined;
    const best = record && await rebuild(folder.path, record, options).catch((error) => {
      if (signal?.aborted) return undefined;
      if (!(error instanceof CisternError)) throw error;
      warn(
        `The best model was not saved, so any best.safetensors is an earlier one. ${error.message}`,
      );
    });
    // An earlier sweep's model must not pass for that of one with none. It can still be replayed.
    if (best || !(record || signal?.aborted)) files["best.safetensors"] = best?.bytes ?? null;
    for (const run of chosen) all.set(run.runId, run);
    const isChosen = ([{ problemId }]: RunRecord[]): number =>
      Number(problemId === first.problemId);
    const parts = [];
    for (const runs of byProblem(all.values()).sort((a, b) => isChosen(b) - isChosen(a))) {
      const { scores: baselines } = await findBaselines([folder.path], runs[0].problemId) ?? {};
      const saved = best?.example && { ...best.example, runId: record!.runId };
      parts.push(partOf(runs, { baselines, ...isChosen(runs) && { metric: first.metric, saved } }));
    }
    files["report.html"] = await renderReport(parts, notice);
  }
  await folder.write(files);
  signal?.throwIfAborted();
  return chosen;
}

/** Adds to `target` the runs that it lacks, with their files from `folders`. Returns how many. */
export async function mergeFolders(
  runs: Runs,
  folders: string[],
  target: string,
  { force, ...options }: OutputOptions & { force?: boolean },
): Promise<number> {
  const { warn } = options;
  const outputs = await OutputFolder.open(target, RUN_FOLDER_FILES, { force });
  const held = await readRecords(target, warn);
  const fresh = [...runs.values()].filter((record) => {
    const other = held.get(record.runId);
    return settle(other, record) !== other;
  });
  await createFolder(target);
  await copyFiles(fresh, folders, target, warn);
  for (const problemId of new Set(fresh.map(baselinesId))) {
    const baselines = await findBaselines(folders, problemId);
    if (baselines) await keepBaselines(target, problemId, baselines);
  }
  await new RecordWriter(target).append(fresh);
  await writeOutputs(outputs, options);
  return fresh.length;
}

/** The end of a Parquet file names its columns. */
async function isTable(path: string): Promise<boolean> {
  const footer = await peek(path, -(1 << 20));
  return footer.endsWith("PAR1") &&
    ["settingId", "problemId", "dataHash"].every((name) => footer.includes(name));
}

/** Cistern 0.1 named no generator, so its reports are known by their policy and first paragraph. */
async function isReport(path: string): Promise<boolean> {
  const page = await peek(path, 1 << 16);
  return page.includes('<meta name="generator" content="Cistern">') ||
    (page.includes(`"default-src 'none'; style-src 'unsafe-inline'; img-src data:">\n<title>`) &&
      page.includes('</h1>\n<p class="lead">'));
}

/** A user's own snapshot could have this name too, so a sweep must have been at work beside it. */
async function isBestModel(path: string): Promise<boolean> {
  const folder = dirname(path);
  const hasRecords = (await recordFiles(folder)).some((file) => /[0-9a-f-]{36}\.jsonl$/.test(file));
  return await isSnapshotFile(path) && (hasRecords || await isTable(join(folder, "runs.parquet")));
}

/** Tells those files from a user's of the same names, by their content. */
export const RUN_FOLDER_FILES: Record<string, Recognizer> = {
  "runs.parquet": isTable,
  "best.safetensors": isBestModel,
  "report.html": isReport,
};
