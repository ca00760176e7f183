import { CisternError } from "../support/mod.ts";

/** Writes dy/dt at (t, y) to `out`. It must not change or keep either array. */
export type Derivative = (t: number, y: Float64Array, out: Float64Array) => void;

/** An integration that cannot go on. The state that it was given is then undefined. */
export class SolverFailure extends CisternError {
  override name = "SolverFailure";
}

function checkFinite(values: Float64Array, t: number): void {
  for (let at = 0; at < values.length; at++) {
    if (Number.isFinite(values[at])) continue;
    throw new SolverFailure(`The derivative is not finite near t = ${t}: got ${values[at]}`);
  }
}

function checkForward(from: number, to: number): void {
  if (Number.isFinite(to - from) && to >= from) return;
  throw new CisternError(`Times must be finite and must not fall, got ${to} after ${from}`);
}

/** out = y + h·slope */
function offset(out: Float64Array, y: Float64Array, h: number, slope: Float64Array): void {
  for (let at = 0; at < out.length; at++) out[at] = y[at] + h * slope[at];
}

/** The classical fourth-order Runge–Kutta method. */
export class FixedStepper {
  readonly #work: Float64Array[];

  constructor(size: number) {
    this.#work = Array.from({ length: 5 }, () => new Float64Array(size));
  }

  /** Like `integrate`, but refuses a result that is not finite. */
  advance(f: Derivative, y: Float64Array, from: number, to: number, substeps: number): void {
    this.integrate(f, y, from, to, substeps);
    checkFinite(y, to);
  }

  /** Takes `y` from time `from` to `to` in place, in `substeps` equal steps. */
  integrate(f: Derivative, y: Float64Array, from: number, to: number, substeps: number): void {
    const [k1, k2, k3, k4, trial] = this.#work;
    const h = (to - from) / substeps;
    for (let step = 0; step < substeps; step++) {
      const t = from + step * h;
      f(t, y, k1);
      offset(trial, y, h / 2, k1);
      f(t + h / 2, trial, k2);
      offset(trial, y, h / 2, k2);
      f(t + h / 2, trial, k3);
      offset(trial, y, h, k3);
      f(step === substeps - 1 ? to : t + h, trial, k4);
      for (let at = 0; at < y.length; at++) {
        y[at] += h / 6 * (k1[at] + 2 * k2[at] + 2 * k3[at] + k4[at]);
      }
    }
  }
}

/** A step is accepted when the RMS of error / (atol + rtol·|y|) is at most 1. */
export interface AdaptiveOptions {
  rtol: number;
  atol: number;
  /** The most steps, rejected ones included, in one `advance` or between two samples. */
  maxSteps?: number;
}

// The 5(4) pair and its interpolant from Ch. Tsitouras, Comput. Math. Appl. 62 (2011) 770–775.

/** Where in the step each stage is taken. */
const NODES: readonly number[] = [0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1];

/** Each stage's weights on the earlier ones. The last row is the fifth-order solution. */
// deno-fmt-ignore
const COUPLING: readonly Float64Array[] = [
  [],
  [0.161],
  [-0.008480655492356989, 0.335480655492357],
  [2.8971530571054935, -6.359448489975075, 4.3622954328695815],
  [5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
  [5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
    -0.028269050394068383],
  [0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
    2.324710524099774],
].map((row) => Float64Array.from(row));

/** The weights of the difference between the two orders. */
// deno-fmt-ignore
const ERROR_WEIGHTS: Float64Array = Float64Array.of(
  -0.001780011052225777, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
  0.5823571654525552, -0.45808210592918697, 1 / 66,
);

/** Each stage's weight at the fraction θ of a step, as the coefficients of θ, θ², θ³ and θ⁴. */
const INTERPOLANT: readonly (readonly number[])[] = [
  [1, -2.763706197274826, 2.9132554618219126, -1.0530884977290216],
  [0, 0.1317, -0.2234, 0.1017],
  [0, 3.9302962368947516, -5.941033872131505, 2.490627285651253],
  [0, -12.411077166933676, 30.33818863028232, -16.548102889244902],
  [0, 37.50931341651104, -88.1789048947664, 47.37952196281928],
  [0, -27.896526289197286, 65.09189467479366, -34.87065786149661],
  [0, 1.5, -4, 2.5],
];

const STAGES = NODES.length;
const SAFETY = 0.9;
const MIN_STEP_FACTOR = 0.2;
const MAX_STEP_FACTOR = 10;
/** A step may stretch by this much to reach the end, rather than leave a sliver. */
const STRETCH = 1.01;
/** Below this share of t, rounding would keep a rejected step from getting any shorter. */
const SHORTEST = 16 * Number.EPSILON;

/** The Tsitouras 5(4) pair, with step-size control and fourth-order dense output. */
export class AdaptiveStepper {
  /** The next step to try, or 0 to have one chosen. Nothing else is kept between calls. */
  step = 0;
  readonly #options: Required<AdaptiveOptions>;
  readonly #slopes: Float64Array[];
  readonly #weights = new Float64Array(STAGES);
  readonly #zeros: Float64Array;
  readonly #error: Float64Array;
  /** The solution at the two ends of the latest step. */
  #start: Float64Array;
  #end: Float64Array;
  #startTime = 0;
  #endTime = 0;
  #stepsLeft = 0;

  constructor(size: number, { rtol, atol, maxSteps = 100_000 }: AdaptiveOptions) {
    this.#options = { rtol, atol, maxSteps };
    const vector = () => new Float64Array(size);
    this.#slopes = NODES.map(vector);
    this.#zeros = vector();
    this.#error = vector();
    this.#start = vector();
    this.#end = vector();
  }

  /** Takes `y` from time `from` exactly to `to`, in place. */
  advance(f: Derivative, y: Float64Array, from: number, to: number): void {
    checkForward(from, to);
    if (to === from) return;
    this.#begin(f, y, from);
    while (this.#endTime < to) this.#takeStep(f, to);
    y.set(this.#end);
  }

  /**
   * Visits the solution at each of `times` until `visit` returns false, and leaves `y` at the last
   * time visited. The steps ignore `times`, so `f` may be called beyond the last one.
   */
  sample(
    f: Derivative,
    y: Float64Array,
    from: number,
    times: ArrayLike<number>,
    visit: (index: number, y: Float64Array) => boolean,
  ): void {
    this.#begin(f, y, from);
    for (let index = 0; index < times.length; index++) {
      const time = times[index];
      checkForward(index === 0 ? from : times[index - 1], time);
      this.#stepsLeft = this.#options.maxSteps;
      while (this.#endTime < time) this.#takeStep(f, Infinity);
      if (time === this.#endTime) y.set(this.#end);
      else this.#interpolate(y, time);
      if (!visit(index, y)) return;
    }
  }

  /** Sets things as if a step had just ended at (t, y). */
  #begin(f: Derivative, y: Float64Array, t: number): void {
    const slope = this.#slopes[STAGES - 1];
    this.#end.set(y);
    this.#endTime = t;
    this.#stepsLeft = this.#options.maxSteps;
    f(t, this.#end, slope);
    checkFinite(slope, t);
    if (this.step > 0) return;
    // The time in which y would change by a hundredth. Step control soon corrects it.
    this.#start.set(y);
    const [size, rate] = [this.#scaledNorm(y), this.#scaledNorm(slope)];
    const guess = size > 1e-5 && rate > 1e-5 && rate < Infinity ? 0.01 * size / rate : 1e-6;
    this.step = Math.max(guess, 1000 * Number.EPSILON * Math.abs(t));
  }

  /** Takes one accepted step, which ends no later than `limit`. */
  #takeStep(f: Derivative, limit: number): void {
    const slopes = this.#slopes;
    const [start, slope] = [this.#end, slopes[STAGES - 1]];
    this.#end = this.#start;
    this.#start = start;
    slopes[STAGES - 1] = slopes[0];
    slopes[0] = slope;
    const t = this.#startTime = this.#endTime;
    for (let growth = MAX_STEP_FACTOR;; growth = 1) {
      const clipped = t + STRETCH * this.step >= limit;
      this.#endTime = clipped ? limit : t + this.step;
      const h = this.#endTime - t;
      this.#checkProgress(t, h > SHORTEST * Math.abs(t) || clipped ? h : 0);
      const error = this.#attempt(f, t, h);
      // A trial that overflowed gives NaN, and is retried at the shortest.
      const factor = Math.min(growth, Math.max(MIN_STEP_FACTOR, SAFETY * error ** -0.2 || 0));
      this.step = clipped && error <= 1 ? Math.max(this.step, h * factor) : h * factor;
      if (error <= 1) return;
    }
  }

  #checkProgress(t: number, h: number): void {
    if (h > 0 && this.#stepsLeft-- > 0) return;
    checkFinite(this.#error, t);
    throw new SolverFailure(
      h > 0
        ? `The solver took more than ${this.#options.maxSteps} steps in one interval, and was ` +
          `at t = ${t} with a step of ${h}: the system is stiff, or rtol and atol are too tight`
        : `The step size fell to nothing at t = ${t}: the derivative is singular or not finite ` +
          "there, or rtol and atol are too tight",
    );
  }

  /** Fills the stages and the end of a step, and returns its error in units of the tolerance. */
  #attempt(f: Derivative, t: number, h: number): number {
    for (let stage = 1; stage < STAGES; stage++) {
      this.#combine(this.#end, this.#start, h, COUPLING[stage]);
      f(NODES[stage] === 1 ? this.#endTime : t + NODES[stage] * h, this.#end, this.#slopes[stage]);
    }
    this.#combine(this.#error, this.#zeros, h, ERROR_WEIGHTS);
    return this.#scaledNorm(this.#error);
  }

  #interpolate(y: Float64Array, time: number): void {
    const h = this.#endTime - this.#startTime;
    const theta = (time - this.#startTime) / h;
    for (let stage = 0; stage < STAGES; stage++) {
      const c = INTERPOLANT[stage];
      this.#weights[stage] = theta * (c[0] + theta * (c[1] + theta * (c[2] + theta * c[3])));
    }
    this.#combine(y, this.#start, h, this.#weights);
  }

  /** out = base + h·Σ weights[stage]·slopes[stage], two stages to a pass. */
  #combine(out: Float64Array, base: Float64Array, h: number, weights: Float64Array): void {
    let stage = weights.length % 2;
    if (stage === 1) offset(out, base, h * weights[0], this.#slopes[0]);
    for (let sum = stage === 1 ? out : base; stage < weights.length; stage += 2, sum = out) {
      const a = h * weights[stage], first = this.#slopes[stage];
      const b = h * weights[stage + 1], second = this.#slopes[stage + 1];
      for (let at = 0; at < out.length; at++) out[at] = sum[at] + (a * first[at] + b * second[at]);
    }
  }

  #scaledNorm(values: Float64Array): number {
    const { rtol, atol } = this.#options;
    const start = this.#start, end = this.#end;
    let sum = 0;
    for (let at = 0; at < values.length; at++) {
      if (values[at] === 0) continue;
      sum += (values[at] / (atol + rtol * Math.max(Math.abs(start[at]), Math.abs(end[at])))) ** 2;
    }
    return Math.sqrt(sum / values.length);
  }
}
