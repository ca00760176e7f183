/** Small models that between them use every kind, activation and feature map. */
import { createModel } from "../../src/models/create.ts";
import { type Model, type ModelKind, presets } from "../../src/models/mod.ts";
import { Series } from "../../src/series/series.ts";
import { simulate } from "../../src/systems/mod.ts";

const [TRAINING_ROWS, ROWS] = [800, 860];
export const lorenz: Series = simulate("lorenz", { dt: 0.02, steps: ROWS });

/** Six columns of a travelling wave. */
const wave = Series.from(
  Array.from(
    { length: ROWS },
    (_, t) =>
      [0, 1, 2, 3, 4, 5].map((x) => Math.sin(0.2 * t + x * Math.PI / 3) + 0.3 * Math.cos(0.07 * t)),
  ),
);

const product = new Series(
  Float64Array.from(lorenz.slice(0, TRAINING_ROWS).toArray(), ([x, y]) => x * y),
  ["xy"],
);

/** Every option that shapes a model is given, so that none of them follows the defaults. */
const timeless = {
  nodes: 24,
  degree: 4,
  spectralRadius: 0.4,
  topology: "erdos_renyi",
  inputScale: 0.35,
  inputLayout: "dense",
  activation: "tanh_bias",
  biasScale: 1,
  features: "output_bias",
  ridge: 1e-4,
  standardize: true,
  seed: 1,
};
export const SMALL: Record<string, unknown> = { ...timeless, leakRate: 1 };
const continuous = { ...timeless, timeConstant: 50 };

const weights = {
  network: [[0, 0.5, 0], [0, 0, -0.4], [0.3, 0, 0]],
  input: [[0.1, 0, 0], [0, -0.2, 0], [0, 0.05, 0.1]],
  bias: [0.1, -0.2, 0.3],
};

/** The class, its options, and what else it is trained with. */
export const RECIPES: Record<string, [ModelKind, Record<string, unknown>, object?]> = {
  plain: ["ESN", { ...SMALL, leakRate: 0.7, features: "bias_and_square_r" }],
  reservoir_rs: ["ESN", {
    ...presets.reservoirRs,
    nodes: 24,
    ridge: 1e-4,
    leakRate: 0.8,
    inputScale: 0.05,
    seed: 1,
  }],
  mixed: ["ESN", {
    ...SMALL,
    activation: "mixed",
    mixRatio: 0.5,
    features: ["nlat1", "nlat2", "nlat3"],
  }],
  squared: ["ESN", {
    ...SMALL,
    activation: "tanh_squared",
    features: ["quadratic", "linear_and_square_r", "linear_r"],
  }],
  no_network: ["ESN", { ...SMALL, spectralRadius: 0 }],
  own_weights: ["ESN", { weights, leakRate: 1, features: "extended", ridge: "auto", seed: 1 }],
  single: ["ESN", { ...SMALL, precision: "f32" }],
  targets: ["ESN", SMALL, { targets: product }],
  exogenous: ["ESN", { ...SMALL, exogenous: [0], features: "extended" }],
  chunks: ["LocalESN", { ...SMALL, chunks: 3, locality: 1, periodic: false, features: "extended" }],
  shared: ["LocalESN", { ...SMALL, chunks: 3, locality: 1, sharedReadout: true }],
  neighborhoods: ["LocalESN", { ...SMALL, neighborhoods: [[1, 2, 0], [1, 1, 2]] }],
  ensemble: ["EnsembleESN", {
    ...SMALL,
    reservoirs: [{ leakRate: 0.5 }, { nodes: 17, features: "extended" }, { activation: "mixed" }],
  }],
  fixed_step: ["ContinuousESN", { ...continuous, solver: "rk4", substeps: 2, exogenous: [0] }, {
    dt: 0.02,
  }],
  adaptive: ["ContinuousESN", { ...continuous, chunks: 2, locality: 1 }, { dt: 0.02 }],
};

const rows = { ridge: 1e-2, seed: 1 };
const { leakRate: _, ...unleaking } = SMALL;

/** The same for models that need a later format. Those named `measured_…` learn `sales`. */
export const LATER_RECIPES: typeof RECIPES = {
  nvar: ["NVAR", { ...rows, delays: { count: 2, stride: 2 }, polynomial: 3, increments: true }],
  nvar_chunks: ["NVAR", { ...rows, chunks: 3, locality: 1, polynomial: { degree: 2, delays: 1 } }],
  deep: ["ESN", { ...SMALL, layers: [{ leakRate: 0.7 }, { nodes: 9, leakRange: [0.1, 1] }] }],
  es2n: ["ESN", { ...unleaking, proximity: 0.3, features: "extended" }],
  local_delays: ["LocalESN", { ...SMALL, chunks: 3, delays: [0, 3], bounds: [-1, 1] }],
  ensemble_direct: ["EnsembleESN", { ...SMALL, members: 2, horizon: 3, increments: true }],
  measured_direct: ["ESN", {
    ...unleaking,
    leakRange: [0.05, 1],
    transform: ["log", { difference: 12 }, { level: 5 }],
    seasons: [12, { period: 30.4, harmonics: 2 }],
    delays: 4,
    horizon: 5,
    bounds: { sales: [0, 400] },
    exogenous: ["promotion"],
  }],
  measured_adjusted: ["NVAR", {
    ...rows,
    transform: [
      { boxCox: 0.5 },
      { regression: 1 },
      { seasonal: 30.4 },
      { seasonal: 12 },
      "difference",
    ],
    exogenous: ["promotion"],
  }],
  measured_combined: ["CombinedModel", {
    seed: 1,
    bounds: [0, null],
    models: [
      {
        kind: "NVAR",
        weight: [3, 2, 1],
        columns: ["sales"],
        options: { transform: [{ smoothing: 12 }], delays: 0, intercept: false },
      },
      {
        kind: "NVAR",
        columns: ["sales"],
        options: { transform: [{ theta: 30.4 }], delays: 0, intercept: false },
      },
      {
        kind: "NVAR",
        weight: 2,
        options: { ...rows, delays: 13, horizon: 4, exogenous: ["promotion"] },
      },
      {
        kind: "CombinedModel",
        columns: ["sales"],
        options: {
          combine: "median",
          models: [1, 2, 3].map((seed) => ({ options: { ...SMALL, seed, bounds: [0, 400] } })),
        },
      },
    ],
  }],
  measured_calendar: ["NVAR", {
    ...rows,
    transform: [{
      calendar: [
        { month: 3, day: 14, factor: 0 },
        { day: 15, on: "weekdays", add: 9 },
        { month: 3, day: 15, on: "next Thursday", factor: 1.1 },
      ],
    }, "difference"],
    delays: 13,
    horizon: 3,
    exogenous: ["promotion"],
  }],
  measured_recent: ["NVAR", {
    ...rows,
    transform: [{ asinh: 2 }],
    delays: 13,
    horizon: 3,
    halfLife: 100,
    exogenous: ["promotion"],
  }],
  measured_periodic: ["ESN", {
    ...SMALL,
    delays: [0, 2, 11],
    polynomial: { degree: 2, delays: 1 },
    seasons: [{ period: 12, harmonics: 3, delays: 2 }, { period: 30.4, harmonics: 1, delays: 1 }],
    horizon: 3,
    ridge: 1,
    exogenous: ["promotion"],
  }],
  measured_effects: ["NVAR", {
    ...rows,
    transform: [{ inputEffects: { lags: [0, 1, 4], nodes: 12 } }, "difference"],
    seasons: [12, { period: 30.4, harmonics: 1 }],
    horizon: 4,
    exogenous: ["promotion"],
  }],
};

/** A rising series with two seasons, beside an input that lifts it. */
export const sales: Series = new Series(
  Float64Array.from(
    Array.from({ length: ROWS }, (_, t) => {
      const promotion = Number(t * t % 7 === 1);
      const cycles = 0.2 * Math.sin(t * Math.PI / 6) + 0.05 * Math.cos(t / 30.4 * 2 * Math.PI);
      return [(100 + t / 8) * (1 + cycles + 0.02 * Math.sin(t * t)) + 15 * promotion, promotion];
    }).flat(),
  ),
  ["sales", "promotion"],
);

/** The same, a row for each day from 1 January 2019 on. */
const datedSales = new Series(sales.data, sales.columns, {
  name: "date",
  dated: true,
  values: Float64Array.from({ length: ROWS }, (_, t) => Date.UTC(2019, 0, 1 + t)),
});

export interface Specimen {
  name: string;
  model: Model;
  /** The rows that follow its training. */
  rows: Series;
  /** Their exogenous columns, if it has any. */
  exogenous?: Series;
  canForecast: boolean;
}

export async function trained(name: string): Promise<Specimen> {
  const [kind, options, trainOptions = {}] = RECIPES[name] ?? LATER_RECIPES[name];
  const measured = name.startsWith("measured");
  const own = name.endsWith("calendar") ? datedSales : sales;
  const data = measured ? own : options.chunks ? wave : lorenz;
  const model = createModel(kind, options);
  await model.train(data.slice(0, TRAINING_ROWS), { syncSteps: 50, workers: 1, ...trainOptions });
  // A device counts rows where the library would follow their dates, so these have none.
  const rows = (measured ? sales : data).slice(TRAINING_ROWS);
  const driven = measured || options.exogenous || options.neighborhoods;
  const exogenous = driven ? rows.select([measured ? 1 : 0]) : undefined;
  return { name, model, rows, exogenous, canForecast: !("targets" in trainOptions) };
}

export async function zoo(recipes = RECIPES): Promise<Specimen[]> {
  const all = [];
  for (const name of Object.keys(recipes)) all.push(await trained(name));
  return all;
}
