import { ContinuousESN } from "../../../src/models/mod.ts";
import { randomStream } from "../../../src/support/random.ts";
import { activate, multiply } from "./plain_esn.ts";
import {
  assertClose,
  assertSame,
  KINDS,
  largestDifference,
  refuses,
  trained,
  waves,
} from "./support.ts";

const make = KINDS.ContinuousESN;
const TIGHT = { rtol: 1e-11, atol: 1e-13 };
const random = randomStream(1, "times");
const times = Array.from({ length: 500 }, (_, at) => 70 + 0.1 * (at + random.symmetric(0.4)));
const circleAt = (t) => [Math.sin(t), Math.cos(t)];
const circle = times.map(circleAt);

/** Many midpoint steps: another method than either of the model's. */
function integrate(slope, r, gap, steps = 2_000) {
  const h = gap / steps;
  const move = (by, k) => r.map((value, i) => value + by * k[i]);
  for (let step = 0; step < steps; step++) {
    r = move(h, slope((step + 0.5) * h, move(h / 2, slope(step * h, r))));
  }
  return r;
}

Deno.test("driven and free states solve the equation, at uneven times", async () => {
  const model = make({ nodes: 6, timeConstant: 7, standardize: false, ridge: 0.1, ...TIGHT });
  const rows = waves(6, 2);
  const { states } = await model.train(rows, {
    times: times.slice(0, 6),
    syncSteps: 0,
    saveStates: true,
  });
  const f = activate(model.reservoirs[0]);
  const rate = (r, u) => f(r, u).map((value, i) => 7 * (value - r[i]));
  const slopeAfter = (i) => rows[i].map((u, c) => (rows[i + 1][c] - u) / (times[i + 1] - times[i]));
  let r = Array(6).fill(0);
  for (let i = 0; i < 5; i++) {
    const [h, p, own] = [times[i + 1] - times[i], slopeAfter(Math.max(0, i - 1)), slopeAfter(i)];
    const input = (s) =>
      rows[i].map((u, c) => u + p[c] * s + (own[c] - p[c]) * (2 * s ** 2 / h - s ** 3 / h ** 2));
    r = integrate((s, r) => rate(r, input(s)), r, h);
    assertClose(states.row(i + 1), [...r, 1], 1e-7);
  }
  const { readout } = model;
  const output = (r) => multiply(readout, [...r, 1]);
  const later = integrate((_, r) => rate(r, output(r)), r, 0.13);
  assertClose(model.forecast(1, { times: [times[5] + 0.13] }), [output(later)], 1e-7);
});

Deno.test("the fixed-step solver converges at fourth order, driven and free", async () => {
  const options = { timeConstant: 10, ridge: 0.01 };
  const rows = { times: times.slice(0, 100) };
  const exact = await trained(make({ ...options, ...TIGHT }), circle.slice(0, 100), rows);
  const errors = [4, 8, 16].map((substeps) => {
    const fixed = make({ ...options, solver: "rk4", substeps });
    const states = [fixed, exact].map((model) => model.collectStates(circle.slice(0, 100), rows));
    const forecast = fixed.withReadout(exact.readout).forecast(10, { state: exact.state });
    return [largestDifference(...states), largestDifference(forecast, exact.forecast(10))];
  });
  for (const at of [1, 2]) {
    assertClose([0, 1].map((k) => Math.log2(errors[at - 1][k] / errors[at][k])), [4, 4], 0.3);
  }
});

Deno.test("uneven rows are learnt, and forecast at any times", async () => {
  for (const options of [{}, { solver: "rk4" }, { chunks: 2, locality: 1 }]) {
    const model = make(options);
    const { prediction, truth } = await model.trainAndPredict(circle, {
      times,
      trainSyncSteps: 50,
      trainSteps: 400,
      predSyncSteps: 5,
      predSteps: 20,
    });
    assertClose(prediction, truth, 0.05);
    const later = [0.01, 0.02, 0.2, 0.45].map((gap) => times[474] + gap);
    assertClose(model.forecast(4, { times: later }), later.map(circleAt), 0.05);
    const spinup = { times: times.slice(100, 210) };
    assertClose(
      model.forecastFrom(circle.slice(100, 200), 10, spinup),
      circle.slice(200, 210),
      0.05,
    );
  }
});

Deno.test("dense output: the rows asked for do not change the trajectory", async () => {
  const model = await trained(make({ ...TIGHT, ridge: 1e-3 }), circle.slice(0, 150), { dt: 0.1 });
  const fine = model.forecast(40, { dt: 0.025 }).toArray();
  assertClose(fine.filter((_, at) => at % 4 === 3), model.forecast(10), 1e-8);
});

Deno.test("only intervals matter: not the first time, nor whether times or dt gives them", async () => {
  const rows = waves(100);
  const options = { timeConstant: 3, solver: "rk4", substeps: 2 };
  const expected = (await trained(make(options), rows, { dt: 0.25 })).forecast(5);
  for (const first of [0, -50, 1.7e9]) {
    const model = await trained(make(options), rows, {
      times: rows.map((_, at) => first + at / 4),
    });
    assertSame(model.forecast(5), expected);
  }
  const automatic = [0.25, 4_000].map((dt) => trained(make(), rows, { dt }));
  assertClose(...(await Promise.all(automatic)).map((model) => model.forecast(5)), 1e-4);
});

Deno.test("adaptive driving agrees bit for bit however the rows are split", async () => {
  const part = (from, to) => [circle.slice(from, to), { times: times.slice(from, to) }];
  const model = await trained(make(), ...part(0, 100));
  const whole = model.clone().run(...part(100, 110));
  const parts = [[100, 101], [101, 104], [104, 110]].map((range) => model.run(...part(...range)));
  assertSame(parts.flatMap((rows) => rows.toArray()), whole);
});

Deno.test("each sequence has its own times", async () => {
  const cut = (rows) => [rows.slice(250, 400), rows.slice(0, 200)];
  const model = await trained(make(), cut(circle), { times: cut(times), syncSteps: 40 });
  assertClose(model.forecast(10, { times: times.slice(200, 210) }), circle.slice(200, 210), 0.05);
});

Deno.test("bad times are refused, each with its cause", async () => {
  const rows = circle.slice(0, 50);
  const own = times.slice(0, 50);
  const train = (options, settings) => () => make(settings).train(rows, options);
  await refuses(train({ times: own.with(7, own[6]) }), /must increase, but times\[7\]/);
  await refuses(train({ times: own.toReversed() }), /must increase, but times\[1\]/);
  await refuses(train({ times: own.with(3, NaN) }), /times must be finite, got NaN at row 3/);
  await refuses(train({ times: own.slice(1) }), /expected 50, got 49/);
  await refuses(train({ dt: 0 }), /dt must be a finite number above 0, got 0/);
  await refuses(train({}, { timeConstant: 50 }), /need times or dt/);
  const model = await trained(make(), rows, { times: own });
  await refuses(() => model.run(rows, { times: own }), /follows the last row seen.*reset\(\)/);
  await refuses(() => model.forecast(3, { times: [90, 91] }), /must have 3 values.*got 2/);
  await refuses(() => KINDS.ESN().train(rows, { dt: 1 }), /Only a ContinuousESN/);
  await refuses(() => new ContinuousESN({ leakRate: 0.5 }), /no option "leakRate".*timeConstant/);
  await refuses(() => make({ features: "extended" }), /would only copy it/);
});

Deno.test("an interval that the solver cannot cross is an error, not a wrong state", async () => {
  const rows = waves(40);
  const gap = (length) => ({ times: rows.map((_, at) => at < 20 ? at : at + length) });
  const fixed = make({ solver: "rk4", substeps: 2, timeConstant: 1 });
  await refuses(() => fixed.train(rows, gap(19)), /unstable.* 20 .*at least 8, got 2/);
  await refuses(() => make().train(rows, gap(1e7)), /before row 20.*split the data/);
});
