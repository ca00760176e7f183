/** A small reservoir with a wrong model of the Lorenz system, against each of the two alone. */
import { ESN, type Model, tune, type TuneOptions } from "../mod.ts";
import { lyapunovTimes, overSeeds, taskOf, TRAINING } from "./skill/protocol.ts";
import { table } from "./table.ts";

const NODES = 50;
const [SIGMA, WRONG_RHO, BETA, DT] = [10, 28 * 1.1, 8 / 3, 0.02];

const slope = ([x, y, z]: number[]): number[] => [
  SIGMA * (y - x),
  x * (WRONG_RHO - z) - y,
  x * y - BETA * z,
];

/** One Runge–Kutta step. */
function knowledge(row: number[]): number[] {
  const along = (k: number[], h: number): number[] => row.map((value, at) => value + h * k[at]);
  const a = slope(row), b = slope(along(a, DT / 2)), c = slope(along(b, DT / 2));
  const d = slope(along(c, DT));
  return along(a.map((_, at) => a[at] + 2 * b[at] + 2 * c[at] + d[at]), DT / 6);
}

export async function run(): Promise<void> {
  const row = table(`Lorenz with ρ wrong by a tenth, ${NODES} nodes`, ["Model", "Lyapunov times"]);
  const times = await overSeeds(async (seed) => {
    const task = taskOf("lorenz", seed);
    const tuned = async (options: TuneOptions): Promise<Model> =>
      (await tune(task.train, { ...TRAINING, nodes: NODES, trials: 24, seed, ...options })).model;
    const corrected = new ESN({ nodes: 0, knowledge, features: "extended", seed });
    await corrected.train(task.train, TRAINING);
    // The features are 1, the row and the knowledge, so this readout passes the knowledge on.
    const alone = corrected.withReadout(
      [4, 5, 6].map((one) => [0, 1, 2, 3, 4, 5, 6].map((at) => Number(at === one))),
    );
    const models = [alone, corrected, await tuned({}), await tuned({ knowledge })];
    return models.map((model) => lyapunovTimes(model, task));
  });
  [
    "The wrong equations",
    "The same, corrected linearly",
    "The reservoir, by tune",
    "The hybrid, by tune",
  ]
    .forEach((name, at) => row(name, times[at]));
}
