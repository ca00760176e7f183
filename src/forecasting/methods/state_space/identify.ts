/** Chooses the state and the basis by likelihood, and decides whether the rows follow a rule. */
import { mean, median } from "../../../numerics/mod.ts";
import { Series } from "../../../series/mod.ts";
import { joinColumns, type OnProgress, type Pacer } from "../../../support/mod.ts";
import { interpolated } from "../../../transforms/mod.ts";
import {
  type Design,
  type Fit,
  fitLinear,
  fitNonlinear,
  MIN_VARIANCE,
  type Problem,
} from "./alternate.ts";
import { BASES, SCREENING_BASIS } from "./basis.ts";
import type { Embedding } from "./kalman.ts";

const DELAYS = [2, 4, 6];
/** Delays are tried while they make a state no longer than this. */
const MAX_DELAYED_WIDTH = 8;
/** The lag is the first at which the autocorrelation is below this share of that at lag 1. */
const LAG_CORRELATION = 0.8;
const MAX_LAG = 50;
const SHORT_LAG_DIVISOR = 3;
/** The linear model reads as many rows as make a state of this length. */
export const LINEAR_WIDTH = 12;

/** The choices are made on one stretch of at most this many rows. */
const MAX_SEARCH_ROWS = 3000;
const MAX_ROUNDS = 24;
const SCREENING_ROUNDS = 12;
/** A difference in loss that is too small to count. */
const MIN_GAIN = 0.01;
const SHARP_VARIANCE = 1e-9;
/** The most of a column's variance that a rule for it may leave unexplained. */
const MAX_UNEXPLAINED = 0.8;

export interface IdentifyOptions {
  seed: number;
  pacer: Pacer;
  onProgress?: OnProgress;
  /** What an earlier search of like rows chose, which spares this fit its own. */
  design?: Design;
  /** Whether `design` is known to be a rule, so that it is not tested again. */
  isKnownRule?: boolean;
}

export interface Identified {
  /** Of the rule; or, if there is none, of a linear model that takes the rows to be exact. */
  fit: Fit;
  foundRule: boolean;
  /** Undefined for the linear model. */
  design?: Design;
}

function chooseLag({ filled, dims }: Problem): number {
  const covariance = (lag: number): number =>
    mean(filled.subarray(lag * dims).map((value, at) => value * filled[at]));
  const least = LAG_CORRELATION * covariance(1);
  // The longest state then spans a fifth of the rows at most.
  const most = Math.min(MAX_LAG, filled.length / dims / (5 * DELAYS.at(-1)!));
  let lag = 1;
  while (lag + 1 <= most && covariance(lag + 1) > least && least > 0) lag++;
  return lag;
}

/** The stretch with the most measured cells, and the latest of those. */
function searchProblem(problem: Problem): Problem {
  const { cells, filled, dims } = problem, length = MAX_SEARCH_ROWS * dims;
  if (cells.length <= length) return problem;
  let [start, fewest] = [0, Infinity];
  for (let at = cells.length - length; at >= 0; at -= length) {
    const missing = cells.subarray(at, at + length).filter(Number.isNaN).length;
    if (missing < fewest) [start, fewest] = [at, missing];
  }
  return {
    ...problem,
    cells: cells.subarray(start, start + length),
    filled: filled.subarray(start, start + length),
    share: length / cells.length,
  };
}

function linearFit(problem: Problem): Promise<Fit> {
  const { cells, dims } = problem;
  const width = Math.min(LINEAR_WIDTH, cells.length / dims / 10);
  return fitLinear(problem, Math.floor(width / dims) || 1, cells.some(Number.isNaN) ? 3 : 1);
}

/** Whether `fit` forecasts a column at all. One that it does not is left as it was measured. */
export const explains = ({ smoothed }: Fit, column: number): boolean =>
  smoothed.errorSquares[column] < MAX_UNEXPLAINED;

/**
 * Whether `fit` is a rule. Some curve forecasts a random process a little better than the linear
 * model too, but its smoother has to follow every row. So the more of the noise's variance it
 * leaves, the more it must gain in log-likelihood.
 */
function isRule({ cells, dims }: Problem, fit: Fit, linear: Fit): boolean {
  const { model, smoothed, complexity, loss } = fit;
  const shares = model.measurementNoise.map((noise, column) => {
    const own = smoothed.variances.filter((_, at) =>
      at % dims === column && !Number.isNaN(cells[at])
    );
    return Math.min(1, mean(own) / noise);
  });
  // The median column's, as a constant or a random one beside the others says nothing of them.
  const left = median(shares);
  return shares.some((_, column) => explains(fit, column)) &&
    linear.loss - loss > MIN_GAIN + 2 * complexity + Math.min(left, 2 * left ** 2);
}

/** Whether a linear model forecasts the rows to within rounding, as it does a clean sine. */
function isExact({ model: { processNoise } }: Fit): boolean {
  return processNoise.every((variance) => variance < 10 * MIN_VARIANCE);
}

/** Whether a model leaves so little that a richer one could only learn a simulation's own errors. */
function isSharp({ model: { processNoise, measurementNoise } }: Fit): boolean {
  return [...processNoise, ...measurementNoise].every((variance) => variance < SHARP_VARIANCE);
}

/** Where the rule knows nothing, the linear model still leads smoothly to the end of the gap. */
function fillLostRows({ model: { dims }, smoothed }: Fit, linear: Fit): void {
  for (const row of smoothed.lostRows) {
    for (let cell = row * dims; cell < (row + 1) * dims; cell++) {
      smoothed.means[cell] = linear.smoothed.means[cell];
      smoothed.variances[cell] = Math.min(1, linear.smoothed.variances[cell]);
    }
  }
}

interface Choice {
  design: Design;
  fit: Fit;
}

/** The best state and basis. Delays are added while they do better than the best without them. */
async function search(problem: Problem): Promise<Choice> {
  const { dims } = problem, lag = chooseLag(problem);
  const tried = async (design: Design, rounds: number): Promise<Choice> => (
    { design, fit: await fitNonlinear(problem, design, rounds) }
  );
  const withBestBasis = async (embedding: Embedding, best?: Choice): Promise<Choice> => {
    // Delays are no natural coordinates, so their flow is no simpler than their map.
    for (const kind of BASES.filter(({ isFlow }) => !isFlow || embedding.delays === 1)) {
      const next = await tried({ embedding, kind }, MAX_ROUNDS);
      if (!best || next.fit.loss < best.fit.loss) best = next;
      if (isSharp(best.fit)) break;
    }
    return best!;
  };
  // One column alone is hardly ever a whole state.
  const plain = dims > 1 ? await withBestBasis({ dims, delays: 1, lag }) : undefined;
  if (plain && isSharp(plain.fit)) return plain;
  const withDelays = async (lag: number): Promise<Choice | undefined> => {
    let best = plain;
    for (const delays of DELAYS.filter((delays) => delays * dims <= MAX_DELAYED_WIDTH)) {
      const design = { embedding: { dims, delays, lag }, kind: SCREENING_BASIS };
      const next = await tried(design, SCREENING_ROUNDS);
      if (best && !(next.fit.loss < best.fit.loss - MIN_GAIN)) break;
      best = next;
    }
    return best;
  };
  // A long lag unfolds an attractor best. Where that fails, a short one still follows its curve.
  let best = (await withDelays(lag))!;
  if (best !== plain && lag > 1) {
    const shorter = (await withDelays(Math.ceil(lag / SHORT_LAG_DIVISOR)))!;
    if (shorter.fit.loss < best.fit.loss) best = shorter;
  }
  return best === plain ? plain! : await withBestBasis(best!.design.embedding, best);
}

/** What is fitted to all the rows. They may bear units where a stretch bore only a polynomial. */
function finalists({ design, fit }: Choice): Design[] {
  if (design.kind.units > 0 || isSharp(fit)) return [design];
  return [design, { ...design, kind: BASES.find(({ units }) => units > 0)! }];
}

/** The model of standardised `cells`, in which NaN is a missing value. */
export async function identify(
  cells: Float64Array,
  dims: number,
  { seed, pacer, onProgress, design, isKnownRule }: IdentifyOptions,
): Promise<Identified> {
  /** `problem`, reporting its rounds as a stage of about `total` of them. */
  const staged = (problem: Omit<Problem, "onRound">, label: string, total: number): Problem => {
    let done = 0;
    onProgress?.({ label, done, total });
    const onRound = (): void => onProgress?.({ label, done: Math.min(++done, total), total });
    return { ...problem, onRound };
  };
  const x = new Series(cells, dims);
  const filled = joinColumns(x.columns.map((_, column) => interpolated(x.column(column))), x.steps);
  const limit = 2 * filled.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  const whole = { cells, dims, filled, limit, share: 1, seed, pacer, onRound(): void {} };
  const linear = await linearFit(whole);
  const noRule = { fit: linear, foundRule: isExact(linear) };
  if (noRule.foundRule) return noRule;

  let designs = design ? [design] : [], best: Choice | undefined;
  if (!design) {
    const stretch = searchProblem(whole);
    const rounds = DELAYS.length * SCREENING_ROUNDS + BASES.length * MAX_ROUNDS;
    const found = await search(staged(stretch, "choosing a model", rounds));
    if (stretch === whole) best = found;
    else if (found.fit.loss > (await linearFit(stretch)).loss) return noRule;
    else designs = finalists(found);
  }
  const final = staged(whole, "denoising", Math.max(1, designs.length) * MAX_ROUNDS);
  for (const design of designs) {
    const fit = await fitNonlinear(final, design, MAX_ROUNDS);
    if (!best || fit.loss < best.fit.loss) best = { design, fit };
  }
  if (!isKnownRule && !isRule(whole, best!.fit, linear)) return noRule;
  fillLostRows(best!.fit, linear);
  return { ...best!, foundRule: true };
}
