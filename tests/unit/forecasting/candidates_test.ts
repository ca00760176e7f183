import assert from "node:assert/strict";
import {
  autoForecast,
  CANDIDATE_NAMES,
  ESN,
  exportModel,
  fitTheta,
  fromBytes,
  mae,
  persistenceForecast,
  Series,
  setWarningHandler,
  simulate,
} from "../../../mod.ts";
import { checkProblem } from "../../../src/forecasting/selection/problem.ts";
import { findRepeat } from "../../../src/forecasting/selection/repeats.ts";
import { importSource } from "../../support/exported.ts";
import { noise, rows, wave } from "../../support/made_series.ts";

async function forecast(x, options = {}) {
  const before = setWarningHandler(() => {});
  try {
    return await autoForecast(x, { seed: 1, workers: 1, onProgress() {}, ...options });
  } finally {
    setWarningHandler(before);
  }
}

const names = ({ groups }) => groups.flatMap(({ models }) => models.map(({ name }) => name));
const drawn = (count, seed) => rows(count, noise(seed));

/** A generator of random numbers, whose rule no smooth function of the past follows. */
const following = (value) => value * 16_807 % 2_147_483_647;
function continued(last, steps) {
  return rows(steps, () => last = following(last));
}
const lehmer = {
  name: "my rule",
  fit: () => ({ forecastFrom: (history, steps) => continued(history.data.at(-1), steps) }),
};

Deno.test("a user's candidate wins on a series that only it can forecast", async () => {
  const x = continued(12_345, 220), past = x.slice(0, 200);
  const result = await forecast(past, { steps: 10, candidates: [...CANDIDATE_NAMES, lehmer] });
  assert.deepEqual(names(result), ["my rule"]);
  assert.deepEqual([...result.prediction.data], x.slice(200, 210));
  assert.ok(result.skill.bestBaseline.nrmse.at(-1) > 0.8);
  result.model.synchronize(x.slice(200, 210));
  assert.deepEqual([...result.model.forecast(10).data], x.slice(210));
  assert.deepEqual([...result.model.intervals(10)[95].upper.data], x.slice(210));

  assert.match(
    result.summary.join(" "),
    /is your candidate "my rule".*cannot be saved or exported.*"my rule"/,
  );
  await assert.rejects(result.model.toBytes(), /Cannot save.*"my rule"/);
  assert.throws(() => exportModel(result.model), /Cannot export.*"my rule"/);
});

Deno.test("a candidate is told of the task, and sees no row that it is scored on", async () => {
  const offer = drawn(65, 3);
  const x = new Series(Float64Array.from(rows(60, (t) => [t + offer[t], offer[t]]).flat()), [
    "y",
    "u",
  ]);
  const fitted = [];
  const fit = (past, context) => {
    assert.deepEqual(context, { steps: 5, seasons: [4], exogenous: ["u"], seed: 7 });
    fitted.push(past.steps);
    const { steps: end } = past;
    past.data.fill(0);
    return (history, steps, { exogenous }) => {
      assert.ok(history.steps >= end);
      return rows(steps, (k) => history.steps + k + exogenous.data[k]);
    };
  };
  const { prediction, failures, skill } = await forecast(x, {
    ...{ steps: 5, seasons: [4], seed: 7, exogenous: ["u"], future: offer.slice(60) },
    candidates: ["Theta", { name: "sum", fit }],
  });
  assert.deepEqual(failures, []);
  assert.deepEqual([...prediction.data], rows(5, (k) => 60 + k + offer[60 + k]));
  assert.deepEqual([fitted[0], fitted.at(-1)], [60 - skill.heldOut, 60]);
});

Deno.test("only the candidates that are listed are tried, and built-in ones can be saved", async () => {
  const x = rows(200, (t) => wave(t, 9.7)).map((value, t) => value + 0.01 * Math.sin(t * t));
  const network = { kind: "ESN", options: { nodes: 30 } };
  const result = await forecast(x, { steps: 10, candidates: ["persistence", network] });
  assert.deepEqual(result.groups[0].models, [{ name: "ESN", weight: 1, hasReservoir: true }]);
  assert.deepEqual([result.model.options.nodes, result.model.options.seed], [30, 1]);
  assert.match(result.summary.join(" "), /reservoirs earn their place/);

  const theta = await forecast(x, {
    candidates: [{ name: "mine", fit: (past) => fitTheta(past) }],
  });
  assert.deepEqual((await fromBytes(await theta.model.toBytes())).forecast(20), theta.prediction);
  // These rows neither repeat exactly nor hold zeros.
  for (const name of CANDIDATE_NAMES.filter((each) => !["exact repeat", "zero"].includes(each))) {
    const alone = await forecast(x, { seasons: [10], trials: 2, nodes: 20, candidates: [name] });
    assert.deepEqual(alone.failures, [], name);
    assert.equal(names(alone).some((each) => /reservoir/.test(each)), /reservoir/.test(name), name);
  }
});

Deno.test("a candidate that fails is reported as failed, and the others go on", async () => {
  const x = continued(1, 900);
  const late = (past) => {
    if (past.steps > 600) throw new TypeError("out of memory");
    return lehmer.fit();
  };
  const candidates = [
    { name: "broken", fit: () => Promise.reject(new Error("no licence")) },
    { name: "short", fit: () => () => [1] },
    { name: "void", fit: () => () => [NaN, NaN, NaN] },
    { name: "late", fit: late },
    { name: "later", fit: late },
    { kind: "ESN", options: { nodes: 10, delays: 5000 } },
  ];
  const result = await forecast(x, { steps: 3, candidates: [...candidates, "Theta"] });
  const reasons = Object.fromEntries(result.failures.map(({ name, reason }) => [name, reason]));
  assert.deepEqual(Object.keys(reasons), ["broken", "short", "void", "late", "later", "ESN"]);
  assert.deepEqual([reasons.broken, reasons.late], ["no licence", "out of memory"]);
  assert.match(names(result)[0], /Theta/);
  assert.match(
    result.summary.join(" "),
    /No reservoir could be fitted.*"broken" failed: no licence\..*3 more/,
  );
  await assert.rejects(
    forecast(x, { candidates: candidates.slice(0, 1) }),
    /"broken" failed: no licence/,
  );
});

Deno.test("mistakes in candidates are refused before any work", async () => {
  const x = drawn(40, 1);
  const cases = [
    [{ candidates: [] }, /at least one/],
    [{ candidates: ["theta"] }, /Did you mean "Theta"/],
    [{ candidates: [{ name: "no fit" }] }, /candidates.0 must be/],
    [{ candidates: [{ kind: "ESN", options: { node: 5 } }] }, /Did you mean "nodes"/],
    [{ candidates: ["Theta", { kind: "ESN", options: { nodes: 20_000 } }] }, /12000 features/],
    [{ candidates: ["reservoir"] }, /None of the candidates can be tried .* 24 rows/],
    [{ candidates: ["Theta"], model: "esn" }, /cannot go with/],
  ];
  for (const [options, message] of cases) await assert.rejects(forecast(x, options), message);
  const stop = new AbortController();
  const stopping = { name: "stops", fit: () => (stop.abort(), stop.signal.throwIfAborted()) };
  await assert.rejects(forecast(x, { candidates: [stopping, "Theta"], signal: stop.signal }), {
    name: "AbortError",
  });
});

const CYCLES = {
  "any values": (length) => drawn(length, length),
  "three values": (length) => drawn(length, length).map((value) => Math.sign(Math.round(value))),
  "one spike": (length) => rows(length, (t) => t === 1 ? 90 : 5),
  "one flaw in a shorter cycle": (length) => rows(length, (t) => t === length - 2 ? 2 : t % 2),
};

Deno.test("an exact repeat of any length is continued, from two repeats or more", async () => {
  for (const [kind, make] of Object.entries(CYCLES)) {
    for (const length of [2, 3, 4, 5, 7, 9, 13, 37, 101, 365, 1009]) {
      const cycle = make(length), value = (t) => cycle[t % length];
      for (const repeats of length > 200 ? [2] : [2, 2.4, 5]) {
        const count = Math.max(8, Math.round(repeats * length)), steps = length + 3;
        const { prediction } = await forecast(rows(count, value), { steps });
        const truth = rows(steps, (t) => value(count + t));
        assert.deepEqual(
          [...prediction.data].map((v) => v + 0),
          truth.map((v) => v + 0),
          `${kind}, ${repeats} × ${length}`,
        );
      }
    }
  }
});

Deno.test("so is one that is very long, follows a transient, or differs between columns", async () => {
  const cycle = drawn(12_000, 1);
  const long = await forecast([...cycle, ...cycle], { steps: 5 });
  assert.deepEqual([...long.prediction.data], cycle.slice(0, 5));
  const own = cycle.slice(0, 60);
  const settled = await forecast([...drawn(100, 2), ...own, ...own], { steps: 60 });
  assert.deepEqual([...settled.prediction.data], own);
  const weeks = await forecast(rows(63, (t) => t === 30 ? 5000 : cycle[t % 7]), { steps: 7 });
  assert.deepEqual(weeks.outliers.map(({ row }) => row), [30]);
  assert.deepEqual([...weeks.prediction.data], cycle.slice(0, 7));
  const both = (t) => [cycle[t % 31], cycle[t % 47]];
  const apart = await forecast(rows(100, both), { steps: 50 });
  assert.deepEqual(apart.prediction.toArray(), rows(50, (t) => both(100 + t)));
  assert.doesNotMatch(apart.summary.join(), /Infinity|NaN/);
});

Deno.test("a repeat is found as a plain search finds it, and not by chance", () => {
  for (let bits = 0; bits < 2 ** 10; bits++) {
    const x = rows(10, (t) => bits >> t & 1);
    const period = [1, 2, 3, 4, 5].find((lag) => x.every((v, t) => t < lag || v === x[t - lag]));
    assert.equal(findRepeat(Series.from(x))?.period, period > 1 ? period : undefined, `${x}`);
  }
});

Deno.test("the nearest neighbour can win, and is then saved, exported and taught like any", async () => {
  // Three tunes in a random order: no season and no smooth rule, but each has been heard before.
  const tunes = [1, 2, 3].map((seed) => drawn(70, seed)), jitter = noise(9);
  const x = [0, 1, 2, 2, 0, 0, 1, 0, 2, 1, 1, 2, 0, 1].flatMap((at) => tunes[at])
    .map((value) => value + 0.01 * jitter());
  const { model, prediction, ...result } = await forecast(x.slice(0, 930), { steps: 10, nodes: 0 });
  assert.equal(names(result)[0], "the nearest neighbour");
  assert.ok(mae(prediction, x.slice(930, 940)) < 0.1);
  assert.deepEqual((await fromBytes(await model.toBytes())).forecast(10), prediction);

  const { files, report } = exportModel(model, { formats: ["ts"] });
  assert.deepEqual([report.precision, report.warnings], ["f64", []]);
  const exported = await importSource(files["model.ts"]);
  const [state, row] = [exported.createState(), new Float64Array(1)];
  for (const value of x.slice(930, 945)) exported.step(state, [value], row);
  model.synchronize(x.slice(930, 945));
  // This outlasts the stored rows, so that the search starts again.
  const run = rows(1000, () => (exported.forecastStep(state, row), row[0]));
  assert.ok(mae(run, model.forecast(1000)) < 1e-12);
  assert.equal(model.learn(x.slice(945)).steps, 35);
});

Deno.test("a weak neighbour or function stays out, so the result is saved and exported as before", async () => {
  const last = { name: "last", fit: () => persistenceForecast };
  const result = await forecast(drawn(100, 5), {
    steps: 10,
    nodes: 0,
    candidates: [...CANDIDATE_NAMES, last],
  });
  assert.ok(names(result).includes("persistence"), `${names(result)}`);
  assert.deepEqual(names(result).filter((name) => /^last|neighbour/.test(name)), []);
  assert.equal(exportModel(result.model, { formats: ["c"] }).report.precision, "f32");
});

/** Lorenz at about 15 rows to a cycle. */
function coarseLorenz(count) {
  const fine = simulate("lorenz", { steps: 5 * count, dt: 0.01, seed: 3 }).toArray();
  return Series.from(fine.filter((_, row) => row % 5 === 0));
}

Deno.test("a hundred clean rows of a flow are forecast about as well as by a default ESN", async () => {
  const x = coarseLorenz(110), [past, truth] = [x.slice(0, 100), x.slice(100)];
  const network = new ESN({ seed: 1 });
  await network.train(past, { onProgress() {} });
  // Lorenz is a quadratic flow, which that model would simply learn.
  const candidates = CANDIDATE_NAMES.filter((name) => name !== "denoising model");
  const result = await forecast(past, { steps: 10, candidates });
  assert.match(names(result)[0], /default settings/);
  const [own, rival] = [result.prediction, network.forecast(10)].map((each) => mae(each, truth));
  assert.ok(own < 3 * rival && own < 0.1, `${own} against ${rival}`);
});

function noisyLorenz(count) {
  const x = coarseLorenz(count + 5), jitter = noise(4), { data } = x.slice(0, count);
  return [new Series(data.map((value) => value + 0.3 * jitter()), x.columns), x.slice(count)];
}

Deno.test("a filter wins on a noisy flow by default, and is saved and exported", async () => {
  assert.ok(CANDIDATE_NAMES.includes("denoising model"));
  const [past, future] = noisyLorenz(150);
  const { model, prediction, ...result } = await forecast(past, { steps: 5 });
  assert.match(names(result)[0], /Kalman filter/);
  assert.ok(mae(prediction, future) < 0.3);
  assert.deepEqual((await fromBytes(await model.toBytes())).forecast(5), prediction);
  const exported = await importSource(exportModel(model, { formats: ["ts"] }).files["model.ts"]);
  const [state, row] = [exported.createState(), []];
  assert.ok(mae(rows(5, () => (exported.forecastStep(state, row), [...row])), prediction) < 1e-9);
});

Deno.test("the denoising model reads delays, and stays out where it has no rule to learn", async () => {
  const options = { steps: 5, candidates: ["persistence", "denoising model"] };
  const [past] = noisyLorenz(400);
  assert.equal(names(await forecast(past.select([0]), options))[0], "the denoising model");
  // It could learn from only the last of several sequences.
  for (const x of [drawn(100, 1), [past.slice(0, 200), past.slice(200)]]) {
    const result = await forecast(x, options);
    assert.deepEqual([[...new Set(names(result))], result.failures], [["persistence"], []]);
  }
});

Deno.test("long sequences share the rows that are learnt from, so that none is left out", () => {
  const kept = (...lengths) =>
    checkProblem(lengths.map((count) => Series.from(drawn(count, count))), { seasons: [] })
      .sequences.map(({ steps }) => steps);
  assert.deepEqual(kept(10_000, 10_000, 10_000), [5_000, 5_000, 10_000]);
  assert.deepEqual(kept(30_000, 500), [19_500, 500]);
  assert.deepEqual(kept(9_000, 6_000, 500), [9_000, 6_000, 500]);
});
