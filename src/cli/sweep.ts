import { dirname, join } from "node:path";
import { CisternError, fileStem, warn } from "../support/mod.ts";
import { checkSpec, openSweep, readSpec, specJsonSchema } from "../sweeps/mod.ts";
import {
  describeBest,
  findBaselines,
  Mlflow,
  overview,
  rankSettings,
  readFolders,
  recordColumns,
  RUN_FOLDER_FILES,
  type RunRecord,
} from "../tracking/mod.ts";
import { callerPath, countFlag } from "./command.ts";
import { untilCtrlC } from "./interrupt.ts";
import { printLine, printTable } from "./print.ts";
import { parseServerFlags, sendToMlflow } from "./servers.ts";
import defaultSpec from "../../experiments/lorenz_topologies.json" with { type: "json" };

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

async function printResult(records: RunRecord[], out: string): Promise<void> {
  if (records.length > 0) {
    const table = recordColumns(records);
    const baselines = (await findBaselines([out], records[0].problemId))?.scores;
    printTable(overview(table, { baselines }));
    printLine(describeBest(table, rankSettings(table)[0], records[0]));
  }
  for (const [name, isOwn] of Object.entries(RUN_FOLDER_FILES)) {
    if (await isOwn(join(out, name))) printLine(`Wrote ${join(out, name)}`);
  }
}

export async function run(args: string[]): Promise<void> {
  const { values, positionals } = parseServerFlags(args, FLAGS, 1);
  if (values.schema) return console.log(JSON.stringify(specJsonSchema(), null, 2));
  const path = positionals[0] === undefined ? undefined : callerPath(positionals[0]);
  const spec = path ? await readSpec(path) : checkSpec(defaultSpec);
  // A sweep's name is free text, and must not lead out of the output folder.
  const name = fileStem(spec.name ?? "", 60) || "sweep";
  const out = callerPath(values.out ?? join("out", "sweeps", name));
  const workers = countFlag("workers", values.workers, 1);
  const { shard, queue, force, "retry-failed": retryFailed } = values;
  const options = { out, workers, shard, queue, retryFailed, force };
  const mlflow = values.mlflow === undefined ? undefined : new Mlflow(values.mlflow);

  const sweep = await openSweep(spec, options, path, path ? dirname(path) : callerPath("."));
  printLine(sweep.describePlan());
  if (values["dry-run"]) return;
  await untilCtrlC(async (signal) => {
    const records = await sweep.run(signal);
    await printResult(records, out);
    if (records.length === 0) return;
    if (mlflow) await sendToMlflow(mlflow, await readFolders([out], warn), [out], signal);
    if (records.every(({ status }) => status === "failed")) {
      throw new CisternError("Every trial failed. --retry-failed runs them again.");
    }
  }, () => sweep.describeKept());
}
