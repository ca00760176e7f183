/** `search` against random search and Optuna's TPE, on the same objectives: `deno task bench search [SEEDS]`. */
import { fileURLToPath } from "node:url";
import { type Distribution, loadDataset, simulate, sweep, type SweepSpec } from "../mod.ts";
import { quantile } from "../src/numerics/mod.ts";
import { ridgeOf, trainAndScore } from "../src/sweeps/forecast/trial.ts";
import { loadSource } from "../src/sweeps/forecast/source.ts";
import { checkSpec, openSweep } from "../src/sweeps/mod.ts";
import { lossOf, type RunConfig } from "../src/tracking/mod.ts";
import { pythonWith } from "../tools/external.ts";
import { figure, median, table } from "./table.ts";

const OPTUNA = "optuna==5.0.0";
const TRIALS = 40;

const SPACE: Record<string, Distribution> = {
  spectralRadius: { uniform: [0.05, 1.4] },
  inputScale: { logUniform: [0.01, 5] },
  leakRate: { uniform: [0.05, 1] },
  ridge: { logUniform: [1e-12, 1] },
  features: { choice: ["linear_r", "output_bias", "extended"] },
};

type Task = Omit<SweepSpec, "metric"> & { metric: "validSteps" | "nrmse" };

async function tasks(): Promise<Record<string, Task>> {
  const model = { nodes: 60 };
  return {
    "Lorenz": {
      data: simulate("lorenz", { dt: 0.02, steps: 4400 }),
      model,
      split: { trainSyncSteps: 100, trainSteps: 1500, predSteps: 600, testSteps: 600 },
      metric: "validSteps",
    },
    "Santa Fe laser": {
      data: (await loadDataset("laser")).slice(0, 3200),
      model,
      split: { trainSyncSteps: 100, trainSteps: 2000, predSteps: 30, starts: 20, testSteps: 100 },
      metric: "nrmse",
    },
    "NARMA-10": {
      data: { series: simulate("narma", { steps: 3000 }), columns: ["input"], targets: ["target"] },
      model,
      split: { trainSyncSteps: 100, trainSteps: 2000, testSteps: 100 },
      metric: "nrmse",
    },
  };
}

/** The least loss that a method finds. */
type Method = (task: Task, seed: number) => Promise<number>;

const bySweep = (changes: (seed: number) => Partial<SweepSpec>): Method => async (task, seed) => {
  const runs = await sweep({ ...task, ...changes(seed) }, { workers: 1, onProgress() {} });
  const figures = runs.getColumn(task.metric).toArray() as (number | null)[];
  return Math.min(...figures.map((each) => lossOf(each, task.metric === "validSteps")));
};

/** Optuna proposes in Python, one trial at a time, and the code of a sweep's Workers scores here. */
const byOptuna: Method = async (task, seed) => {
  const spec = checkSpec({ ...task, search: { count: TRIALS, space: SPACE } });
  const { search, objective } = (await openSweep(spec, {})).plan;
  const { series } = await loadSource(spec.data, () => {}, new Set());
  const script = fileURLToPath(new URL("search_optuna.py", import.meta.url));
  await using child = new Deno.Command(await pythonWith("optuna", [OPTUNA]), {
    args: [script, JSON.stringify({ space: SPACE, seed, trials: TRIALS })],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const [answers, losses] = [child.stdin.getWriter(), [] as number[]];
  // Each line waits for its answer, so it arrives by itself.
  for await (const line of child.stdout.pipeThrough(new TextDecoderStream())) {
    const [[run]] = await search!.groupsAt(JSON.parse(line));
    const job = { config: run.config as RunConfig, ridges: [ridgeOf(run)], backend: "" };
    const [{ outcome }] = await trainAndScore(job, series, 1);
    losses.push(lossOf(outcome[task.metric], objective.higherIsBetter));
    await answers.write(new TextEncoder().encode(`${losses.at(-1)}\n`));
  }
  await answers.close();
  if (losses.length !== TRIALS) throw new Error(`Optuna made ${losses.length} trials`);
  return Math.min(...losses);
};

const searching = (more = {}): Method =>
  bySweep((seed) => ({ search: { count: TRIALS, seed, space: SPACE, ...more } }));

const METHODS: Record<string, Method> = {
  "search, 40": searching(),
  "search with pruning, 40": searching({ prune: true }),
  "random, 80": bySweep((seed) => ({ random: { count: 2 * TRIALS, seed, space: SPACE } })),
  "Optuna TPE, 40": byOptuna,
};

export async function run([count = "12"]: string[]): Promise<void> {
  const title =
    `The best validation score: the median and quartiles over ${count} seeds of the search`;
  const row = table(title, ["Problem", ...Object.keys(METHODS)]);
  for (const [name, task] of Object.entries(await tasks())) {
    const cells = [];
    for (const method of Object.values(METHODS)) {
      const bests: number[] = [];
      for (let seed = 1; seed <= Number(count); seed++) {
        bests.push(Math.abs(await method(task, seed)));
      }
      cells.push(
        `${figure(median(bests))} (${
          [0.25, 0.75].map((share) => figure(quantile(bests, share))).join(" to ")
        })`,
      );
    }
    row(`${name}, ${task.metric}`, ...cells);
  }
}
