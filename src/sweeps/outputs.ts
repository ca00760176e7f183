/** The files that are rebuilt from a folder's records. */
import { join } from "node:path";
import { CisternError, type Warn, writeAtomically } from "../support/mod.ts";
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

async function saveBest(
  folder: string,
  record: RunRecord,
  warn: Warn,
): Promise<Replay | undefined> {
  try {
    const best = await replay(record, await dataOf(record, [folder]));
    if (!best.identical) {
      warn(
        `The saved model scores differently from run ${record.runId}, which was made with Cistern ${record.version} on ${record.backend}.`,
      );
    }
    await best.model.save(join(folder, "best.safetensors"));
    return best;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    warn(`The best model was not saved. ${error.message}`);
  }
}

/**
 * Writes `runs.parquet` from every record in the folder, then the best model and the report from
 * those that `choose` picks, which must share one problem. Returns the chosen runs.
 */
export async function writeOutputs(
  folder: string,
  choose: (all: Runs) => RunRecord[],
  warn: Warn,
): Promise<DataFrame> {
  // Records are read under the lock, so the last sweep to finish writes what all have recorded.
  using _lock = await lockFolder(folder);
  const all = await readRecords(folder, warn);
  const parquet = (await runsFrame([...all.values()])).writeParquet({ compression: "zstd" });
  await writeAtomically(join(folder, "runs.parquet"), parquet);

  const chosen = choose(all);
  const runs = await runsFrame(chosen);
  if (chosen.length === 0) return runs;
  const bestId = await bestRun(runs);
  const best = bestId ? await saveBest(folder, all.get(bestId)!, warn) : undefined;
  // An earlier sweep's model must not pass for this one's. Its run can still be replayed.
  if (!best) await Deno.remove(join(folder, "best.safetensors")).catch(() => {});
  const page = await renderReport(await reportOf(chosen[0], runs, best));
  await writeAtomically(join(folder, "report.html"), page);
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
): Promise<number> {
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
  await writeOutputs(target, latestProblem, warn);
  return fresh.length;
}
