import { dirname, join } from "node:path";
import defaultSpec from "../../experiments/lorenz_topologies.json" with { type: "json" };
import { CisternError, counted, warn } from "../support/mod.ts";
import {
  checkSpec,
  type ClassifierSweepSpec,
  isClassifierSpec,
  planClassifierSweep,
  type Prepared,
  prepareSweep,
  readSpec,
  recordedSteps,
  runsOf,
  runSweep,
  specJsonSchema,
  sweepClassifier,
  type SweepOptions,
} from "../sweeps/mod.ts";
import {
  type DataFrame,
  describeBest,
  findBaselines,
  Mlflow,
  overview,
  rankSettings,
  readFolders,
  readRecords,
  recordColumns,
  RUN_FOLDER_FILES,
} from "../tracking/mod.ts";
import { callerPath, countFlag } from "./command.ts";
import { untilCtrlC } from "./interrupt.ts";
import { printLine, printTable } from "./print.ts";
import { parseServerFlags, sendToMlflow } from "./runs/servers.ts";

export const usage = `Usage: cistern sweep [SPEC.json] [options]

Runs every point of a spec with every seed, and writes DIR/runs.parquet, DIR/best.safetensors and
DIR/report.html. The same command again runs only what is missing. Without a spec, it compares
network topologies on the Lorenz system.

  --out DIR        the run folder (default: out/sweeps/NAME)
  --workers N      trials at once (default: one for each core)
  --dry-run        check the spec and count the trials; run and write nothing
  --retry-failed   run again the trials recorded as failed
  --force          replace files of those names that no sweep wrote
  --shard I/N      run only the I-th of N parts
  --queue URL      have "cistern worker" processes run the trials, through Redis
  --mlflow URL     then send the runs to an MLflow tracking server
  --schema         print the JSON Schema of a spec, for editors`;

const FLAGS = {
  "out": { type: "string" },
  "workers": { type: "string" },
  "dry-run": { type: "boolean" },
  "retry-failed": { type: "boolean" },
  "force": { type: "boolean" },
  "shard": { type: "string" },
  "queue": { type: "string" },
  "mlflow": { type: "string" },
  "schema": { type: "boolean" },
} as const;

/** A sweep's name is free text, and must not lead out of the output folder. */
function folderName(name = ""): string {
  return [...name.replace(/[^\p{L}\p{N}_-]+/gu, "-").replace(/^-+|-+$/g, "")].slice(0, 60).join(
    "",
  ) || "sweep";
}

function describePlan({ plan, runs, total, pending }: Prepared): string {
  if (plan.search) {
    const { count, width } = plan.search;
    return `${plan.label.sweep}: a search of ${counted(count, "point")} with ${
      counted(width, "trial")
    } each; ` +
      `${recordedSteps(plan.search, runs).size} recorded`;
  }
  const all = plan.groups.flat().length;
  const left = pending.flat().length;
  const seeds = plan.seeds.length;
  return `${plan.label.sweep}: ${counted(all, "trial")} (${counted(all / seeds, "setting")} × ` +
    `${counted(seeds, "seed")})${total < all ? `, ${total} in this shard` : ""}; ` +
    `${total - left} recorded, ${left} to run in ${counted(pending.length, "reservoir pass")}`;
}

async function printResult(
  runs: DataFrame,
  { plan, runs: all }: Prepared,
  out: string,
): Promise<void> {
  const records = runsOf(plan, all);
  if (records.length > 0) {
    const table = recordColumns(records);
    const baselines = (await findBaselines([out], plan.label.problemId))?.scores;
    printTable(overview(table, { baselines, metric: plan.ranking.metric }));
    printLine(describeBest(table, rankSettings(table)[0], records[0]));
  }
  const failed = runs.select("runId", "status", "error").rows().find((row) => row[1] === "failed");
  if (failed) warn(`Run ${failed[0]} is the first that failed: ${failed[2]}`);
  for (const [name, isOwn] of Object.entries(RUN_FOLDER_FILES)) {
    if (await isOwn(join(out, name))) printLine(`Wrote ${join(out, name)}`);
  }
}

async function describeKept({ plan, total }: Prepared, out: string): Promise<string> {
  const kept = runsOf(plan, await readRecords(out, () => {})).length;
  const report = kept > 0 ? ", with runs.parquet and report.html" : "";
  return `${kept} of ${
    counted(plan.search ? total : plan.groups.flat().length, "trial")
  } kept in ${out}${report}. ` +
    "Run the same command again to resume; best.safetensors is written when the sweep ends.";
}

async function runClassifierSweep(
  spec: ClassifierSweepSpec,
  path: string,
  options: SweepOptions & { out: string },
  isDry?: boolean,
  mlflow?: Mlflow,
): Promise<void> {
  const { out } = options;
  const { label, total } = await planClassifierSweep(spec, dirname(path));
  printLine(`${label.sweep}: ${counted(total, "trial")} on ${label.source}`);
  if (isDry) return;
  await untilCtrlC(
    async (signal) => {
      const records = await sweepClassifier(spec, { ...options, signal }, path);
      if (records.length === 0) return;
      if (records.every(({ status }) => status === "failed")) {
        throw new CisternError(`Every trial failed: ${records[0].error}`);
      }
      printTable(overview(recordColumns(records), { metric: label.metric }));
      printLine(`Wrote runs.parquet, best.safetensors and report.html in ${out}`);
      if (mlflow) await sendToMlflow(mlflow, await readFolders([out], warn), [out], signal);
    },
    () =>
      Promise.resolve(`The finished trials are kept in ${out}. Run the same command to resume.`),
  );
}

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseServerFlags(args, FLAGS, 1);
  if (values.schema) {
    return console.log(JSON.stringify(specJsonSchema(), null, 2));
  }
  const path = positionals[0] === undefined ? undefined : callerPath(positionals[0]);
  const spec = path ? await readSpec(path) : checkSpec(defaultSpec);
  const out = callerPath(values.out ?? join("out", "sweeps", folderName(spec.name)));
  const workers = countFlag("workers", values.workers, 1);
  const { shard, queue, force, "retry-failed": retryFailed } = values;
  const options = { out, workers, shard, queue, retryFailed, force };
  const mlflow = values.mlflow === undefined ? undefined : new Mlflow(values.mlflow);

  if (isClassifierSpec(spec)) {
    return await runClassifierSweep(spec, path!, options, values["dry-run"], mlflow);
  }
  const prepared = await prepareSweep(spec, options, path);
  printLine(describePlan(prepared));
  if (values["dry-run"]) return;
  const runs = await untilCtrlC(async (signal) => {
    const specFolder = path ? dirname(path) : callerPath(".");
    const runs = await runSweep(prepared, { ...options, signal }, specFolder);
    await printResult(runs, prepared, out);
    if (mlflow && runs.height > 0) {
      await sendToMlflow(mlflow, await readFolders([out], warn), [out], signal);
    }
    return runs;
  }, () => describeKept(prepared, out));
  const statuses = runs.getColumn("status").toArray();
  if (statuses.length > 0 && statuses.every((status) => status === "failed")) {
    throw new CisternError("Every trial failed. --retry-failed runs them again.");
  }
}
