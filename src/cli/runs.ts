import { join } from "node:path";
import {
  checkChoice,
  checkOutputFile,
  CisternError,
  counted,
  destinationOf,
  warn,
  writeAtomically,
} from "../support/mod.ts";
import { dataOf, findRun, mergeFolders, replay } from "../sweeps/mod.ts";
import {
  isRunFolder,
  type Metric,
  METRICS,
  Mlflow,
  overview,
  readFolders,
  type Runs,
  runsFrame,
} from "../tracking/mod.ts";
import { callerPath, countFlag } from "./command.ts";
import { untilCtrlC } from "./interrupt.ts";
import { printLine, printTable } from "./print.ts";
import { inputsNear } from "./runs/inputs.ts";
import { parseServerFlags, sendToMlflow } from "./runs/servers.ts";
import { comparisonTable, frameToCsv, listTable, replayTable } from "./runs/tables.ts";

export const usage = `Usage: cistern runs [DIR…] [options]

Ranks the settings in one or more run folders, or in all the run folders inside DIR (default:
out/sweeps). The start of an ID is enough.

  --top N           rows to show (default 20)
  --metric NAME     rank by validSteps or nrmse (default: the sweep's own)
  --list            list single runs with their ids, best first
  --compare ID,ID   show how runs differ
  --replay ID       train and score a run again, and check its figures
  --save FILE       with --replay, save its model
  --merge DIR       add all the runs to DIR, and write its table, best model and report
  --csv FILE        write all the runs as CSV
  --mlflow URL      send the runs that an MLflow tracking server lacks
  --force           replace an input, or with --merge a file that no sweep wrote`;

const TEXT = { type: "string" } as const;
const FLAGS = {
  top: TEXT,
  metric: TEXT,
  list: { type: "boolean" },
  compare: TEXT,
  replay: TEXT,
  save: TEXT,
  merge: TEXT,
  csv: TEXT,
  mlflow: TEXT,
  force: { type: "boolean" },
} as const;

/** `folder` if it is a run folder, and otherwise the run folders in it. */
async function runFoldersAt(folder: string): Promise<string[]> {
  if (await isRunFolder(folder)) return [folder];
  const found: string[] = [];
  for (const { name } of await Array.fromAsync(Deno.readDir(folder)).catch(() => [])) {
    if (await isRunFolder(join(folder, name))) found.push(join(folder, name));
  }
  if (found.length > 0) return found.sort();
  throw new CisternError(
    `There is no run folder at ${folder}. Name a folder that a sweep wrote, or run a sweep first.`,
  );
}

/** A table for each problem, since runs on other data or another split cannot be compared. */
async function printRanking(runs: Runs, top: number, list = false, metric?: Metric): Promise<void> {
  const oldestFirst = [...runs.values()].sort((a, b) => a.finishedAt - b.finishedAt);
  const problems = [...Map.groupBy(oldestFirst, ({ problemId }) => problemId).values()];
  for (const [at, records] of problems.entries()) {
    const frame = await runsFrame(records);
    const latest = records.at(-1)!;
    const table = list
      ? listTable(frame, top, metric ?? latest.metric)
      : await overview(frame, top, { metric });
    if (at > 0) printLine("");
    printTable({ ...table, title: `${table.title} on ${latest.source}` });
  }
}

async function replayOne(
  runs: Runs,
  folders: string[],
  id: string,
  save: string | undefined,
  signal: AbortSignal,
): Promise<boolean> {
  const record = findRun(runs, id);
  const result = await replay(record, await dataOf(record, folders), signal);
  printTable(replayTable(record, result));
  if (save !== undefined) {
    await result.model.save(callerPath(save));
    printLine(`Wrote ${callerPath(save)}`);
  }
  return result.identical;
}

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseServerFlags(args, FLAGS, Infinity);
  const { list, compare, replay: id, save, merge, csv, force } = values;
  if (save !== undefined && id === undefined) throw new CisternError("--save needs --replay ID");
  const top = countFlag("top", values.top, 1) ?? 20;
  const metric = values.metric === undefined
    ? undefined
    : checkChoice("--metric", values.metric, METRICS);
  const mlflow = values.mlflow === undefined ? undefined : new Mlflow(values.mlflow);
  const named = positionals.length > 0 ? positionals : [join("out", "sweeps")];
  const folders = (await Promise.all(named.map(callerPath).map(runFoldersAt))).flat();
  const runs = await readFolders(folders, warn);
  for (const path of [csv, save].filter((path) => path !== undefined).map(callerPath)) {
    await checkOutputFile(path, { inputs: await inputsNear(path, runs, folders), force });
  }

  return await untilCtrlC(async (signal) => {
    if (merge !== undefined) {
      const added = await mergeFolders(runs, folders, callerPath(merge), warn, { force, signal });
      printLine(`Added ${counted(added, "run")} to ${callerPath(merge)}`);
    }
    if (csv !== undefined) {
      await writeAtomically(callerPath(csv), frameToCsv(await runsFrame([...runs.values()])));
      // On standard output this line would pass for a row.
      if ((await destinationOf(callerPath(csv))).descriptor !== 1) {
        printLine(`Wrote ${counted(runs.size, "run")} to ${callerPath(csv)}`);
      }
    }
    if (mlflow) await sendToMlflow(mlflow, runs, signal);
    if (compare !== undefined) {
      printTable(comparisonTable(compare.split(",").map((id) => findRun(runs, id.trim()))));
    }
    const acted = [merge, csv, mlflow, compare, id].some((flag) => flag !== undefined);
    if (list || !acted || metric || values.top) await printRanking(runs, top, list, metric);
    return id === undefined || await replayOne(runs, folders, id, save, signal) ? 0 : 1;
  }, () => "What was written or sent is kept. Run the same command again to do the rest.");
}
