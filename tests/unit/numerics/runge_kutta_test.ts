import assert from "node:assert/strict";
import { AdaptiveStepper, FixedStepper } from "../../../src/numerics/runge_kutta.ts";
import { near, refuses } from "../../support/matrices.ts";

/** Nonlinear and time-dependent, so that every order condition matters. */
function derivative(t, y, out) {
  out[0] = -2 * t * y[0] ** 2;
  out[1] = y[1] * Math.cos(t);
}
const exact = (t) => Float64Array.of(1 / (1 + t * t), Math.exp(Math.sin(t)));
const errorAt = (t, y) => Math.hypot(...exact(t).map((value, at) => value - y[at]));
const order = (errorFor) => Math.log2(errorFor(1) / errorFor(2));
const adaptive = (rtol, step = 0) =>
  Object.assign(new AdaptiveStepper(2, { rtol, atol: rtol }), { step });

function sampled(stepper, times, last = Infinity) {
  const [y, seen] = [exact(0), []];
  stepper.sample(derivative, y, 0, times, (index, at) => seen.push(at.slice()) && index < last);
  assert.deepEqual(y, seen.at(-1));
  return seen;
}

Deno.test("the fixed-step solver converges at order 4", () => {
  const errorFor = (fineness) => {
    const y = exact(0.5);
    new FixedStepper(2).advance(derivative, y, 0.5, 2, 40 * fineness);
    return errorAt(2, y);
  };
  near(order(errorFor), 4, 0.1);
});

Deno.test("one adaptive step has local error of order 6, and its interpolant of order 5", () => {
  const errorFor = (fraction) => (fineness) => {
    const [y, h] = [exact(0.5), 0.01 / fineness];
    adaptive(1, h).sample(derivative, y, 0.5, [0.5 + fraction * h], () => true);
    return errorAt(0.5 + fraction * h, y);
  };
  near(order((fineness) => errorFor(1)(fineness / 2)), 6, 0.4);
  near(order(errorFor(0.4)), 5, 0.2);
});

Deno.test("the error follows the tolerance, at the end and between steps", () => {
  const times = Array.from({ length: 101 }, (_, at) => at / 10);
  for (const rtol of [1e-4, 1e-7, 1e-10]) {
    const y = exact(0);
    let calls = 0;
    adaptive(rtol).advance((t, y, out) => (calls++, derivative(t, y, out)), y, 0, 10);
    near(errorAt(10, y), 0, 20 * rtol);
    assert.ok(calls < 40 * rtol ** -0.2, `${calls} calls`);
    sampled(adaptive(rtol), times).forEach((y, at) => near(errorAt(times[at], y), 0, 100 * rtol));
  }
});

Deno.test("step is all that one call hands to the next", () => {
  const [kept, y, other] = [adaptive(1e-6), exact(0), exact(0)];
  for (let t = 0; t < 5; t++) {
    const fresh = adaptive(1e-6, kept.step);
    kept.advance(derivative, y, t, t + 1);
    fresh.advance(derivative, other, t, t + 1);
    assert.deepEqual([other, fresh.step], [y, kept.step]);
  }
});

Deno.test("advance ends exactly on its time, and a clipped step does not shrink the next", () => {
  const [stepper, times] = [adaptive(1e-3, 0.5), []];
  stepper.advance((t, y, out) => (times.push(t), derivative(t, y, out)), exact(0.1), 0.1, 0.1003);
  assert.deepEqual([Math.max(...times), times.length, stepper.step], [0.1003, 7, 0.5]);
});

Deno.test("samples do not depend on later times, and stop on request", () => {
  const times = [0, 0.3, 0.3, 1, 2.5, 7];
  const all = sampled(adaptive(1e-5), times);
  assert.deepEqual(sampled(adaptive(1e-5), times.slice(0, 4)), all.slice(0, 4));
  assert.deepEqual(sampled(adaptive(1e-5), times, 1), all.slice(0, 2));
  refuses(() => sampled(adaptive(1e-5), [2, 1]), /got 1 after 2/);
});

Deno.test("a trial step that leaves the domain is retried shorter", () => {
  const y = Float64Array.of(1, 1);
  adaptive(1e-9, 100).advance((_, y, out) => out.fill(-y[0] * Math.sqrt(y[0])), y, 0, 98);
  near(y[0], 1 / 2500, 1e-8);
});

Deno.test("what cannot be integrated fails by name", () => {
  const fails = (stepper, slope, message) =>
    assert.throws(
      () => stepper.advance((t, y, out) => out.fill(slope(t, y[0])), exact(0), 0, 2, 4),
      { name: "SolverFailure", message },
    );
  fails(adaptive(1e-6), () => NaN, /not finite/);
  fails(adaptive(1e-6), (t) => t > 1 ? NaN : 1, /not finite/);
  fails(new FixedStepper(2), () => Infinity, /not finite/);
  fails(adaptive(1e-6), (_, y) => y * y, /step size fell to nothing/);
  const bounded = new AdaptiveStepper(2, { rtol: 1e-6, atol: 1e-6, maxSteps: 50 });
  fails(bounded, (t, y) => -1e6 * (y - Math.cos(t)), /more than 50 steps/);
});
