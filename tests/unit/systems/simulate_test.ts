import assert from "node:assert/strict";
import { nrmse } from "../../../src/measures/mod.ts";
import { simulate, SYSTEM_NAMES, systemInfo } from "../../../src/systems/mod.ts";

Deno.test("every system repeats itself, and a seed gives an unrelated trajectory", () => {
  for (const name of SYSTEM_NAMES) {
    const [a, again, b] = [0, 0, 1].map((seed) => simulate(name, { steps: 1000, seed }));
    assert.deepEqual(a.columns, systemInfo(name).columns);
    assert.deepEqual(a, again);
    assert.ok(nrmse(a.slice(0, 1000), b) > 0.3, name);
  }
});

Deno.test("synonyms name the same system", () => {
  const names = ["Rössler", "rossler", "Lorenz-96", "KS", "Mackey–Glass", "Hénon"];
  assert.deepEqual(
    names.map((name) => systemInfo(name).name),
    ["roessler", "roessler", "lorenz96", "kuramoto_sivashinsky", "mackey_glass", "henon"],
  );
});

Deno.test("discardSteps and substeps pick rows of the finer, longer run", () => {
  const start = [1, 2, 3];
  const fine = simulate("lorenz", { start, dt: 0.01, steps: 41 });
  const coarse = simulate("lorenz", { start, dt: 0.04, substeps: 4, discardSteps: 9, steps: 2 });
  assert.deepEqual(coarse.toArray(), [fine.row(36), fine.row(40)]);
  assert.deepEqual(start, [1, 2, 3]);
});

Deno.test("noise is a share of each column's deviation, on an unchanged trajectory", () => {
  const [clean, noisy] = [0, 0.05].map((noise) => simulate("roessler", { noise }));
  for (const name of clean.columns) {
    assert.ok(Math.abs(nrmse(noisy.column(name), clean.column(name)) - 0.05) < 0.002);
  }
});

Deno.test("a user's flow gets parameters and time, and converges at fourth order", () => {
  const error = (steps) => {
    const options = { start: 1, dt: 2 / steps, steps: steps + 1, parameters: { rate: 2 } };
    const [end] = simulate(([x], { rate }, t) => [rate * x * Math.cos(t)], options).row(-1);
    return Math.abs(end - Math.exp(2 * Math.sin(2)));
  };
  assert.ok(Math.abs(Math.log2(error(100) / error(200)) - 4) < 0.2);
});

Deno.test("a user's map keeps its column names", () => {
  const equations = { map: ([a, b]) => [b, a + b], columns: ["a", "b"] };
  const series = simulate(equations, { start: [0, 1], steps: 7 });
  assert.deepEqual([...series.column("a")], [0, 1, 1, 2, 3, 5, 8]);
});

Deno.test("mistakes are explained", () => {
  const refused = (system, options, message) =>
    assert.throws(() => simulate(system, options), { name: "CisternError", message });
  refused("lorentz", {}, /Did you mean "lorenz"/);
  refused("lorenz", { dt: 1, start: [1, 2, 3] }, /blew up at row \d+.*smaller dt than 1/);
  refused("lorenz", { dt: 1 }, /blew up before its first row/);
  refused("lorenz", { start: [1, 2] }, /3 values, got 2/);
  refused("lorenz", { start: [1, 2, NaN] }, /start must be finite/);
  refused("lorenz", { parameters: { roh: 1 } }, /Did you mean "rho"/);
  refused("lorenz", { parameters: { rho: "1" } }, /rho must be a finite number/);
  refused("lorenz", { steps: 0 }, /steps must be/);
  refused("lorenz", { steps: 1e14 }, /not available/);
  refused("lorenz", { noise: -1 }, /noise must be/);
  refused("ks", { start: [1, 2, 3, 4], parameters: { points: 8 } }, /8 values, got 4/);
  refused("henon", { dt: 0.1 }, /must be 1/);
  refused(([x]) => [x], {}, /need a start/);
  refused(([x]) => [x], { start: [1, 2] }, /must return 2 values/);
  refused({ columns: ["x"] }, { start: 1 }, /flow or map/);
});
