import { dirname, join } from "node:path";
import defaultSpec from "../../experiments/lorenz_topologies.json" with { type: "json" };
import { CisternError, counted, warn } from "../support/mod.ts";
import {
  checkSpec,
  type Prepared,
  prepareSweep,
  readSpec,
  runSweep,
  specJsonSchema,
} from "../sweeps/mod.ts";
import {
  type DataFrame,
  describeBest,
  Mlflow,
  overview,
  readFolders,
  summarizeRuns,
} from "../tracking/mod.ts";
import { callerPath, countFlag } from "./command.ts";
import { parseServerFlags, printLine, printTable, sendToMlflow } from "./runs/terminal.ts";

export const usage = `Usage: cistern sweep [SPEC.json] [options]

Runs every point of a spec with every seed, and writes DIR/runs.parquet, DIR/best.safetensors and
DIR/report.html. The same command again runs only what is missing. Without a spec, it compares
network topologies on the Lorenz system.

  --out DIR        the run folder (default: out/sweeps/NAME)
  --workers N      trials at once (default: one for each core)
  --dry-run        check the spec and count the trials; run and write nothing
  --retry-failed   run again the trials recorded as failed
  --shard I/N      run only the I-th of N parts
  --queue URL      have "cistern worker" processes run the trials, through Redis
  --mlflow URL     then send the runs to an MLflow tracking server
  --schema         print the JSON Schema of a spec, for editors`;

const FLAGS = {
  "out": { type: "string" },
  "workers": { type: "string" },
  "dry-run": { type: "boolean" },
  "retry-failed": { type: "boolean" },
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

function describePlan({ plan, total, pending }: Prepared): string {
  const all = plan.groups.flat().length;
  const left = pending.flat().length;
  const seeds = plan.seeds.length;
  return `${plan.label.sweep}: ${counted(all, "trial")} (${counted(all / seeds, "setting")} × ` +
    `${counted(seeds, "seed")})${total < all ? `, ${total} in this shard` : ""}; ` +
    `${total - left} recorded, ${left} to run in ${counted(pending.length, "reservoir pass")}`;
}

async function printResult(runs: DataFrame, { plan }: Prepared, out: string): Promise<void> {
  if (runs.height > 0) {
    printTable(await overview(runs));
    printLine(describeBest(await summarizeRuns(runs), plan.problem));
  }
  const failed = runs.select("runId", "status", "error").rows().find((row) => row[1] === "failed");
  if (failed) warn(`Run ${failed[0]} is the first that failed: ${failed[2]}`);
  const names = ["runs.parquet", "best.safetensors", "report.html"];
  for (const path of names.map((name) => join(out, name))) {
    if (await Deno.stat(path).catch(() => null)) printLine(`Wrote ${path}`);
  }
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
  const { shard, queue, "retry-failed": retryFailed } = values;
  const options = { out, workers, shard, queue, retryFailed };
  const mlflow = values.mlflow === undefined ? undefined : new Mlflow(values.mlflow);

  const prepared = await prepareSweep(spec, options);
  printLine(describePlan(prepared));
  if (values["dry-run"]) return;
  const runs = await runSweep(prepared, options, path ? dirname(path) : callerPath("."));
  await printResult(runs, prepared, out);
  if (mlflow && runs.height > 0) await sendToMlflow(mlflow, await readFolders([out], warn));
  const statuses = runs.getColumn("status").toArray();
  if (statuses.length > 0 && statuses.every((status) => status === "failed")) {
    throw new CisternError("Every trial failed. --retry-failed runs them again.");
  }
}
