/** What the automatic calls spend their time on. Work is counted, and the clock is the tests' own. */
import assert from "node:assert/strict";
import { autoForecast, forecastMany, fromBytes, mae, persistence, Series } from "../../../mod.ts";
import { Deadline } from "../../../src/forecasting/deadline.ts";
import { checkCandidates } from "../../../src/forecasting/selection/candidates.ts";
import { checkProblem } from "../../../src/forecasting/selection/problem.ts";
import { raceEachAlone } from "../../../src/forecasting/selection/single_races.ts";
import { Pacer } from "../../../src/support/mod.ts";
import { noise, rows, wave } from "../../support/made_series.ts";

const QUIET = { seed: 1, steps: 6, seasons: [12], nodes: 0, onProgress() {} };

const truth = (t) => 50 + 10 * wave(t, 12);
function seasonal(count, columns = 1) {
  const draw = noise(3);
  return Series.from(rows(count, (t) => rows(columns, () => truth(t) + draw())));
}

/** Stops `performance.now` until it is disposed of. */
function stoppedClock() {
  let now = performance.now();
  const start = now;
  performance.now = () => now;
  return {
    pass: (seconds) => void (now += 1e3 * seconds),
    seconds: () => (now - start) / 1e3,
    [Symbol.dispose]: () => void delete performance.now,
  };
}

/** A user's candidate that notes the rows of each fit. */
function counting(name, onFit = () => {}) {
  const fits = [];
  return { name, fits, fit: (x) => (fits.push(x.steps), onFit(), persistence()) };
}

Deno.test("a time limit that is never reached changes nothing", async () => {
  const x = seasonal(90);
  const free = await autoForecast(x, QUIET);
  const limited = await autoForecast(x, { ...QUIET, timeLimit: 1e9 });
  assert.deepEqual([free.untried, limited.untried], [[], []]);
  assert.deepEqual([limited.prediction, limited.summary], [free.prediction, free.summary]);
});

Deno.test("the tiniest time limit still gives a forecast, intervals and a skill", async () => {
  const x = seasonal(200, 3);
  const result = await autoForecast(x, { ...QUIET, timeLimit: 1e-9 });
  assert.deepEqual(result.prediction.row(5), x.row(199));
  assert.ok(result.intervals[80].upper.data.every((end, at) => end > result.prediction.data[at]));
  assert.ok(result.skill.rows.some(({ name }) => name === "seasonal naive"));
  for (const name of ["autoregression", "Theta"]) assert.ok(result.untried.includes(name), name);
  assert.match(result.summary.at(-1), /time limit of 1e-9 s left out.*autoregression/);
  const loaded = await fromBytes(await result.model.toBytes());
  assert.deepEqual(loaded.forecast(6), result.prediction);
});

Deno.test("a time limit is kept, and is shared evenly among the columns", async () => {
  using clock = stoppedClock();
  // Each fit of a block takes a second, so all of them would take some 400.
  const onProgress = ({ note }) => note && clock.pass(1);
  const x = seasonal(200, 4);
  const result = await autoForecast(x, { ...QUIET, onProgress, timeLimit: 100 });
  assert.ok(clock.seconds() > 50 && clock.seconds() <= 100, `${clock.seconds()}`);
  assert.ok(result.untried.length > 0);
  for (const column of x.columns) {
    const error = mae(result.prediction.column(column), rows(6, (t) => truth(200 + t)));
    assert.ok(error < 2, `${column} errs by ${error}`);
  }
});

Deno.test("past the time limit, a slow candidate is not fitted again and the next is not begun", async () => {
  using clock = stoppedClock();
  const [slow, next] = ["slow", "next"].map((name) => counting(name, () => clock.pass(10)));
  const x = seasonal(100);
  const result = await autoForecast(x, { ...QUIET, candidates: [slow, next], timeLimit: 5 });
  assert.deepEqual([slow.fits.length, next.fits.length], [1, 0]);
  assert.deepEqual(result.untried.slice(0, 2), ["next", "the last fit to all the rows"]);
  assert.deepEqual(result.prediction.row(0), x.row(99));
});

Deno.test("a candidate that never ends is given up at the time limit", async () => {
  const endless = { name: "endless", fit: () => new Promise(() => {}) };
  using _clock = stoppedClock();
  const candidates = [endless, "seasonal naive"];
  const result = await autoForecast(seasonal(60), { ...QUIET, candidates, timeLimit: 0.05 });
  assert.deepEqual([result.untried, result.failures], [["endless"], []]);
  assert.equal(result.groups[0].models[0].name, "the last season");
});

Deno.test("a time limit must be a number above 0", async () => {
  for (const timeLimit of [0, -1, NaN, "5"]) {
    await assert.rejects(autoForecast(seasonal(60), { ...QUIET, timeLimit }), /timeLimit.*above 0/);
  }
});

const PANEL = { ...QUIET, nodes: 20, workers: 1 };
function panel(count) {
  const x = seasonal(240, count);
  return Object.fromEntries(x.columns.map((name) => [name, x.column(name)]));
}
const worstError = ({ predictions }) =>
  Math.max(...Object.values(predictions).map((own) => mae(own, rows(6, (t) => truth(240 + t)))));

Deno.test("a panel is forecast whole within the tiniest time limit, and as ever within a long one", async () => {
  const series = panel(24), mine = counting("mine");
  const [free, limited] = [
    await forecastMany(series, PANEL),
    await forecastMany(series, { ...PANEL, timeLimit: 1e9 }),
  ];
  assert.deepEqual([limited.untried, limited.predictions], [[], free.predictions]);
  for (const candidates of [undefined, [mine]]) {
    const result = await forecastMany(series, { ...PANEL, candidates, timeLimit: 1e-9 });
    assert.equal(Object.keys(result.intervals).length, 24);
    assert.ok(worstError(result) < 2 && result.skill[0].mase < 1, `${worstError(result)}`);
    assert.match(
      result.summary.at(-1),
      /time limit of 1e-9 s left out.*backtesting in full.*exponential smoothing/,
    );
    assert.equal(result.untried.includes("mine"), candidates !== undefined);
  }
  assert.equal(mine.fits.length, 0);
});

Deno.test("a panel's slow candidate is left out once its share of the time has passed", async () => {
  using clock = stoppedClock();
  const slow = counting("slow", () => clock.pass(1));
  const candidates = ["shared linear", slow];
  const result = await forecastMany(panel(12), { ...PANEL, candidates, timeLimit: 50 });
  assert.deepEqual([result.untried, result.model.weights.slow], [["slow"], undefined]);
  assert.ok(clock.seconds() > 10 && clock.seconds() < 50, `${clock.seconds()}`);
  assert.ok(worstError(result) < 2);
});

Deno.test("independent columns are raced together only until that has shown no promise", async () => {
  const draw = noise(5), levels = [0, 0, 0];
  const x = rows(1_500, () => levels.map((level, at) => levels[at] = 0.9 * level + draw()));
  const heard = [];
  const onProgress = ({ done, note }) => note && heard.push([done, note]);
  const { groups } = await autoForecast(x, { ...QUIET, seasons: [], onProgress });
  assert.ok(groups.every(({ joint }) => !joint));
  const count = (name) => heard.filter(([, note]) => note === name).length;
  assert.equal(count("a readout of past changes"), 3 * 2);
});

Deno.test("a column that another leads by many rows is still modelled with it", async () => {
  const draw = noise(7), lead = rows(1_520, draw);
  const x = rows(1_500, (t) => [lead[t + 20], lead[t] + 0.1 * draw()]);
  const { groups, prediction } = await autoForecast(x, { ...QUIET, seasons: [] });
  assert.deepEqual(groups.filter(({ joint }) => joint).map(({ columns }) => columns), [["x1"]]);
  assert.ok(mae(prediction.column(1), lead.slice(1_500, 1_506)) < 0.1);
});

Deno.test("columns that are raced on Workers come out as they do in turn", async () => {
  const { data } = seasonal(126, 3);
  data[3 * 50] = data[3 * 110 + 1] = NaN;
  const values = Float64Array.from(rows(126, (month) => Date.UTC(2000, month + 1, 0)));
  const x = new Series(data, ["a", "b", "u"], { name: "month", values, dated: true });
  const options = { ...QUIET, nodes: 10, exogenous: x.slice(120).select(["u"]) };
  const problem = checkProblem(x.slice(7, 120), options);
  const task = { ...problem, pacer: new Pacer(), deadline: new Deadline() };
  const candidates = checkCandidates([
    "Theta",
    "nearest neighbour",
    "default reservoir",
    "seasonal naive",
  ]);
  const [inTurn, sideBySide] = await Promise.all([1, 2].map(async (workers) => {
    const outcomes = await raceEachAlone(task, candidates, [Infinity, Infinity], () => {}, workers);
    return outcomes.map(({ ensemble: { model, ...ensemble }, ...rest }) => (
      { ...rest, ...ensemble, prediction: model.forecast(6, { exogenous: problem.future }) }
    ));
  }));
  assert.deepEqual(sideBySide, inTurn);
  assert.equal(sideBySide[1].prediction.time.values[1], values[121]);
});
