import assert from "node:assert/strict";
import { lyapunovExponents } from "../../../src/measures/mod.ts";
import { randomStream } from "../../../src/support/random.ts";
import { findSystem } from "../../../src/systems/catalog.ts";
import { simulate, SYSTEM_NAMES, systemInfo } from "../../../src/systems/mod.ts";

const distance = (a, b) => Math.max(...a.map((value, at) => Math.abs(value - b[at])));
const range = (length) => Array.from({ length }, (_, at) => at);

for (const name of SYSTEM_NAMES.filter((name) => !["mackey_glass", "narma"].includes(name))) {
  Deno.test(`${name} has the Lyapunov exponent that systemInfo states`, () => {
    const { dt, parameters, lyapunovExponent, dims } = systemInfo(name);
    const random = randomStream(1, "test");
    const { step, state } = findSystem(name).begin({ parameters, given: {}, dt, random });
    const [found] = lyapunovExponents(step, state, { dt, steps: dims > 3 ? 15_000 : 100_000 });
    assert.ok(Math.abs(found / lyapunovExponent - 1) < 0.15, `found ${found}`);
  });
}

Deno.test("close Mackey–Glass runs part at the stated rate", () => {
  const rates = range(12).map((k) => {
    const [a, b] = [0, 1e-12].map((gap) =>
      simulate("mackey_glass", { start: 0.5 + k / 15 + gap, steps: 3100 })
    );
    const apart = (from) =>
      distance(a.slice(from, from + 100).data, b.slice(from, from + 100).data);
    return Math.log(apart(3000) / apart(500)) / 2500;
  });
  const found = rates.reduce((sum, rate) => sum + rate) / rates.length;
  assert.ok(Math.abs(found / systemInfo("mackey_glass").lyapunovExponent - 1) < 0.2, `${found}`);
});

Deno.test("Mackey–Glass follows its closed form for the first τ", () => {
  const level = 2 * 1.2 / (1 + 1.2 ** 10);
  const exact = range(50).map((row) => level + (1.2 - level) * Math.exp(-0.1 * row * 0.33));
  assert.ok(
    distance(exact, simulate("mackey_glass", { start: 1.2, dt: 0.33, steps: 50 }).data) < 1e-9,
  );
});

Deno.test("Mackey–Glass is one trajectory at any dt, and solves its equation", () => {
  const run = (dt) => simulate("mackey_glass", { start: 0.9, dt, steps: 600 / dt }).data;
  const [fine, coarse] = [run(0.0625), run(6)];
  assert.ok(distance(coarse, fine.filter((_, row) => row % 96 === 0)) < 1e-12);
  for (let row = 4000; row < 9000; row += 37) {
    const slope = (8 * (fine[row + 1] - fine[row - 1]) - fine[row + 2] + fine[row - 2]) / 0.75;
    const delayed = fine[row - 17 * 16];
    assert.ok(Math.abs(slope - 0.2 * delayed / (1 + delayed ** 10) + 0.1 * fine[row]) < 1e-6);
  }
});

Deno.test("Kuramoto–Sivashinsky stays bounded and lively for 100,000 steps", () => {
  const end = simulate("ks", { discardSteps: 100_000, steps: 400 });
  const peak = Math.max(...end.data.map(Math.abs));
  assert.ok(peak > 2 && peak < 4.5, `peak ${peak}`);
  assert.ok(distance(end.row(0), end.row(-1)) > 0.5);
});

Deno.test("Kuramoto–Sivashinsky agrees between grids of any size", () => {
  const run = (points) => {
    const angles = range(points).map((i) => 2 * Math.PI * i / points);
    const start = angles.map((angle) => Math.cos(angle) * (1 + Math.sin(angle)));
    return simulate("ks", { start, steps: 80 }).column(0);
  };
  for (const points of [75, 96]) assert.ok(distance(run(points), run(128)) < 1e-8);
  assert.equal(simulate("ks", { parameters: { length: 100 }, steps: 1 }).dims, 128);
});

Deno.test("NARMA10 obeys its recurrence on every row, and never runs away", () => {
  const series = simulate("narma", { steps: 100_000, seed: 3 });
  const [u, y] = [series.column("input"), series.column("target")];
  for (let t = 10; t < y.length; t++) {
    const sum = y.subarray(t - 10, t).reduce((total, value) => total + value);
    const expected = 0.3 * y[t - 1] + 0.05 * y[t - 1] * sum + 1.5 * u[t - 9] * u[t] + 0.1;
    assert.ok(Math.abs(y[t] - expected) < 1e-12 && y[t] <= 1 && u[t] >= 0 && u[t] < 0.5);
  }
  const longer = simulate("narma", { parameters: { order: 30 } });
  assert.ok(longer.column("target").every((value) => value <= 1));
});

Deno.test("the modified Lorenz system adds x to the z equation", () => {
  const options = { start: [3, 2, 1], dt: 1e-6, steps: 2 };
  const [plain, modified] = ["lorenz", "lorenz_modified"].map((name) => simulate(name, options));
  assert.ok(
    distance(modified.row(1).map((v, i) => (v - plain.row(1)[i]) / 1e-6), [0, 0, 3]) < 1e-3,
  );
});
