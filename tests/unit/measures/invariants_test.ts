import assert from "node:assert/strict";
import { fourierTransform } from "../../../src/numerics/fourier.ts";
import {
  correlationDimension,
  lyapunovExponents,
  powerSpectrum,
} from "../../../src/measures/mod.ts";
import { randomStream } from "../../../src/support/random.ts";
import { simulate } from "../../../src/systems/mod.ts";

const near = (actual, expected, tolerance) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);
const list = (length, entry) => Array.from({ length }, (_, at) => entry(at));

Deno.test("the Hénon exponents are the published ones, and sum to log b", () => {
  const step = (x) => x.set([1 - 1.4 * x[0] ** 2 + x[1], 0.3 * x[0]]);
  const [first, second] = lyapunovExponents(step, [0, 0], { count: 2, steps: 50_000 });
  near(first, 0.4192, 0.005);
  near(first + second, Math.log(0.3), 1e-5);
});

Deno.test("a linear map's exponents are the logarithms of its eigenvalues, per unit of time", () => {
  const step = (x) => x.set([0.9 * x[0] + x[1], 0.5 * x[1], 0]);
  const [first, second, third] = lyapunovExponents(step, [1, 1, 1], { count: 3, dt: 0.5 });
  near(first, 2 * Math.log(0.9), 1e-6);
  near(second, 2 * Math.log(0.5), 1e-6);
  assert.ok(third < -30);
});

Deno.test("lyapunovExponents reports a runaway and too many exponents", () => {
  assert.throws(() => lyapunovExponents((x) => x[0] *= x[0], [2]), { name: "DivergenceError" });
  assert.throws(() => lyapunovExponents(() => {}, [2], { count: 2 }), /at most .* 1, got 2/);
});

Deno.test("correlation dimensions match known values", () => {
  const pairs = 300_000;
  const circle = list(5000, (k) => [Math.cos(k), Math.sin(k)]);
  near(correlationDimension(simulate("lorenz", { steps: 20_000 }), { pairs }), 2.05, 0.08);
  near(correlationDimension(simulate("henon"), { pairs }), 1.21, 0.06);
  near(correlationDimension(circle, { pairs, radii: [0.02, 0.2] }), 1, 0.05);
  assert.equal(correlationDimension(list(200, () => 3), { pairs: 10_000 }), 0);
  assert.throws(() => correlationDimension([1, 2]), /at least 100 rows/);
  assert.throws(() => correlationDimension(circle, { pairs, radii: [1e-9, 1] }), /No pair/);
});

Deno.test("the Fourier transform matches its definition at any size", () => {
  for (const size of [1, 2, 3, 8, 12, 17]) {
    const input = Float64Array.from(list(2 * size, (at) => Math.sin(at * at + 1)));
    const output = new Float64Array(2 * size);
    fourierTransform(size)(output, input);
    for (let k = 0; k < size; k++) {
      let [re, im] = [0, 0];
      for (let j = 0; j < size; j++) {
        const angle = -2 * Math.PI * j * k / size;
        re += input[2 * j] * Math.cos(angle) - input[2 * j + 1] * Math.sin(angle);
        im += input[2 * j] * Math.sin(angle) + input[2 * j + 1] * Math.cos(angle);
      }
      near(Math.hypot(output[2 * k] - re, output[2 * k + 1] - im), 0, 1e-12);
    }
  }
});

Deno.test("a spectrum peaks at a sine's frequency, and integrates to the variance", () => {
  const random = randomStream(1, "test");
  const rows = list(20_000, (k) => [7 + 2 * Math.sin(2 * Math.PI * 5 * k * 0.01), random.normal()]);
  const { frequencies, power } = powerSpectrum(rows, { dt: 0.01, segmentSteps: 500 });
  const [sine, noise] = [power.column(0), power.column(1)];
  const integral = (density) => density.reduce((sum, value) => sum + value) * frequencies[1];
  near(frequencies[sine.indexOf(Math.max(...sine))], 5, 1e-12);
  near(frequencies.at(-1), 50, 1e-12);
  near(integral(sine), 2, 1e-9);
  near(integral(noise), 1, 0.03);
  assert.throws(() => powerSpectrum([1, 2, 3], { segmentSteps: 8 }), /8 rows, got 3/);
});
