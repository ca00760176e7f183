/** `deno task bench tasks FOLDER [TASK…]`: published tasks, beside the published models' scores. */
import process from "node:process";
import { parseArgs } from "node:util";
import { setWarningHandler } from "../mod.ts";
import { mean } from "../src/numerics/mod.ts";
import { table } from "./table.ts";
import { cisternDeciles, type Settings } from "./tasks/cistern.ts";
import { seasonalNaiveDeciles, statsforecastDeciles } from "./tasks/peers.ts";
import { score, type Scores } from "./tasks/scores.ts";
import { type Errors, type Protocol, readProtocols, readTask, type Task } from "./tasks/tasks.ts";

const USAGE = `Usage: deno task bench tasks FOLDER [TASK…] [OPTIONS]
  --no-ablation         leaves out the second run, with nodes: 0
  --statsforecast NAME  also runs its AutoETS or MSTL, by the same protocol
  --seed N              Cistern's seed, by default 1
  --check               only scores the seasonal naive forecast, beside its published scores
docs/benchmarks.md says where the data comes from.`;

/** Scores, and the seconds of CPU that the forecasts took on all threads. */
type Result = Scores & { seconds: number };

/** What is run here, by the name of its column. */
type Contenders = Record<string, (task: Task) => Promise<Result>>;

const ratios = (own: Errors, other: Errors): Errors => (
  { mase: own.mase / other.mase, wql: own.wql / other.wql }
);
const shown = (errors?: Errors): string =>
  errors ? `${errors.mase.toFixed(3)} / ${errors.wql.toFixed(3)}` : "";

function geometricMean(all: Errors[]): Errors {
  const [mase, wql] = (["mase", "wql"] as const)
    .map((key) => Math.exp(mean(all.map((errors) => Math.log(errors[key])))));
  return { mase, wql };
}

async function runCistern(task: Task, settings: Settings): Promise<Result> {
  const began = process.cpuUsage();
  const deciles = await cisternDeciles(task, settings);
  const { user, system } = process.cpuUsage(began);
  return { ...score(task, deciles), seconds: (user + system) / 1e6 };
}

async function runStatsforecast(task: Task, model: string): Promise<Result> {
  const { deciles, seconds } = await statsforecastDeciles(task, model);
  return { ...score(task, deciles), seconds };
}

async function compare(folder: string, tasks: Protocol[], contenders: Contenders): Promise<void> {
  const names = Object.keys(contenders);
  const models = [...new Set(tasks.flatMap(({ published }) => Object.keys(published)))];
  const row = table(
    "MASE / WQL over the rival's. After Cistern's coverage come published scores.",
    [
      ...["Task", "Rival", ...names, ...names.map((name) => `CPU seconds, ${name}`)],
      ...["80% cover", ...models],
    ],
  );
  const lines: { own: Errors[]; seconds: number[]; published: (Errors | undefined)[] }[] = [];
  for (const protocol of tasks) {
    const task = readTask(folder, protocol), rival = task.published[task.rival];
    const results: Result[] = [];
    for (const name of names) results.push(await contenders[name](task));
    const own = results.map((result) => ratios(result, rival));
    const seconds = results.map((result) => result.seconds);
    const published = models.map((name) => task.published[name])
      .map((errors) => errors && ratios(errors, rival));
    lines.push({ own, seconds, published });
    const cover = `${Math.round(100 * results[0].coverage)}%`;
    row(task.name, task.rival, ...own.map(shown), ...seconds, cover, ...published.map(shown));
  }
  // A mean over only some of the tasks could not be compared with the others.
  const overall = (all: (Errors | undefined)[]): string =>
    all.every((errors) => errors !== undefined) ? shown(geometricMean(all)) : "";
  row(
    ...["Geometric mean; total time", ""],
    ...names.map((_, at) => overall(lines.map(({ own }) => own[at]))),
    ...names.map((_, at) => lines.reduce((sum, { seconds }) => sum + seconds[at], 0)),
    "",
    ...models.map((_, at) => overall(lines.map(({ published }) => published[at]))),
  );
}

/** Ratios of 1 show that the data and the rules are those behind the published scores. */
function check(folder: string, tasks: Protocol[]): void {
  const row = table("The seasonal naive forecast, over its published scores", [
    "Task",
    "MASE",
    "WQL",
  ]);
  for (const protocol of tasks) {
    const task = readTask(folder, protocol);
    const own = score(task, seasonalNaiveDeciles(task));
    const { mase, wql } = ratios(own, task.published["Seasonal naive"]);
    row(task.name, mase.toFixed(4), wql.toFixed(4));
  }
}

function fail(reason: string): never {
  console.error(`${reason}\n${USAGE}`);
  Deno.exit(1);
}

function readArguments(args: string[]) {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
  const options = { "no-ablation": flag, statsforecast: text, seed: text, check: flag };
  try {
    const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
    const [folder, ...names] = positionals;
    if (folder === undefined) fail("Give the folder that holds protocol.json.");
    if (!["AutoETS", "MSTL", undefined].includes(values.statsforecast)) {
      fail(`--statsforecast takes AutoETS or MSTL, got ${values.statsforecast}`);
    }
    return { folder, tasks: readProtocols(folder, names), flags: values };
  } catch (error) {
    fail((error as Error).message);
  }
}

export async function run(args: string[]): Promise<void> {
  const { folder, tasks, flags } = readArguments(args);
  if (flags.check) return check(folder, tasks);
  const [seed, peer] = [Number(flags.seed ?? 1), flags.statsforecast];
  const contenders: Contenders = { Cistern: (task) => runCistern(task, { seed }) };
  if (!flags["no-ablation"]) {
    contenders["`nodes: 0`"] = (task) => runCistern(task, { seed, nodes: 0 });
  }
  if (peer) contenders[`statsforecast's ${peer}`] = (task) => runStatsforecast(task, peer);
  const handler = setWarningHandler(() => {});
  try {
    await compare(folder, tasks, contenders);
  } finally {
    setWarningHandler(handler);
  }
}
