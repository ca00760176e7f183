/** Compares what an export gives with what the library gives. */
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { exportModel } from "../../src/export/mod.ts";
import { calibrate, combine, denoise, fitNearestNeighbor, simulate } from "../../mod.ts";
import { createModel, withCalibration } from "../../src/models/create.ts";
import { SequenceClassifier } from "../../src/models/mod.ts";
import { CALIBRATED_SHARES } from "../../src/models/running/intervals.ts";
import { Series } from "../../src/series/series.ts";
import { noise, wave } from "./made_series.ts";
import { calendarSpecimens } from "./dated_series.ts";
import { lorenz, sales, SMALL } from "./zoo.ts";

/** Few enough that chaos does not magnify the error of one step. */
export const FORECAST_ROWS = 3;

export const csv = (rows) => rows.map((row) => `${row.join(",")}\n`).join("");
export const parseRows = (text) =>
  text.split("\n").filter(Boolean).map((line) => line.split(",").map(Number));

/** The library's outputs for the specimen's rows, then its forecast. */
export function libraryRows({ model, rows, exogenous, canForecast }) {
  const copy = model.clone();
  const outputs = copy.run(rows.slice(0, -FORECAST_ROWS)).toArray();
  if (!canForecast) return outputs;
  const known = exogenous?.slice(-FORECAST_ROWS);
  return [...outputs, ...copy.forecast(FORECAST_ROWS, { exogenous: known }).toArray()];
}

/** The arguments and input that make an edge program print `libraryRows`. */
export function programCall({ rows, exogenous, canForecast }) {
  const known = exogenous ? `---\n${csv(exogenous.slice(-FORECAST_ROWS).toArray())}` : "";
  return {
    args: canForecast ? ["--forecast", String(FORECAST_ROWS)] : [],
    input: csv([rows.columns, ...rows.slice(0, -FORECAST_ROWS).toArray()]) + known,
  };
}

/** Asserts the error that `report` states, which must itself be small enough to mean something. */
export function assertWithin(found, expected, { tolerance, spread }, label) {
  assert.ok(tolerance <= 0.02, `${label}: the tolerance is ${tolerance}`);
  assert.deepEqual(found.map((row) => row.length), expected.map((row) => row.length), label);
  expected.forEach((row, at) =>
    row.forEach((value, column) => {
      const error = Math.abs(found[at][column] - value) / spread[column];
      assert.ok(error <= tolerance, `${label}, row ${at}: ${error} exceeds ${tolerance}`);
    })
  );
}

/** Writes an export into `folder`, and returns its report. */
export function writeExport(folder, model, options) {
  const { files, report } = exportModel(model, options);
  for (const [name, text] of Object.entries(files)) {
    Deno.mkdirSync(dirname(join(folder, name)), { recursive: true });
    Deno.writeTextFileSync(join(folder, name), text);
  }
  return report;
}

const seasonal = sales.select(["sales"]);
/** A season that multiplies, and one that adds, with two inputs that are known in advance. */
const several = new Series(
  Float64Array.from(
    sales.toArray().flatMap(([value, promotion], t) => [
      value,
      promotion,
      50 + 9 * Math.sin(t * Math.PI / 6) + Math.sin(t * t) + t / 40,
      Math.cos(t * t),
    ]),
  ),
  ["rising", "promotion", "steady", "weather"],
);
const { leakRate: _, ...unleaking } = SMALL;
const bare = { delays: 0, intercept: false };

/** Corners of the options that the zoo does not reach. */
export async function oddSpecimens() {
  const recipes = {
    no_features: ["NVAR", { ...bare, increments: true, horizon: 3 }, seasonal],
    only_seasons: ["ESN", { nodes: 0, seasons: [12, 2.5], transform: ["log"], seed: 1 }, seasonal],
    floored: ["NVAR", { delays: 3, transform: [{ boxCox: -0.5, floor: 150 }] }, seasonal],
    smoothers: ["NVAR", {
      delays: 1,
      exogenous: [1, 3],
      transform: [{ regression: 2 }, { smoothing: 12 }, { regression: 0 }],
    }, several],
    deep_es2n: ["EnsembleESN", {
      ...unleaking,
      members: 2,
      activation: "mixed",
      layers: [{ proximity: 0.4 }, { nodes: 7, leakRate: 0.6 }],
    }, lorenz],
    transformed_targets: ["ESN", { ...SMALL, transform: ["log", "difference"] }, seasonal, true],
    apart: ["CombinedModel", {
      seed: 1,
      combine: "median",
      models: [["steady"], ["rising"], ["rising", "promotion"]].map((columns) => ({
        kind: "NVAR",
        columns,
        options: { delays: 13, exogenous: columns.slice(1) },
      })),
    }, several],
  };
  const specimens = [];
  for (const [name, [kind, options, data, hasTargets]] of Object.entries(recipes)) {
    const model = createModel(kind, options);
    const targets = hasTargets ? lorenz.select([0]).slice(0, 800) : undefined;
    await model.train(data.slice(0, 800), { workers: 1, targets });
    const rows = data.slice(800);
    const exogenous = data === several ? rows.select([1, 3]) : undefined;
    specimens.push({
      name,
      model,
      rows,
      first: data.slice(0, 40),
      exogenous,
      canForecast: !hasTargets,
    });
  }
  for (const [name, data, window] of [["neighbour", lorenz, 3], ["neighbours", several, 1]]) {
    const past = data.slice(0, 800), rows = data.slice(800), isDriven = data === several;
    const options = { window, horizon: 1, searchHistory: false };
    let model = fitNearestNeighbor(isDriven ? past.select([2, 0]) : past, options);
    if (isDriven) model = combine([specimens[3].model, model]);
    const exogenous = isDriven ? rows.select([1, 3]) : undefined;
    specimens.push({ name, model, rows, first: data.slice(0, 40), exogenous, canForecast: true });
  }
  const noisy = simulate("lorenz", { steps: 160, dt: 0.05, noise: 0.02, seed: 1 });
  const { model } = await denoise(noisy.slice(0, 100), { seed: 1, onProgress() {} });
  const [rows, first] = [noisy.slice(100), noisy.slice(0, 40)];
  specimens.push(...await calendarSpecimens());
  return [...specimens, { name: "filter", model, rows, first, canForecast: true }];
}

/** `model` with errors of about `size` at the first of four steps. Z is its own probability × 2. */
export function calibrated(model, size = 1) {
  const each = (value) => new Float64Array(model.outputColumns.length).fill(value);
  return withCalibration(model, {
    spread: Float64Array.from([1, 1.5, 2, 2.2].flatMap((growth) => [...each(size * growth)])),
    floor: each(1),
    exponent: each(0.5),
    growth: each(0.4),
    quantiles: Float64Array.from(CALIBRATED_SHARES, (share) => 2 * share),
    levels: [80, 95],
  });
}

/**
 * Two outputs and an input, whose intervals follow a season of 7.5 rows and the recent errors. The
 * `rows` that follow are three times as noisy in the first column.
 */
export async function adaptiveSpecimen() {
  const draw = noise(3);
  const x = Series.from(Array.from({ length: 460 }, (_, t) => [
    20 + 2 * wave(t, 7.5) + (t < 400 ? 1 : 3) * (0.3 + 0.2 * wave(t, 7.5)) * Math.exp(draw() / 2),
    wave(t, 31),
    wave(t, 31) + draw() / 5,
  ]));
  const members = [{ delays: 2, seasons: [7.5] }, {
    delays: 1,
    transform: [{ regression: 1 }, { seasonal: 7.5 }],
  }]
    .map((own) => createModel("NVAR", { ...own, exogenous: [1], ridge: 1, seed: 1 }));
  for (const member of members) await member.train(x.slice(0, 400));
  const model = await calibrate(combine(members), x.slice(0, 400), { steps: 2, onProgress() {} });
  model.setConsoleLogger("error");
  const rows = x.slice(400);
  return { name: "recent_errors", model, rows, exogenous: rows.select([1]), canForecast: true };
}

/** The ends of the 80% interval of a model's next rows, lower and then upper in each row. */
export function intervalRows(model, exogenous) {
  const { lower, upper } = model.intervals(exogenous.steps, { exogenous })[80];
  return lower.toArray().map((row, at) => [...row, ...upper.toArray()[at]]);
}

/** A classifier of three speeds, and windows that it has not seen, some shorter than its parts. */
export async function classifierSpecimen(options = {}) {
  const wave = (at, length) => {
    const rate = 0.2 * (1 + at % 3) + 0.002 * at;
    const row = (_, t) => [Math.sin(rate * t + at), 5 + Math.cos(rate * t) + 0.1 * Math.sin(t * t)];
    return new Series(Float64Array.from(Array.from({ length }, row).flat()), ["a", "b"]);
  };
  const classifier = new SequenceClassifier({ nodes: 30, seed: 1, ...options });
  const sequences = Array.from({ length: 24 }, (_, at) => wave(at, 30 + at));
  await classifier.train(sequences, sequences.map((_, at) => ["slow", "even", "fast"][at % 3]));
  return { classifier, windows: [41, 50, 33, 1, 3, 64].map((length, at) => wave(30 + at, length)) };
}

export const importSource = (source) =>
  import(`data:application/typescript,${encodeURIComponent(source)}`);

/** Names that would end a string, a comment or a line in one of the languages. */
export const AWKWARD_NAMES = [
  '"]; Deno.exit(9); // \\',
  "*/ ??/ %s%n ${1} `{}`\n#error",
  "温度 é1 😀\u2028\u202e'",
];

/** A model that reads True and False, and words, with later rows as text and as numbers. */
export async function wordSpecimen() {
  const words = ["light rain", "snow", "sun"];
  const cells = Array.from({ length: 206 }, (_, t) => {
    const [isOpen, word] = [t % 4 > 0, Math.floor(t * t / 7) % 3];
    return [Math.sin(t / 3) + isOpen + word, words[word], isOpen ? "True" : "FALSE"];
  });
  const rows = Series.from(
    cells.map((
      [sales, word, open],
    ) => [sales, ...words.map((each) => +(each === word)), +(open === "True")]),
  );
  const columns = ["sales", ...words.map((word) => `weather=${word}`), "open"];
  const named = new Series(rows.data, columns);
  const model = createModel("ESN", {
    nodes: 15,
    ridge: 1e-2,
    seed: 1,
    exogenous: columns.slice(1),
  });
  await model.train(named.slice(0, 200));
  return { model, cells: cells.slice(200), rows: named.slice(200) };
}
