import assert from "node:assert/strict";
import { PLANTS, Simulation } from "../../../bench/control/plants.ts";
import { combine, createController, createModel, ESN, NVAR, Series } from "../../../mod.ts";
import { noise, rows } from "../../support/made_series.ts";

const largest = (values) => Math.max(...values.map(Math.abs));
const below = (value, most, name = "") =>
  assert.ok(value < most, `${name} ${value} is not below ${most}`);
const near = (actual, expected, tolerance) =>
  below(largest(expected.map((value, at) => actual[at] - value)), tolerance, String(actual));
const [TANKS, DUFFING] = PLANTS;

async function identified(plant, kind, options) {
  const simulation = new Simulation(plant),
    model = createModel(kind, { exogenous: [1], ...options });
  await model.train(simulation.excite(1_500, 2), { workers: 1 });
  const track = (count, settings, own = model) => {
    const controller = createController(own, { bounds: plant.bounds, ...settings });
    return new Simulation(plant, simulation.state).track(
      count,
      12,
      (y, r) => controller.next(y, r),
    );
  };
  return { model, track };
}

Deno.test("two plants follow their references within the bounds, under a disturbance that is new", async () => {
  for (const plant of [TANKS, DUFFING]) {
    const { model, track } = await identified(plant, "ESN", { nodes: 60, seed: 1 });
    const before = model.checkpoint(), { errors, controls } = track(400, {});
    const [least, most] = plant.bounds;
    assert.ok(controls.every((control) => control >= least && control <= most));
    if (plant === TANKS) assert.ok(controls.includes(least) && controls.includes(most));
    below(largest(errors.slice(140, 185)), 0.02, plant.name);
    below(largest(errors.slice(340, 385)), 0.02, plant.name);
    below(0.04, largest(track(400, { correction: 0 }).errors.slice(340, 385)), plant.name);
    assert.deepEqual(model.checkpoint(), before);
  }
});

Deno.test("every kind of model leaves no steady error", async () => {
  const plant = { ...TANKS, wanted: () => 1.2 }, small = { nodes: 25, seed: 1, ridge: 1e-4 };
  for (
    const [kind, options] of [
      ["NVAR", { delays: 3, polynomial: 2, increments: true }],
      ["NVAR", { delays: 3, transform: ["log"], horizon: 3, ridge: 1e-4 }],
      ["ESN", { ...small, precision: "f32" }],
      ["ESN", { ...small, equations: "v = 0.5 * v + 0.5 * z\nr = tanh(v)" }],
      ["EnsembleESN", { ...small, members: 2 }],
      ["ContinuousESN", { ...small, nodes: 15 }],
    ]
  ) {
    const { model, track } = await identified(plant, kind, options);
    const both = kind === "ESN" ? [model, combine([model, model.clone()])] : [model];
    for (const own of both) {
      below(Math.abs(track(160, { horizon: 8 }, own).errors.at(-1)), 1e-3, kind);
    }
  }
});

/** An exact model of a′ = 0.8·a + u and b′ = 0.5·b + 100·v, whose last row and next are all 0. */
async function linear() {
  const normal = noise(1);
  let [a, b] = [0, 0];
  const data = rows(400, () => {
    const row = [normal(), a, normal() / 100, b];
    [a, b] = [0.8 * a + row[0], 0.5 * b + 100 * row[2]];
    return row;
  });
  const x = new Series(Float64Array.from(data.flat()), ["u", "a", "v", "b"]);
  const model = new NVAR({ delays: 1, polynomial: 1, ridge: 1e-12, exogenous: ["u", "v"] });
  await model.train(x);
  model.synchronize([[0, 0, 0, 0]]);
  const variance = (name, v = x.column(name)) =>
    v.reduce((sum, each) => sum + each ** 2, 0) / v.length -
    (v.reduce((p, q) => p + q) / v.length) ** 2;
  return { model, ratio: variance("a") / variance("u") };
}

Deno.test("a plan of one row is the closed form of its costs, and each control has its own bounds", async () => {
  const { model, ratio } = await linear();
  const first = (options, wanted = [2, 1]) =>
    createController(model, { horizon: 1, changeCost: 0, ...options }).next([1, 0], wanted);
  near(first({}), [1.2, 0.01], 1e-4);
  near([first({ sizeCost: [0.3, 0], changeCost: 0.2, errorCost: 2 })[0]], [
    1.2 / (1 + 0.25 * ratio),
  ], 0.01);
  near(first({ bounds: [[-1, 1], [null, 0.004]] }), [1, 0.004], 1e-9);
  near(first({ bounds: { v: [0.02, 0.03] } }), [1.2, 0.02], 1e-4);
  near(first({}, [NaN, 1]), [0, 0.01], 1e-4);
  near(first({ horizon: 3 }, [[2, 1], [9, 9]]), [1.2, 0.01], 1e-3);
  assert.deepEqual(createController(model).controlColumns, ["u", "v"]);
});

Deno.test("neither a cost on size nor a missing measurement leaves a steady error", async () => {
  const controller = createController((await linear()).model, { sizeCost: 0.5 });
  let [a, b] = [0, 0];
  for (let row = 0; row < 200; row++) {
    const [u, v] = controller.next([row % 5 === 4 ? NaN : a, b], [2, -1]);
    [a, b] = [0.7 * a + u + 0.5, 0.5 * b + 80 * v];
  }
  near([a, b], [2, -1], 1e-3);
});

Deno.test("mistakes are named, and a refused row changes nothing", async () => {
  const { model } = await linear(), unsteered = new NVAR({ delays: 1 });
  await unsteered.train(rows(50, Math.sin));
  assert.throws(() => createController(unsteered), /exogenous columns, and this model has none/);
  assert.throws(() => createController(new ESN()), /needs a trained model/);
  assert.throws(() => createController({}), /takes a trained model first/);
  assert.throws(() => createController(model, { bounds: [1, -1] }), /bounds must be/);
  assert.throws(() => createController(model, { bounds: [[0, 1]] }), /an entry for each of/);
  assert.throws(() => createController(model, { bounds: { w: [0, 1] } }), /"w"/);
  assert.throws(() => createController(model, { sizeCost: -1 }), /sizeCost must be/);
  assert.throws(() => createController(model, { horizon: 501 }), /at most 1000/);
  const controller = createController(model);
  assert.throws(() => controller.next([NaN, 0], [0, 0]), /first measurement/);
  assert.throws(() => controller.next([1, 2, 3], [0, 0]), /measured must have 2 columns/);
  assert.throws(() => controller.next([1, 2], [0, Infinity]), /wanted must be finite or NaN/);
  assert.deepEqual(controller.next([1, 2], [0, 0]), createController(model).next([1, 2], [0, 0]));
});
