/** Free runs on three-dimensional flows. */
import { ContinuousESN, EnsembleESN, ESN, lyapunovSpectrum, systemInfo } from "../../mod.ts";
import { median, table } from "../table.ts";
import { CONTENDERS, trainContenders } from "./contenders.ts";
import { lyapunovTimes, overSeeds, taskOf, TRAINING } from "./protocol.ts";

const NODES = 500;
const FLOWS = [
  ...["lorenz", "lorenz_modified", "roessler", "chen", "thomas", "rucklidge", "ueda"],
  ...["rabinovich_fabrikant", "chua"],
];

function contest(system: string, noise = 0): Promise<number[]> {
  return overSeeds(async (seed) => {
    const task = taskOf(system, seed, noise);
    const models = await trainContenders(task.train, { nodes: NODES, seed });
    return models.map((model) => lyapunovTimes(model, task));
  });
}

export async function lorenz(): Promise<void> {
  const row = table("Lorenz, valid Lyapunov times", ["Data", ...CONTENDERS]);
  row("clean", ...await contest("lorenz"));
  row("1% noise", ...await contest("lorenz", 0.01));
}

export async function flows(): Promise<void> {
  const row = table("Flows, valid Lyapunov times", ["System", ...CONTENDERS]);
  const smooth: number[][] = [];
  for (const system of FLOWS) {
    const figures = await contest(system);
    row(system, ...figures);
    if (system !== "chua") smooth.push(figures);
  }
  row("median of the smooth ones", ...CONTENDERS.map((_, at) => median(smooth.map((f) => f[at]))));
}

export async function lyapunov(): Promise<void> {
  const spectrum = await overSeeds(async (seed) => {
    const { train, dt } = taskOf("lorenz", seed);
    const model = new ESN({ nodes: NODES, seed });
    await model.train(train, TRAINING);
    return [...lyapunovSpectrum(model, { count: 3, steps: 100_000, dt })];
  });
  const truth = systemInfo("lorenz").lyapunovExponent!;
  table("A default Lorenz model's Lyapunov exponents", ["λ₁", "λ₂", "λ₃", "Error of λ₁, %"])(
    ...spectrum.map((exponent) => exponent.toFixed(4)),
    100 * (spectrum[0] / truth - 1),
  );
}

export async function family(): Promise<void> {
  const row = table("Lorenz, valid steps", ["EnsembleESN, 4 × 150", "ContinuousESN, 300"]);
  row(
    ...await overSeeds(async (seed) => {
      const task = taskOf("lorenz", seed);
      const ensemble = new EnsembleESN({ members: 4, nodes: 150, seed });
      await ensemble.train(task.train, TRAINING);
      const continuous = new ContinuousESN({ nodes: 300, seed });
      await continuous.train(task.train, { ...TRAINING, dt: task.dt });
      return [ensemble, continuous].map((model) =>
        lyapunovTimes(model, task) * task.stepsPerLyapunovTime
      );
    }),
  );
}

export async function precision(): Promise<void> {
  const row = table("Lorenz with default options, valid Lyapunov times", ["Data", "f64", "f32"]);
  for (const noise of [0, 0.01]) {
    const figures = await overSeeds(async (seed) => {
      const task = taskOf("lorenz", seed, noise);
      const models = (["f64", "f32"] as const).map((precision) =>
        new ESN({ nodes: NODES, seed, precision })
      );
      for (const model of models) await model.train(task.train, TRAINING);
      return models.map((model) => lyapunovTimes(model, task));
    });
    row(noise ? "1% noise" : "clean", ...figures);
  }
}
