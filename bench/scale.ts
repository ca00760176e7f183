/** How time and memory grow with rows, with nodes and with columns. */
import { cpuUsage, resourceUsage } from "node:process";
import { autoForecast, createNetwork, ESN, Series, simulate } from "../mod.ts";
import { clearNetworkCache } from "../src/networks/network.ts";
import { randomStream } from "../src/support/mod.ts";
import { runSections } from "./sections.ts";
import { median, table } from "./table.ts";

const quiet = { onProgress: (): void => {} };

async function seconds(work: () => unknown, repeats: number): Promise<number> {
  const times: number[] = [];
  while (times.length < repeats) {
    clearNetworkCache();
    const began = performance.now();
    await work();
    times.push((performance.now() - began) / 1000);
  }
  return median(times);
}

/** Sizes ascend, so the process's peak so far is that of the latest size. */
async function rows(): Promise<void> {
  const row = table("Training at 300 nodes", [
    ...["Rows", "µs a row at λ = 1e-4", "µs a row with defaults", "Peak resident MB"],
  ]);
  for (const steps of [10_000, 100_000, 1_000_000]) {
    const x = simulate("lorenz", { steps });
    const times: number[] = [];
    for (const ridge of [1e-4, "auto"] as const) {
      times.push(await seconds(() => new ESN({ nodes: 300, ridge, seed: 1 }).train(x, quiet), 3));
    }
    const peak = resourceUsage().maxRSS * 1024 / 1e6;
    row(steps.toLocaleString("en"), ...times.map((time) => time / steps * 1e6), peak);
  }
}

async function nodes(): Promise<void> {
  const row = table("The reservoir step", ["Nodes", "Network, s", "µs a step", "ns a node"]);
  const x = simulate("lorenz", { steps: 5_000 });
  for (const nodes of [200, 2_000, 10_000, 20_000]) {
    const building = await seconds(() => createNetwork({ nodes, seed: 1 }), 3);
    const model = new ESN({ nodes, seed: 1 });
    const step = await seconds(() => model.synchronize(x), 5) / x.steps;
    row(nodes.toLocaleString("en"), building, step * 1e6, step * 1e9 / nodes);
  }
}

/** Hourly readings: each column has a day, a week, a drift of its own and one that all share. */
function hourlyTable(rows: number, columns: number): Series {
  const random = randomStream(1, "table"), drifts = new Float64Array(columns + 1);
  const values = new Float64Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    drifts.forEach((drift, at) => drifts[at] = 0.95 * drift + 0.3 * random.normal());
    for (let at = 0; at < columns; at++) {
      const [day, week] = [24, 168].map((period) => Math.sin(2 * Math.PI * row / period + at));
      values[row * columns + at] = 2 * day + week + drifts[at] + drifts[columns] +
        0.3 * random.normal();
    }
  }
  return new Series(values, columns);
}

/** Every size is timed after a first call has had the code compiled, which would flatter the ratios. */
async function forecast(): Promise<void> {
  const row = table("autoForecast of 24 steps", [
    ...["Rows", "Columns", "CPU, s", "Wall, s", "CPU over a tenth of the rows"],
    "CPU over a tenth of the columns",
  ]);
  const options = { steps: 24, seed: 1, ...quiet }, spent = new Map<string, number>();
  for (const rows of [300, 3_000, 10_000]) await autoForecast(hourlyTable(rows, 3), options);
  const sizes = [
    ...[300, 3_000, 30_000].flatMap((rows) => [[rows, 1], [rows, 3]]),
    ...[10, 30, 100].map((columns) => [3_000, columns]),
  ];
  for (const [rows, columns] of sizes) {
    const [x, before, repeats] = [
      hourlyTable(rows, columns),
      cpuUsage(),
      rows * columns < 30_000 ? 3 : 1,
    ];
    const wall = await seconds(() => autoForecast(x, options), repeats);
    const { user, system } = cpuUsage(before), cpu = (user + system) / 1e6 / repeats;
    spent.set(`${rows} ${columns}`, cpu);
    const ratios = [`${rows / 10} ${columns}`, `${rows} ${columns / 10}`]
      .map((size) => spent.has(size) ? cpu / spent.get(size)! : "");
    row(rows.toLocaleString("en"), columns, cpu, wall, ...ratios);
  }
}

export function run(args: string[]): Promise<void> {
  return runSections(args, { rows, nodes, forecast });
}
