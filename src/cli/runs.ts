import { join } from "node:path";
import { writeAtomically } from "../support/atomic_write.ts";
import { checkChoice } from "../support/checks.ts";
import { CisternError } from "../support/errors.ts";
import { runsFrame } from "../sweeps/frame.ts";
import { Mlflow } from "../sweeps/mlflow.ts";
import { mergeFolders } from "../sweeps/outputs.ts";
import { METRICS } from "../sweeps/record.ts";
import { dataOf, findRun, replay } from "../sweeps/replay.ts";
import { printWarning, readFolders, type Runs } from "../sweeps/store.ts";
import { overview } from "../sweeps/summary.ts";
import { callerPath, countFlag } from "./command.ts";
import { comparisonTable, frameToCsv, listTable, replayTable } from "./runs/tables.ts";
import { parseServerFlags, printLine, printTable, sendToMlflow } from "./runs/terminal.ts";

export const usage = `Usage: cistern runs [DIR…] [options]

Ranks the settings in one or more run folders (default: all in out/sweeps). The start of an ID is
enough.

  --top N           rows to show (default 20)
  --metric NAME     rank by validSteps or nrmse (default: the sweep's own)
  --list            list single runs with their ids, best first
  --compare ID,ID   show how runs differ
  --replay ID       train and score a run again, and check its figures
  --save FILE       with --replay, save its model
  --merge DIR       add all the runs to DIR, and write its table, best model and report
  --csv FILE        write all the runs as CSV
  --mlflow URL      send the runs that an MLflow tracking server lacks`;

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
} as const;

async function defaultFolders(): Promise<string[]> {
  const parent = callerPath(join("out", "sweeps"));
  const entries = await Array.fromAsync(Deno.readDir(parent)).catch(() => []);
  const folders = entries.filter(({ isDirectory }) => isDirectory).map(({ name }) =>
    join(parent, name)
  );
  if (folders.length > 0) return folders;
  throw new CisternError(`There are no run folders in ${parent}. Name one, or run a sweep first.`);
}

async function replayOne(
  runs: Runs,
  folders: string[],
  id: string,
  save?: string,
): Promise<boolean> {
  const record = findRun(runs, id);
  const result = await replay(record, await dataOf(record, folders));
  printTable(replayTable(record, result));
  if (save !== undefined) {
    await result.model.save(callerPath(save));
    printLine(`Wrote ${callerPath(save)}`);
  }
  return result.identical;
}

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseServerFlags(args, FLAGS, Infinity);
  const { list, compare, replay: id, save, merge, csv } = values;
  if (save !== undefined && id === undefined) throw new CisternError("--save needs --replay ID");
  const top = countFlag("top", values.top, 1) ?? 20;
  const metric = values.metric === undefined
    ? undefined
    : checkChoice("--metric", values.metric, METRICS);
  const mlflow = values.mlflow === undefined ? undefined : new Mlflow(values.mlflow);
  const folders = positionals.length > 0 ? positionals.map(callerPath) : await defaultFolders();
  const runs = await readFolders(folders, printWarning);

  if (merge !== undefined) {
    const added = await mergeFolders(runs, folders, callerPath(merge), printWarning);
    printLine(`Added ${added} run(s) to ${callerPath(merge)}`);
  }
  if (csv !== undefined) {
    await writeAtomically(callerPath(csv), frameToCsv(await runsFrame([...runs.values()])));
    printLine(`Wrote ${runs.size} run(s) to ${callerPath(csv)}`);
  }
  if (mlflow) await sendToMlflow(mlflow, runs);
  if (compare !== undefined) {
    printTable(comparisonTable(compare.split(",").map((id) => findRun(runs, id.trim()))));
  }
  const acted = [merge, csv, mlflow, compare, id].some((flag) => flag !== undefined);
  if (list || !acted || metric || values.top) {
    const frame = await runsFrame([...runs.values()]);
    printTable(list ? listTable(frame, top, metric) : await overview(frame, top, { metric }));
  }
  return id === undefined || await replayOne(runs, folders, id, save) ? 0 : 1;
}
