import assert from "node:assert/strict";
import {
  autoForecast,
  ESN,
  forecastMany,
  fromBytes,
  readPanel,
  readSeries,
  Series,
} from "../../../mod.ts";
import { bytesOf, day, frameOf, range, read, refuses, sample, withWarnings } from "./support.ts";

const EFFECTS = { rain: -20, snow: -40, sun: 15 };
const skyAt = (row) => Object.keys(EFFECTS)[Math.floor(1000 + 1000 * Math.cos(row * row)) % 3];
const salesAt = (row) => 100 + EFFECTS[skyAt(row)] + Math.sin(row * row);
const past = (rows) => ({ date: rows.map(day), y: rows.map(salesAt), sky: rows.map(skyAt) });
const plan = (sky) => ({ date: sky.map((_, at) => day(90 + at)), sky });
const csv = (columns) =>
  bytesOf(
    [Object.keys(columns), ...columns.date.map((_, at) => Object.values(columns).map((c) => c[at]))]
      .join("\n"),
  );

function assertNear(values, sky, tolerance = 4) {
  assert.equal(values.length, sky.length);
  sky.forEach((word, at) => {
    assert.ok(Math.abs(values[at] - 100 - EFFECTS[word]) < tolerance, `${word}: ${values[at]}`);
  });
}

Deno.test("True and False are 1 and 0, and words are indicators, when they are asked for", async () => {
  const file =
    "day,sky,y,promo\n2024-01-01,sun,5,TRUE\n2024-01-02,rain,3,false\n2024-01-03,,4,True";
  const { series } = await read(file, { exogenous: ["promo", "SKY"] });
  assert.deepEqual(series.columns, ["sky=rain", "sky=sun", "y", "promo"]);
  assert.deepEqual(series.toArray(), [[0, 1, 5, 1], [1, 0, 3, 0], [0, 0, 4, 1]]);
  assert.deepEqual(series.select(["sky"]).columns, ["sky=rain", "sky=sun"]);
  const chosen = await read(file, { columns: ["y", "sky"] });
  assert.deepEqual(chosen.series.columns, ["y", "sky=rain", "sky=sun"]);
  assert.deepEqual((await read(file)).series.columns, ["y"]);
  const { warnings } = await withWarnings(() => readSeries(sample("boolean.csv")));
  assert.match(warnings[0], /"promo" is left out.*set exogenous: \["promo"\]/);
  const promo = await readSeries(sample("boolean_future.csv"), { columns: ["promo"] });
  assert.deepEqual([promo.steps, new Set(promo.data)], [14, new Set([0, 1])]);
});

Deno.test("a file of words alone is read, and free text is refused", async () => {
  const rows = async (file, columns) => (await read(file, { columns })).series.toArray();
  assert.deepEqual(await rows("promo\nTrue\nFalse\n", ["promo"]), [[1], [0]]);
  assert.deepEqual(await rows("a;b\nx;True\ny;False", ["a", "b"]), [[1, 0, 1], [0, 1, 0]]);
  assert.deepEqual(await rows("d,feast\n2024-01-01,\n2024-01-02,", ["feast=Easter"]), [[0], [0]]);
  const notes = ["y,note", ...range(60).map((at) => `${at % 7},note ${at}`)].join("\n");
  await refuses(notes, /at most 50 different words/, { exogenous: ["note"] });
  await refuses("y,p\n1,True\n2,\n3,False", /line 3, column "p" has a missing/, { exogenous: [1] });
});

Deno.test("a saved model takes futures with some of the words, or an unknown one", async () => {
  const model = new ESN({ nodes: 10, seed: 1, exogenous: ["sky"], transform: ["regression"] });
  await model.train(await frameOf(past(range(90))), { syncSteps: 5 });
  const saved = await fromBytes(await model.toBytes());
  assert.deepEqual(saved.inputColumns, ["y", "sky=rain", "sky=snow", "sky=sun"]);
  const sky = ["sun", "rain", "sun"];
  const fromFile = await readSeries(csv(plan(sky)), { columns: ["sky"] });
  for (const exogenous of [fromFile, await frameOf(plan(sky))]) {
    assertNear(saved.forecast(3, { exogenous }).data, sky);
  }
  const odd = await readSeries(csv(plan(["hail", "snow"])), { columns: ["sky"] });
  for (const exogenous of [odd, await frameOf(plan(["hail", "snow"]))]) {
    const { result, warnings } = await withWarnings(() => saved.forecast(2, { exogenous }));
    assert.match(warnings.join(), /"sky" has "hail", which the data did not have/);
    assertNear(result.data.slice(1), ["snow"], 8);
  }
  const dry = range(90).filter((row) => skyAt(row) === "sun");
  const history = { ...past(dry), date: dry.map((_, at) => day(at)) };
  saved.synchronize(await readSeries(csv(history), { exogenous: ["sky"] }));
  assertNear(saved.forecast(3, { exogenous: fromFile }).data, sky);
});

Deno.test("the automatic calls take a column of words by its name", async () => {
  const sky = ["snow", "sun", "sun", "snow"];
  const options = { steps: 4, nodes: 0, seed: 1, exogenous: ["sky"], onProgress() {} };
  const future = await frameOf(plan(sky));
  const one = await autoForecast(await frameOf(past(range(90))), { ...options, future });
  assertNear(one.prediction.data, sky);

  const long = (columns) => ({
    ...Object.fromEntries(Object.entries(columns).map(([name, all]) => [name, [...all, ...all]])),
    unique_id: ["a", "b"].flatMap((id) => columns.date.map(() => id)),
  });
  const [data, later] = [long(past(range(90))), long(plan(sky))];
  const frames = { ...options, future: await frameOf(later) };
  assertNear((await forecastMany(await frameOf(data), frames)).predictions.b.data, sky);
  const [panel, exogenous] = await Promise.all(
    [data, later].map((each) => readPanel(csv(each), { exogenous: ["sky"] })),
  );
  assertNear((await forecastMany(panel, { ...options, exogenous })).predictions.a.data, sky);
});

Deno.test("Series.from refuses options, which it has none of", () => {
  assert.throws(() => Series.from([[1, 2]], { columns: ["a", "b"] }), {
    name: "CisternError",
    message: /takes no options.*columns/,
  });
  assert.equal([[1], [2, 3]].map(Series.from)[1].steps, 2);
});
