/** Small trained models that between them use every kind, activation and feature map. */
import { createModel } from "../../src/models/kinds.ts";
import { presets } from "../../src/models/mod.ts";
import { Series } from "../../src/series/series.ts";
import { simulate } from "../../src/systems/mod.ts";

export const lorenz = simulate("lorenz", { dt: 0.02, steps: 860 });
const TRAINING_ROWS = 800;

/** Six columns of a travelling wave. */
const wave = Series.from(
  Array.from(
    { length: 860 },
    (_, t) =>
      [0, 1, 2, 3, 4, 5].map((x) => Math.sin(0.2 * t + x * Math.PI / 3) + 0.3 * Math.cos(0.07 * t)),
  ),
);

const small = { nodes: 24, ridge: 1e-4, seed: 1 };

/** The class, its options, and what else it is trained with. */
export const RECIPES = {
  plain: ["ESN", { ...small, leakRate: 0.7, features: "bias_and_square_r" }],
  reservoirRs: ["ESN", { ...presets.reservoirRs, ...small, leakRate: 0.8, inputScale: 0.05 }],
  mixed: ["ESN", { ...small, activation: "mixed", features: ["nlat1", "nlat2", "nlat3"] }],
  squared: ["ESN", {
    ...small,
    activation: "tanh_squared",
    features: ["quadratic", "linear_and_square_r", "linear_r"],
  }],
  noNetwork: ["ESN", { ...small, spectralRadius: 0, features: "output_bias" }],
  single: ["ESN", { ...small, precision: "f32" }],
  targets: ["ESN", small, { targets: lorenz.slice(0, TRAINING_ROWS).select([2]) }],
  exogenous: ["ESN", { ...small, exogenous: [0], features: "extended" }],
  chunks: ["LocalESN", { ...small, chunks: 3, locality: 1, periodic: false, features: "extended" }],
  shared: ["LocalESN", { ...small, chunks: 3, locality: 1, sharedReadout: true }],
  neighborhoods: ["LocalESN", { ...small, neighborhoods: [[1, 2, 0], [1, 1, 2]] }],
  ensemble: ["EnsembleESN", {
    ...small,
    reservoirs: [{ leakRate: 0.5 }, { nodes: 17, features: "extended" }, { activation: "mixed" }],
  }],
  fixedStep: ["ContinuousESN", { ...small, solver: "rk4", substeps: 2, exogenous: [0] }, {
    dt: 0.02,
  }],
  adaptive: ["ContinuousESN", { ...small, chunks: 2, locality: 1 }, { dt: 0.02 }],
};

/** A trained model, the rows that follow its training, and their exogenous columns if it has any. */
export async function trained(name) {
  const [kind, options, trainOptions] = RECIPES[name];
  const data = options.chunks ? wave : lorenz;
  const model = createModel(kind, options);
  await model.train(data.slice(0, TRAINING_ROWS), { syncSteps: 50, ...trainOptions });
  const rows = data.slice(TRAINING_ROWS);
  const exogenous = options.exogenous || options.neighborhoods ? rows.select([0]) : undefined;
  return { name, model, rows, exogenous, canForecast: !trainOptions?.targets };
}

export async function zoo() {
  const all = [];
  for (const name of Object.keys(RECIPES)) all.push(await trained(name));
  return all;
}
