import { basename, dirname, join } from "node:path";
import { csvField } from "../io/mod.ts";
import {
  checkOutputFile,
  CisternError,
  counted,
  destinationOf,
  peek,
  type Table,
  warn,
  writeAtomically,
} from "../support/mod.ts";
import { readSpec, replay, replayTrial, serveRuns, type TrialReplay } from "../sweeps/mod.ts";
import {
  asText,
  byProblem,
  checkMetric,
  type DataFrame,
  describeHorizon,
  figuresOf,
  findBaselines,
  findRun,
  latestOf,
  listTable,
  mergeFolders,
  Mlflow,
  overview,
  rankSettings,
  readFolders,
  recordColumns,
  type RunColumns,
  runFacts,
  runFoldersAt,
  type RunRecord,
  type Runs,
  runsFrame,
  runWords,
  snapshotOf,
  storedFiles,
  type SummaryOptions,
} from "../tracking/mod.ts";
import { VERSION } from "../version.ts";
import { callerPath, countFlag } from "./command.ts";
import { stopSignal, untilCtrlC } from "./interrupt.ts";
import { printLine, printTable } from "./print.ts";
import { parseServerFlags, sendToMlflow } from "./servers.ts";

export const usage = `Usage: cistern runs [DIR…] [options]

Ranks the swept or logged runs in one or more run folders, or in all the run folders inside DIR
(default: out/sweeps). The start of an ID is enough.

  --serve           serve a live dashboard to this machine, until Ctrl-C
  --port N          with --serve, its port (default: 6464, or any that is free)
  --top N           rows to show (default 20)
  --metric NAME     rank by any metric that the runs have (default: that of the latest)
  --maximize        rank the highest first; --minimize the lowest (default: as recorded)
  --list            list single runs with their ids, best first
  --compare ID,ID   show how runs differ
  --replay ID       train and score a run again, and check its figures
  --trial FILE      with --replay, the module that made the run, if a trial of your own did
  --save FILE       with --replay, save its model; that of a logged run is its snapshot
  --merge DIR       add all the runs to DIR, and write its table, best model and report
  --report          write each folder's own table, best model and report
  --csv FILE        write all the runs as CSV
  --mlflow URL      send the runs that an MLflow tracking server lacks
  --force           replace an input, or with --merge or --report a file that Cistern did not write`;

const TEXT = { type: "string" } as const;
const SWITCH = { type: "boolean" } as const;
const FLAGS = {
  serve: SWITCH,
  port: TEXT,
  maximize: SWITCH,
  minimize: SWITCH,
  report: SWITCH,
  top: TEXT,
  metric: TEXT,
  list: SWITCH,
  compare: TEXT,
  replay: TEXT,
  trial: TEXT,
  save: TEXT,
  merge: TEXT,
  csv: TEXT,
  mlflow: TEXT,
  force: SWITCH,
} as const;

async function foldersAt(path: string): Promise<string[]> {
  const found = await runFoldersAt(path);
  if (found.length > 0) return found;
  throw new CisternError(
    `There is no run folder at ${path}. Name the folder of a sweep or an experiment, or run a sweep first.`,
  );
}

function singleRuns(runs: RunColumns, ranking: SummaryOptions, top: number): Table {
  const [best] = rankSettings(runs, ranking);
  const cut = runs.height > top ? `The best ${top}. --top N shows more.` : "";
  const note = `${cut}\n${describeHorizon(runs, best.metric)}`.trim();
  return { ...listTable(runs, best, top), note };
}

/** A table for each problem, since runs on other data or another split cannot be compared. */
async function printRanking(
  runs: Runs,
  folders: string[],
  { top, list, ...ranking }: SummaryOptions & { top: number; list?: boolean },
): Promise<void> {
  for (const [at, records] of byProblem(runs.values()).reverse().entries()) {
    const [columns, { source, problemId }] = [recordColumns(records), latestOf(records)];
    const baselines = (await findBaselines(folders, problemId))?.scores;
    const table = list
      ? singleRuns(columns, ranking, top)
      : overview(columns, { ...ranking, top, baselines });
    if (at > 0) printLine("");
    printTable({ ...table, title: `${table.title} on ${source}` });
  }
}

async function serve(paths: string[], port: number | undefined, others: string[]): Promise<number> {
  if (others.length > 0) {
    throw new CisternError(`--serve only shows runs, so it cannot go with --${others[0]}`);
  }
  for (const path of paths) {
    await foldersAt(path).catch(() => warn(`There are no runs at ${path} yet.`));
  }
  const signal = stopSignal();
  await using dashboard = await serveRuns(paths, { port });
  printLine(`Serving the dashboard at ${dashboard.url} (Ctrl-C stops it)`);
  if (!signal.aborted) await new Promise((stop) => signal.addEventListener("abort", stop));
  return 0;
}

async function replayOne(
  runs: Runs,
  folders: string[],
  id: string,
  { save, trial }: { save?: string; trial?: string },
  signal: AbortSignal,
): Promise<boolean> {
  const record = findRun(runs, id);
  if (record.logged && save !== undefined && trial === undefined) {
    await writeAtomically(callerPath(save), await snapshotOf(record, folders));
    printLine(`Wrote ${callerPath(save)}, the snapshot that was logged`);
    return true;
  }
  const result = trial === undefined
    ? await replay(record, folders, signal)
    : await replayTrial(record, callerPath(trial), signal);
  printTable(replayTable(record, result));
  if (save !== undefined) {
    if (!result.model) throw new CisternError("The trial gave no model to save");
    await result.model.save(callerPath(save));
    printLine(`Wrote ${callerPath(save)}`);
  }
  return result.identical;
}

const MAX_SPEC_BYTES = 1e7;

async function isSpec(path: string): Promise<boolean> {
  const info = await Deno.stat(path).catch(() => null);
  if (!info?.isFile || info.size > MAX_SPEC_BYTES) return false;
  return await readSpec(path, () => {}).then(() => true, () => false);
}

/**
 * The files that runs were made from and that `target` could be, which `--csv` and `--save` must
 * not replace. A record has its data file's name, but not that file's folder.
 */
async function inputsNear(target: string, runs: Runs, folders: string[]): Promise<string[]> {
  const stored = (await Promise.all(folders.map(storedFiles))).flat();
  if ((await peek(target)).startsWith("runId,status,")) return stored;
  const real = await Deno.realPath(target).catch(() => target);
  const sources = new Set(runs.values().map(({ source }) => source));
  const names = [...sources].map((source) => basename(source.replace(/: \d+ rows of .*/s, "")));
  const places = [dirname(target), dirname(real), callerPath("."), ...folders];
  const data = places.flatMap((place) => names.map((name) => join(place, name)));
  return [...stored, ...data, ...await isSpec(target) ? [target] : []];
}

/** A row for each name: the name, and then its value in each of `all`. */
function sideBySide(all: Record<string, unknown>[]): unknown[][] {
  const names = [...new Set(all.flatMap(Object.keys))];
  return names.map((name) => [name, ...all.map((values) => values[name] ?? null)]);
}

/** Runs side by side: what differs in how they were made, then their figures. */
function comparisonTable(records: RunRecord[]): Table {
  if (records.length < 2) {
    throw new CisternError("--compare needs two or more ids, with commas between");
  }
  const differences = sideBySide(records.map((record) => {
    const { Options, Data, Provenance } = runFacts(record);
    return { ...Data, ...Options, ...Provenance, ...runWords(record), error: record.error };
  })).map((row) => row.map((value) => asText(value ?? "")))
    .filter((row) => new Set(row.slice(1)).size > 1)
    .map((row) => row.map((text) => text.slice(0, 60)));
  const results = sideBySide(records.map((run) => ({ status: run.status, ...figuresOf(run) })))
    .filter((row) => row.slice(1).some((value) => value !== null));
  return {
    title: "What differs",
    header: ["", ...records.map(({ runId }) => runId)],
    rows: [...differences, ...results],
    note: describeHorizon(recordColumns(records)),
  };
}

/** A replay's figures beside the recorded ones. */
function replayTable(record: RunRecord, { model, figures, identical }: TrialReplay): Table {
  return {
    title: `Run ${record.runId}`,
    header: ["", "recorded", "replayed"],
    rows: Object.entries(figures).map(([name, each]) => [name, each.recorded, each.replayed]),
    note: identical
      ? "The figures are identical."
      : `The figures differ. Recorded with Cistern ${record.version} on ${record.backend}; ` +
        `replayed with ${VERSION}${model?.training ? ` on ${model.training.backend}` : ""}.`,
  };
}

/** Polars' own writer would let a spreadsheet take a sweep's name for a formula. */
export function frameToCsv(runs: DataFrame): string {
  const field = (value: unknown): string => {
    if (typeof value === "string") return csvField(value);
    return value instanceof Date ? value.toISOString() : String(value ?? "");
  };
  return [runs.columns, ...runs.rows()].map((row) => `${row.map(field).join(",")}\n`).join("");
}

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseServerFlags(args, FLAGS, Infinity);
  const { list, compare, replay: id, save, merge, report, csv, force, metric, maximize, minimize } =
    values;
  const paths = (positionals.length > 0 ? positionals : [join("out", "sweeps")]).map(callerPath);
  const { serve: isServed, port, ...others } = values;
  if (isServed) return await serve(paths, countFlag("port", port), Object.keys(others));
  if (port !== undefined) throw new CisternError("--port needs --serve");
  const needy = ["save", "trial"].find((flag) => flag in values);
  if (needy && id === undefined) throw new CisternError(`--${needy} needs --replay ID`);
  if (maximize && minimize) throw new CisternError("Give --maximize or --minimize, not both");
  const top = countFlag("top", values.top, 1) ?? 20;
  const higherIsBetter = maximize ?? (minimize && false);
  const mlflow = values.mlflow === undefined ? undefined : new Mlflow(values.mlflow);
  const folders = (await Promise.all(paths.map(foldersAt))).flat();
  const runs = await readFolders(folders, warn);
  if (metric !== undefined) checkMetric("--metric", metric, recordColumns([...runs.values()]));
  for (const path of [csv, save].filter((path) => path !== undefined).map(callerPath)) {
    const trial = values.trial ? [callerPath(values.trial)] : [];
    await checkOutputFile(path, {
      inputs: [...await inputsNear(path, runs, folders), ...trial],
      force,
    });
  }

  return await untilCtrlC(async (signal) => {
    const outputs = { force, replay, warn, signal };
    if (merge !== undefined) {
      const added = await mergeFolders(runs, folders, callerPath(merge), outputs);
      printLine(`Added ${counted(added, "run")} to ${callerPath(merge)}`);
    }
    for (const folder of report ? folders : []) {
      await mergeFolders(new Map(), [], folder, outputs);
      printLine(`Wrote ${join(folder, "report.html")}`);
    }
    if (csv !== undefined) {
      await writeAtomically(callerPath(csv), frameToCsv(await runsFrame([...runs.values()])));
      // On standard output this line would pass for a row.
      if ((await destinationOf(callerPath(csv))).descriptor !== 1) {
        printLine(`Wrote ${counted(runs.size, "run")} to ${callerPath(csv)}`);
      }
    }
    if (mlflow) await sendToMlflow(mlflow, runs, folders, signal);
    if (compare !== undefined) {
      printTable(comparisonTable(compare.split(",").map((id) => findRun(runs, id.trim()))));
    }
    const acted = [merge, report, csv, mlflow, compare, id].some((flag) => flag !== undefined);
    if (list || !acted || metric || values.top) {
      await printRanking(runs, folders, { top, list, metric, higherIsBetter });
    }
    return id === undefined || await replayOne(runs, folders, id, values, signal) ? 0 : 1;
  }, () => "What was written or sent is kept. Run the same command again to do the rest.");
}
