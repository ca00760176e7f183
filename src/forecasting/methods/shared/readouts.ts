/** Direct readouts, one for each step, fitted for the least absolute or squared error of all series. */
import { Arena } from "../../../backends/mod.ts";
import { LeastSquares } from "../../../linalg/mod.ts";
import { type LaneTask, stepKernels } from "../../../models/mod.ts";
import { type Pacer, roundUp } from "../../../support/mod.ts";
import {
  type Design,
  featureCount,
  type FeatureReader,
  latestKnown,
  Profile,
  profileRows,
} from "./features.ts";

/** The examples from one series, oldest first. */
export interface Examples {
  /** A row for each origin: the features, then the change to each step, or NaN if it is missing. */
  rows: Float32Array;
  /** How much each counts. */
  weights: Float32Array;
}

/** The readouts neither learn from nor forecast fewer rows. */
export const MIN_ROWS = 4;
/** A profile costs a pass over its rows, so it serves until they have grown by this share. */
export const PROFILE_LIFE = 1 / 8;

/**
 * A long series counts for more than a short one, but not in proportion. Errors are in each series'
 * own units, as in MASE, but a very smooth series counts for less, as in sMAPE.
 */
function exampleWeight({ scale }: Profile, examples: number): number {
  return Math.min(1, scale / 0.1) ** 0.3 * (100 / (examples + MIN_ROWS)) ** 0.7;
}

/**
 * Examples from the latest `count` origins of a series, or from all that it has. They are blank until
 * `tasks` have run, one for the origins of each profile.
 */
export function planExamples(
  values: Float64Array,
  { design, horizon, count }: { design: Design; horizon: number; count: number },
): { examples: Examples; tasks: LaneTask<FeatureReader>[] } {
  const [features, memory] = [featureCount(design), profileRows(design.seasons)];
  const start = values.length - latestKnown(values, Infinity).length;
  const first = Math.max(start + MIN_ROWS, values.length - count);
  const total = Math.max(0, values.length - first), width = features + horizon;
  const [rows, weights] = [new Float32Array(total * width), new Float32Array(total)];
  function* fill(reader: FeatureReader, cut: number, end: number): Generator<void> {
    const profile = new Profile(values.subarray(0, cut), design.seasons);
    const later = values.slice(cut, end + horizon)
      .map((value, at) => profile.standardize(value, profile.adjusted.length + at));
    weights.fill(exampleWeight(profile, total), cut - first, end - first);
    yield* reader.open(profile);
    for (let origin = 0; origin < end - cut; origin++) {
      const at = (cut - first + origin) * width;
      // No forecast starts from a missing value.
      if (Number.isNaN(values[cut + origin - 1])) weights[cut - first + origin] = 0;
      reader.write(rows, at);
      for (let step = 0; step < Math.min(horizon, later.length - origin); step++) {
        rows[at + features + step] = later[origin + step] - reader.level;
      }
      reader.read(later[origin]);
      yield;
    }
  }
  const tasks: LaneTask<FeatureReader>[] = [];
  for (let next = first; next < values.length;) {
    const cut = next, known = Math.min(cut - start, memory);
    const end = next = Math.min(values.length, cut + Math.ceil(known * PROFILE_LIFE));
    tasks.push((reader) => fill(reader, cut, end));
  }
  return { examples: { rows, weights }, tasks };
}

/** A row of weights for each step, over the first features. */
export interface Readout {
  steps: number;
  weights: Float64Array;
}

/** A readout in kernel memory. */
export class LoadedReadout {
  readonly #weights: Float64Array;
  readonly #stride: number;
  readonly #output: Float64Array;
  readonly #kernels = stepKernels();

  constructor(arena: Arena, { steps, weights }: Readout) {
    const count = weights.length / steps;
    this.#stride = roundUp(count, 8);
    this.#weights = arena.f64(steps * this.#stride);
    this.#output = arena.f64(steps);
    for (let step = 0; step < steps; step++) {
      this.#weights.set(weights.subarray(step * count, (step + 1) * count), step * this.#stride);
    }
  }

  /** The output, valid until the next call. `features` lie in kernel memory, padded to eights. */
  apply(features: Float64Array): Float64Array {
    const out = this.#output, weights = this.#weights.byteOffset;
    this.#kernels.readOut(weights, features.byteOffset, this.#stride, out.length, out.byteOffset);
    return out;
  }
}

/** What a readout is fitted to. */
export interface ReadoutProblem {
  examples: Examples[];
  /** For each series, how many of its last rows must stay unseen. Default: none. */
  withheld?: number[];
  /** The features and the targets in an example. */
  width: number;
  horizon: number;
  /** How many of the features the readout takes. */
  features: number;
  point?: Design["point"];
  threads: number;
  pacer: Pacer;
}

/** A step gets a readout if this share of the examples have a target for it. */
const MIN_SUPPORT = 0.1;
/** Errors below this share of an example's mean one are squared, as in Huber's loss. */
const HUBER = 0.6;
/** Keeps an example that is fitted exactly from getting all the weight. */
const MIN_ERROR = 0.1;
/** Reweighting takes short steps, which are lengthened by this factor. */
const OVERSHOOT = 1.2;
/** For the mean, errors are squared up to so many units. A series that first moves has far larger. */
const MAX_SQUARED = 20;

/** For each step that has enough targets, the weight of the examples with one, over the first's. */
function stepSupport({ examples, withheld, horizon }: ReadoutProblem): Float64Array {
  const support = new Float64Array(horizon);
  examples.forEach(({ weights }, series) => {
    const count = weights.length - (withheld?.[series] ?? 0);
    for (let at = 0; at < count; at++) support[Math.min(horizon, count - at) - 1] += weights[at];
  });
  for (let step = horizon - 2; step >= 0; step--) support[step] += support[step + 1];
  if (support[0] === 0) return Float64Array.of(1);
  return support.map((each) => each / support[0]).filter((share) => share >= MIN_SUPPORT);
}

/** The readout for `steps` steps that starts as `from` does, and then repeats its last row. */
function extended(from: Readout | null, steps: number, features: number): Readout {
  const weights = new Float64Array(steps * features);
  for (let step = 0; from && step < steps; step++) {
    const first = Math.min(step, from.steps - 1) * features;
    weights.set(from.weights.subarray(first, first + features), step * features);
  }
  return { steps, weights };
}

/** Writes an example's moved targets, times the root of its weight in this pass, and returns that. */
function writeTargets(
  targets: Float32Array,
  forecast: Float64Array,
  pulls: Float64Array,
  weight: number,
  out: Float64Array,
  squared: boolean,
): number {
  const known = targets.length;
  let error = 0, count = 0;
  for (let step = 0; step < known; step++) {
    if (Number.isNaN(targets[step])) continue;
    error += Math.abs(targets[step] - forecast[step]);
    count++;
  }
  error = squared ? 1 : OVERSHOOT * error / (count || 1) + MIN_ERROR;
  const root = count && Math.sqrt(weight / error);
  const gain = squared ? MAX_SQUARED : error, knee = squared ? gain : HUBER * gain;
  for (let step = 0; step < forecast.length; step++) {
    const miss = step < known ? targets[step] - forecast[step] || 0 : 0;
    const pull = pulls[step] * miss * gain / Math.max(Math.abs(miss), knee);
    out[step] = root * (forecast[step] + pull);
  }
  return root;
}

function writeScaled(values: Float64Array, count: number, factor: number, out: Float64Array): void {
  for (let at = 0; at < count; at++) out[at] = factor * values[at];
}

/**
 * One step towards the least Σ|error| + λ‖W‖²/2, from the readout `from` or from zero, for each λ.
 *
 * Reweighted least squares would weigh each error by 1/|error|, and so need a factorisation for
 * every step of the horizon. Here an example has one weight, from its mean error, and each target is
 * moved so that the gradient is that of the absolute error all the same. A target that is missing, or
 * past the end, is the present forecast, which pulls nowhere, so the latest rows teach too.
 *
 * Neighbouring origins are much alike, so a pass may take about `maxExamples`, evenly spread.
 */
export async function improveReadout(
  problem: ReadoutProblem,
  from: Readout | null,
  ridges: number[],
  maxExamples = Infinity,
): Promise<Readout[]> {
  const { examples, withheld, width, features, horizon, threads, pacer } = problem;
  // Targets that pull nowhere slow a step down, so the others pull harder.
  const pulls = stepSupport(problem).map((share) => Math.min(3, 1 / share) ** 0.7);
  const steps = pulls.length, start = extended(from, steps, features);
  const all = examples.reduce((sum, { weights }) => sum + weights.length, 0);
  const stride = Math.max(1, Math.round(all / maxExamples)), rows = Math.ceil(all / stride);
  using fit = new LeastSquares({ features, outputs: steps, solver: "cholesky", rows, threads });
  using arena = new Arena();
  const readout = new LoadedReadout(arena, start);
  const own = arena.f64(roundUp(features, 8));

  let block = fit.nextBlock(), filled = 0;
  for (const [series, { rows, weights }] of examples.entries()) {
    const count = weights.length - (withheld?.[series] ?? 0);
    for (let at = series % stride; at < count; at += stride) {
      const first = at * (width + horizon), known = Math.min(steps, count - at);
      own.set(rows.subarray(first, first + features));
      const targets = rows.subarray(first + width, first + width + known);
      const row = block.subarray(filled * fit.stride);
      const root = writeTargets(
        targets,
        readout.apply(own),
        pulls,
        stride * weights[at],
        row.subarray(features),
        problem.point === "mean",
      );
      writeScaled(own, features, root, row);
      if (++filled < fit.blockRows) continue;
      fit.commit(filled);
      await pacer.breathe();
      [block, filled] = [fit.nextBlock(), 0];
    }
  }
  fit.commit(filled);
  return fit.solve(ridges).map((weights) => weights ? { steps, weights } : start);
}
