/**
 * Writes the snapshots that every later release must open, each with
 * its continuation beside it. A file that exists is never replaced.
 *
 *     deno run -A tools/make_snapshot_fixtures.ts
 */
import { existsSync } from "node:fs";
import {
  asModel,
  calibrate,
  combine,
  CombinedModel,
  ContinuousESN,
  denoise,
  ESN,
  fitAutoregression,
  fitExponentialSmoothing,
  fitNearestNeighbor,
  fitTheta,
  forecastMany,
  loadDataset,
  type Model,
  nodeTypes,
  NVAR,
  persistence,
  readSeries,
  seasonalNaive,
  SequenceClassifier,
  Series,
  simulate,
} from "../mod.ts";
import { heldForecasters } from "../src/models/mod.ts";
import { formatVersion } from "../src/snapshot/versions.ts";
import { continuation, type Task } from "../tests/support/continuation.ts";
import { LATER_RECIPES, lorenz, type Specimen, trained, zoo } from "../tests/support/zoo.ts";

const FOLDER = new URL("../tests/fixtures/snapshots/", import.meta.url);
const ROWS = 8;

function taskOf({ rows, exogenous, canForecast }: Specimen): Task {
  return {
    rows: rows.slice(0, ROWS).toArray(),
    exogenous: exogenous?.slice(0, ROWS).toArray(),
    canForecast,
  };
}

async function write(name: string, model: Model, task: Task): Promise<void> {
  const path = `v${formatVersion(model.toParts())}/${name}`;
  const record = new URL(`${path}.json`, FOLDER);
  if (existsSync(record)) return;
  await model.save(new URL(`${path}.safetensors`, FOLDER));
  const { kind, training, inputColumns, outputColumns } = model;
  // What a method has fitted is checked by its continuation.
  const options = heldForecasters(model.options).length > 0 ? {} : model.options;
  const facts = { kind, options, training, inputColumns, outputColumns };
  const expected = await continuation(model, task);
  await Deno.writeTextFile(record, JSON.stringify({ facts, task, expected }) + "\n");
  console.log(`wrote ${name}`);
}

for (const specimen of await zoo(LATER_RECIPES)) {
  await write(specimen.name, specimen.model, taskOf(specimen));
}
// A large ridge keeps the fit to so few rows well conditioned.
const linear = { delays: 2, ridge: 0.1, seed: 1 };
const task = taskOf(await trained("nvar"));
await write("nvar_new", new NVAR(linear), task);
await write(
  "combined_new",
  new CombinedModel({ models: [{ kind: "NVAR", options: linear }], seed: 1 }),
  task,
);

const sea = (await loadDataset("elnino")).slice(0, 68), past = sea.slice(0, -ROWS);
const seaTask = { rows: sea.slice(-ROWS).toArray(), canForecast: true };
const nvar = new NVAR(linear);
await nvar.train(past);
const { model: shared } = await forecastMany({ past }, { steps: 2, nodes: 4, seed: 1 });
const methods = {
  persistence: persistence(),
  seasonal_naive: seasonalNaive(12),
  autoregression: fitAutoregression(past),
  nearest_neighbor: fitNearestNeighbor(past),
  smoothing: fitExponentialSmoothing(past, { season: 12 }),
  theta: fitTheta(past, { season: 12 }),
  shared,
};
const days = Float64Array.from({ length: 1094 }, (_, day) => Date.UTC(2019, 0, 1 + day));
const takings = days.map((time, day) =>
  new Date(time).toISOString().includes("12-25") ? 0 : 200 + 9 * (day % 7) + 5 * Math.sin(day ** 2)
);
const closing = new Series(takings, ["y"], { name: "date", dated: true, values: days });
const open = closing.slice(0, -ROWS);
const { model: shops } = await forecastMany({ open }, { steps: 2, nodes: 4, seed: 1 });
shops.synchronize(open);
await write("shared_calendar", shops, { rows: closing.slice(-ROWS).toArray(), canForecast: true });
for (const [name, model] of Object.entries(methods)) {
  model.reset();
  model.synchronize(past);
  await write(name, asModel(model), seaTask);
}
const mixed = combine([nvar, methods.theta, seasonalNaive(12)], { weights: [1, 2, 3] });
await write("combined_methods", await calibrate(mixed, sea, { steps: 5, starts: 9 }), seaTask);

const noisy = { equations: "v = v / 2 + z + 0.01 * randn()\nr = tanh(v)" };
const layers = [nodeTypes.intrinsicPlasticity, {}, nodeTypes.oja, noisy, nodeTypes.delayLine];
const ofEquations = {
  equations_adapted: new ESN({ nodes: 6, layers, adaptEpochs: 1, ridge: 0.1, seed: 1 }),
  equations_formula: new ESN({
    ...{ nodes: 12, activation: "sin(g * z)", topology: "antisymmetric", ridge: 0.1, seed: 1 },
    parameters: { g: { logUniform: [0.5, 2] } },
  }),
  equations_continuous: new ContinuousESN({
    ...{ nodes: 12, solver: "rk4", ridge: 0.1, seed: 1 },
    equations: "dv/dt = z - v\nr = tanh(v)",
  }),
};
for (const [name, model] of Object.entries(ofEquations)) {
  await model.train(lorenz.slice(0, 800));
  await write(name, model, task);
}
await write(
  "equations_new",
  new ESN({ nodes: 12, layers: [nodeTypes.oscillator, noisy], ridge: 0.1, seed: 1 }),
  task,
);

const driven = lorenz.select(["x", "y"]);
const fed = new ESN({ nodes: 10, feedback: 0.5, ridge: 0.1, seed: 1 });
await fed.train(driven.slice(0, 100), { targets: lorenz.select(["z"]).slice(0, 100) });
const drivenTask = { rows: driven.slice(100, 100 + ROWS).toArray(), canForecast: false };
await write("feedback", fed, drivenTask);
const separate = new ESN({ nodes: 10, ridgePerOutput: true, seed: 1 });
const unlike = lorenz.slice(0, 100).toArray().map((
  [, , z],
  row,
) => [z + Math.cos(row ** 2), Math.sin(row ** 2)]);
await separate.train(driven.slice(0, 100), { targets: unlike });
await write("ridge_per_output", separate, drivenTask);

const continuous = new ContinuousESN({ nodes: 6, ridge: 0.1, solver: "rk4", seed: 1 });
await continuous.train(past, { dt: 0.5 });
await write("combined_continuous", combine([continuous, nvar]), seaTask);

const measured = simulate("lorenz", { steps: 600 + ROWS, noise: 0.001, seed: 1 }).select(["x"]);
await write("state_space", (await denoise(measured.slice(0, 600), { seed: 1 })).model, {
  rows: measured.slice(600).toArray(),
  canForecast: true,
});
const coarse = simulate("lorenz", { steps: 100 + ROWS, dt: 0.05, noise: 0.001, seed: 1 });
await write("state_space_flow", (await denoise(coarse.slice(0, 100), { seed: 1 })).model, {
  rows: coarse.slice(100).toArray(),
  canForecast: true,
});

const spellings = { compact_times: "20240301_HH00", yearless_times: "03-01 HH:00" };
for (const [name, spelling] of Object.entries(spellings)) {
  const lines = past.slice(0, 14).toArray().map(([y], at) =>
    `${spelling.replace("HH", `${10 + at}`)},${y}`
  );
  const model = new NVAR(linear);
  await model.train(await readSeries(new TextEncoder().encode(["time,y", ...lines].join("\n"))));
  await write(name, model, seaTask);
}

/** Snapshots that go on in other ways than by forecasting, in a folder of their own. */
async function writeOther(name: string, model: Model | SequenceClassifier, use: () => object) {
  const folder = new URL(`${name}/`, FOLDER);
  if (existsSync(folder)) return;
  await Deno.mkdir(folder);
  await model.save(new URL("model.safetensors", folder));
  await Deno.writeTextFile(new URL("expected.json", folder), JSON.stringify(use()) + "\n");
  console.log(`wrote ${name}`);
}

const learner = new ESN({ nodes: 10, horizon: 2, seed: 1 });
learner.learn(lorenz.slice(0, 100), { forgetting: 0.99 });
const rows = lorenz.slice(100, 100 + ROWS).toArray();
await writeOther("learning", learner, () => ({ rows, outputs: learner.learn(rows).toArray() }));

const classifier = new SequenceClassifier({ nodes: 5, segments: 2, seed: 1 });
await classifier.train([0, 20, 40, 60].map((at) => lorenz.slice(at, at + 20)), [
  "a",
  "b",
  "a",
  "b",
]);
await writeOther(
  "classifier",
  classifier,
  () => ({ rows, outputs: classifier.scores([rows]).toArray() }),
);

// Every part of an adaptive shared model: an input, a level shift, a gap, and counts that reach 0.
const branch = (size: number): number[][] =>
  Array.from({ length: 64 }, (_, t) => {
    const offer = Number(t * t % 7 === 2), noise = Math.sin(size * t * t);
    const sales = size * (t < 44 ? 10 : 4) * (1 + t % 4 / 5 + offer / 2 + noise / 30);
    return [size > 1 ? sales : Math.round(Math.max(0, 3 * noise + offer)), offer];
  });
const branches = [1, 2, 3, 5].map(branch), histories = branches.map((each) => each.slice(0, 60));
const offers = branches[0].slice(60).map(([, offer]) => offer);
const byId = <Item>(all: Item[]) => new Map(all.map((each, at) => [`s${at}`, each]));
const { model: adaptive } = await forecastMany(byId(histories), {
  ...{ steps: 4, seasons: [4], nodes: 4, seed: 1 },
  ...{ exogenous: [1], future: byId(histories.map(() => offers)) },
});
histories[1][57][0] = NaN;
await writeOther("shared_adaptive", adaptive, () => ({
  offers,
  cases: histories.slice(0, 2).map((history) => {
    const { lower, upper } = adaptive.intervalsFrom(history, 4, { exogenous: offers })[80];
    const forecast = adaptive.forecastFrom(history, 4, { exogenous: offers });
    return {
      history,
      forecast: [...forecast.data],
      lower: [...lower.data],
      upper: [...upper.data],
    };
  }),
}));
