/** What `denoise` leaves of the noise, how long its model forecasts, and what it costs. */
import { fileURLToPath } from "node:url";
import {
  denoise,
  type Denoised,
  loadDataset,
  type Model,
  Series,
  setWarningHandler,
  simulate,
} from "../mod.ts";
import { METHODS } from "../src/forecasting/mod.ts";
import { forecasterModel, internals } from "../src/models/mod.ts";
import { mean } from "../src/numerics/mod.ts";
import { concatenate, randomStream } from "../src/support/mod.ts";
import { fitScaling, standardize } from "../src/transforms/mod.ts";
import { pythonWith, runProgram } from "../tools/external.ts";
import { runSections } from "./sections.ts";
import { lyapunovTimes, overSeeds, taskOf } from "./skill/protocol.ts";
import { table } from "./table.ts";

const ROWS = 10_000;
const LEVELS = [0.01, 0.1];
const DEVELOPED_ON = ["lorenz", "roessler", "chua", "thomas", "ueda"];
const FLOWS = [...DEVELOPED_ON, "rucklidge", "rabinovich_fabrikant", "lorenz_modified"];

const cleaned = (x: Series, seed = 1): Promise<Denoised> => denoise(x, { seed, onProgress() {} });

const distance = (a: Series, b: Series): number =>
  Math.sqrt(mean(a.data.map((value, at) => (value - b.data[at]) ** 2)));

function standardized(x: Series): Series {
  return new Series(standardize(x.data, fitScaling([x])), x.columns);
}

function measured(truth: Series, level: number, missing = 0): Series {
  const random = randomStream(1, "measurement");
  const cell = (value: number): number =>
    random.next() < missing ? NaN : value + level * random.normal();
  return new Series(truth.data.map(cell), truth.columns);
}

async function savitzkyGolay(truth: Series, x: Series): Promise<number> {
  const python = await pythonWith("scipy", ["numpy==2.4.6", "scipy==1.17.1"]);
  const script = fileURLToPath(new URL("denoise_savgol.py", import.meta.url));
  const file = await Deno.makeTempFile();
  try {
    await Deno.writeFile(file, new Uint8Array(concatenate([truth.data, x.data]).buffer));
    return Number(await runProgram(python, [script, file, String(x.dims)]));
  } finally {
    await Deno.remove(file);
  }
}

async function noiseLeft(title: string, missing: number, columns?: number[]): Promise<void> {
  const row = table(title, [
    "Flow",
    "Noise",
    "Left",
    "Savitzky–Golay",
    "Noise found",
    "Within 2 spreads",
  ]);
  for (const flow of FLOWS) {
    const whole = standardized(simulate(flow, { steps: ROWS, seed: 1 }));
    const truth = columns ? whole.select(columns) : whole;
    for (const level of LEVELS) {
      const x = measured(truth, level, missing), { rows, spread, noise } = await cleaned(x);
      const within = truth.data
        .map((value, at) => Number(Math.abs(value - rows.data[at]) < 2 * spread.data[at]));
      const left = [distance(rows, truth), await savitzkyGolay(truth, x)];
      row(flow, level, ...left.map((error) => error / level), mean(noise), mean(within));
    }
  }
}

/** The step as learned from clean rows, which is exact to about 1e-7, in the same filter. */
async function exactFilter(clean: Series, level: number, seed: number): Promise<Model> {
  const { parts } = internals((await cleaned(clean, seed)).model).core.settings.forecaster!;
  const told = { ...parts!, measurementNoise: new Float64Array(clean.dims).fill(level ** 2) };
  return forecasterModel(METHODS.stateSpace.forecaster(told), { history: clean });
}

async function forecast(): Promise<void> {
  const row = table("Lyapunov times on Lorenz", ["Noise", "denoise", "The exact step, filtered"]);
  for (const level of LEVELS) {
    const times = await overSeeds(async (seed) => {
      const task = taskOf("lorenz", seed, level);
      const exact = await exactFilter(taskOf("lorenz", seed).train.slice(0, 2_000), level, seed);
      return [(await cleaned(task.train, seed)).model, exact]
        .map((model) => lyapunovTimes(model, task));
    });
    row(level, ...times);
  }
}

async function harm(): Promise<void> {
  const row = table("Rows with no exact rule", [
    "Series",
    "Found a rule",
    "Change, in deviations",
    "Left of 10% added noise",
  ]);
  const random = randomStream(1, "harm");
  let place = 0;
  const series = {
    "white noise": Series.from(Array.from({ length: 2_000 }, () => random.normal())),
    "random walk": Series.from(Array.from({ length: 2_000 }, () => place += random.normal())),
    sunspots: await loadDataset("sunspots"),
    elnino: await loadDataset("elnino"),
    co2: await loadDataset("co2"),
    laser: await loadDataset("laser"),
  };
  for (const [name, raw] of Object.entries(series)) {
    const x = standardized(raw), noisy = measured(x, 0.1), { rows, foundRule } = await cleaned(x);
    const left = distance((await cleaned(noisy)).rows, x) / distance(noisy, x);
    row(name, foundRule ? "yes" : "no", distance(rows, x), left);
  }
}

async function cost(): Promise<void> {
  const row = table("Lorenz with 10% noise", ["Rows", "Left", "CPU seconds", "Peak MB so far"]);
  for (const steps of [100, 1_000, 10_000, 100_000]) {
    const truth = standardized(simulate("lorenz", { steps, seed: 1 })), x = measured(truth, 0.1);
    const before = process.cpuUsage(), { rows } = await cleaned(x);
    const { user, system } = process.cpuUsage(before);
    const megabytes = process.resourceUsage().maxRSS / 1e3;
    row(String(steps), distance(rows, truth) / 0.1, (user + system) / 1e6, megabytes);
  }
}

export function run(args: string[]): Promise<void> {
  setWarningHandler(() => {});
  return runSections(args, {
    cost,
    whole: () => noiseLeft("All columns", 0),
    gaps: () => noiseLeft("A tenth of the cells missing", 0.1),
    column: () => noiseLeft("The first column alone", 0, [0]),
    forecast,
    harm,
  });
}
