/** The files that are rebuilt from a folder's records. */
import { CisternError, OutputFolder, type Warn } from "../support/mod.ts";
import {
  bestFirst,
  createFolder,
  type DataFrame,
  keepData,
  lockFolder,
  readRecords,
  RecordWriter,
  renderReport,
  reportOf,
  RUN_FOLDER_FILES,
  type RunRecord,
  type Runs,
  runsFrame,
  summarizeRuns,
  summaryRows,
  supersedes,
} from "../tracking/mod.ts";
import { dataOf, type Replay, replay } from "./replay.ts";

/** The `ok` run of the first-ranked setting that did best on the validation rows. */
async function bestRun(runs: DataFrame): Promise<string | undefined> {
  const [setting] = summaryRows(await summarizeRuns(runs));
  if (!setting?.ok) return undefined;
  return bestFirst(runs, setting.metric).select("runId", "settingId", "status").toRecords()
    .find(({ settingId, status }) => settingId === setting.settingId && status === "ok")!
    .runId as string;
}

/** Trains the best run again, unless that fails or `signal` stops it. */
async function rebuild(
  folder: string,
  record: RunRecord,
  warn: Warn,
  signal?: AbortSignal,
): Promise<Replay | undefined> {
  try {
    const best = await replay(record, await dataOf(record, [folder]), signal);
    if (!best.identical) {
      warn(
        `The saved model scores differently from run ${record.runId}, which was made with Cistern ${record.version} on ${record.backend}.`,
      );
    }
    return best;
  } catch (error) {
    if (signal?.aborted) return undefined;
    if (!(error instanceof CisternError)) throw error;
    warn(
      `The best model was not saved, so any best.safetensors is an earlier one. ${error.message}`,
    );
  }
}

/**
 * Writes `runs.parquet` from every record in the folder, and the best model and the report from
 * those that `choose` picks, which must share one problem. Returns the chosen runs. Once `signal`
 * aborts, it writes the table and the report without training the model, and then throws.
 */
export async function writeOutputs(
  folder: OutputFolder,
  choose: (all: Runs) => RunRecord[],
  warn: Warn,
  signal?: AbortSignal,
): Promise<DataFrame> {
  // Records are read under the lock, so the last sweep to finish writes what all have recorded.
  using _lock = await lockFolder(folder.path);
  const all = await readRecords(folder.path, warn);
  const files: Record<string, Uint8Array | string | null> = {
    "runs.parquet": (await runsFrame([...all.values()])).writeParquet({ compression: "zstd" }),
  };
  const chosen = choose(all);
  const runs = await runsFrame(chosen);
  if (chosen.length > 0) {
    const bestId = await bestRun(runs);
    const best = bestId ? await rebuild(folder.path, all.get(bestId)!, warn, signal) : undefined;
    if (best) files["best.safetensors"] = await best.model.toBytes();
    // An earlier sweep's model must not pass for that of one with none. It can still be replayed.
    if (!bestId && !signal?.aborted) files["best.safetensors"] = null;
    files["report.html"] = await renderReport(await reportOf(chosen[0], runs, best));
  }
  await folder.write(files);
  signal?.throwIfAborted();
  return runs;
}

/** The runs that share a problem with the latest. */
function latestProblem(all: Runs): RunRecord[] {
  const records = [...all.values()];
  const latest = records.reduce((one, other) => other.finishedAt > one.finishedAt ? other : one);
  return records.filter(({ problemId }) => problemId === latest.problemId);
}

/** Adds to `target` the runs that it lacks, with their data from `folders`. Returns how many. */
export async function mergeFolders(
  runs: Runs,
  folders: string[],
  target: string,
  warn: Warn,
  { force, signal }: { force?: boolean; signal?: AbortSignal } = {},
): Promise<number> {
  const outputs = await OutputFolder.open(target, RUN_FOLDER_FILES, { force });
  const held = await readRecords(target, warn);
  const fresh = [...runs.values()].filter((record) => {
    const other = held.get(record.runId);
    return !other || supersedes(record, other);
  });
  await createFolder(target);
  for (const [hash, [record]] of Map.groupBy(fresh, ({ config }) => config.problem.data)) {
    const data = await dataOf(record, [...folders, target]).catch(({ message }) => warn(message));
    if (data) await keepData(target, hash, data);
  }
  await using writer = new RecordWriter(target);
  await writer.append(fresh);
  await writeOutputs(outputs, latestProblem, warn, signal);
  return fresh.length;
}
