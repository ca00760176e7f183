/** How time and memory grow with rows and with nodes. */
import { resourceUsage } from "node:process";
import { createNetwork, ESN, simulate } from "../mod.ts";
import { clearNetworkCache } from "../src/networks/network.ts";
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

export function run(args: string[]): Promise<void> {
  return runSections(args, { rows, nodes });
}
