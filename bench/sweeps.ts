/** Memory over a sweep of 2,000 trials, and the time to open and to show 100,000 runs. */
import { formatBytes, warn } from "../src/support/errors.ts";
import { join } from "node:path";
import { cpuUsage } from "node:process";
import { readRuns, serveRuns, summarizeRuns, sweep } from "../mod.ts";
import { replay } from "../src/sweeps/mod.ts";
import { hashValue } from "../src/tracking/record.ts";
import { mergeFolders } from "../src/tracking/outputs.ts";
import { createFolder, readFolders, RecordWriter } from "../src/tracking/store.ts";

const TRIALS = 2000;

async function memoryOverTrials(out: string): Promise<void> {
  console.log("Resident memory during a sweep (150 nodes, 2,000 rows, no shared passes)");
  await sweep({
    data: { system: "lorenz", dt: 0.02, steps: 3400 },
    model: { nodes: 150, ridge: 1e-6 },
    split: { trainSyncSteps: 200, trainSteps: 2000, predSteps: 300, starts: 2 },
    random: { count: TRIALS / 2, space: { spectralRadius: { uniform: [0.1, 1.2] } } },
    seeds: [1, 2],
  }, {
    out,
    onProgress({ done }): void {
      if (done % (TRIALS / 8) === 0) {
        console.log(`  after ${done} trials: ${formatBytes(Deno.memoryUsage().rss)}`);
      }
    },
  });
}

/** Fills `target` with copies of the real records in `source`, under new ids. */
async function multiply(source: string, target: string, runs: number): Promise<void> {
  const records = [...(await readFolders([source], warn)).values()];
  await createFolder(target);
  const writer = new RecordWriter(target);
  for (let copy = 0; copy < runs / records.length; copy++) {
    await writer.append(records.map((record) => ({
      ...record,
      runId: hashValue([record.runId, copy]),
      settingId: hashValue([record.settingId, copy]),
    })));
  }
}

async function timed<Result>(what: string, work: () => Promise<Result>): Promise<Result> {
  const [began, used] = [performance.now(), cpuUsage()];
  const result = await work();
  const [seconds, { user, system }] = [(performance.now() - began) / 1000, cpuUsage(used)];
  console.log(`  ${what}: ${seconds.toFixed(2)} s, ${((user + system) / 1e6).toFixed(2)} s of CPU`);
  return result;
}

async function timeDashboard(folder: string): Promise<void> {
  await using dashboard = await timed("start the dashboard", () => serveRuns(folder, { port: 0 }));
  const questions = {
    "its first view": "view",
    "its importances": "importance",
    "a filter": "view?text=spectralRadius<0.5",
    "a sort": "view?sort=spectralRadius",
  };
  for (const [what, path] of Object.entries(questions)) {
    await timed(what, async () => await (await fetch(`${dashboard.url}api/${path}`)).json());
  }
}

export async function run(): Promise<void> {
  const root = await Deno.makeTempDir({ prefix: "cistern-bench-" });
  try {
    const real = join(root, "real");
    await memoryOverTrials(real);
    for (const count of [10_000, 100_000]) {
      const folder = join(root, String(count));
      await multiply(real, folder, count);
      console.log(`A folder of ${count} runs`);
      const runs = await timed("open", () => readRuns(folder));
      await timed("rank", () => summarizeRuns(runs));
      await timed("write runs.parquet, the best model and the report", async () => {
        await mergeFolders(await readFolders([real], warn), [real], folder, { replay, warn });
      });
      await timeDashboard(folder);
      console.log(`  resident memory: ${formatBytes(Deno.memoryUsage().rss)}`);
    }
  } finally {
    await Deno.remove(root, { recursive: true });
  }
}
