/** Chooses the state and the basis by likelihood, and decides whether the rows follow a rule. */
import { mean, quantile } from "../../../numerics/mod.ts";
import { type OnProgress, type Pacer, randomStream } from "../../../support/mod.ts";
import { type Fit, fitLinear, fitNonlinear, MIN_VARIANCE, type Problem } from "./alternate.ts";
import { cellIndex, type Embedding, firstRow } from "./kalman.ts";
import { type Basis, monomialCount } from "./transition.ts";

/** A kind of basis: the highest degree, and the number and the steepness of the tanh units. */
interface BasisKind {
  degree: number;
  units: number;
  slope: number;
}

/** From the smallest, which suits few or noisy rows, to the one that can follow a sharp bend. */
const BASES: BasisKind[] = [
  { degree: 2, units: 0, slope: 0 },
  { degree: 3, units: 0, slope: 0 },
  { degree: 3, units: 60, slope: 0.5 },
  { degree: 3, units: 150, slope: 2 },
];
/** The basis with which states are compared. */
const SCREENING_BASIS: BasisKind = { degree: 3, units: 50, slope: 1 };
/** Cubic terms are left out where they would make more monomials than this. */
const MAX_MONOMIALS = 60;
const MIN_ROWS_PER_UNIT = 5;

const DELAYS = [1, 2, 4, 6];
/** Delays are tried while they make a state no longer than this. */
const MAX_DELAYED_WIDTH = 8;
/** The lag is the first at which the autocorrelation is below this share of that at lag 1. */
const LAG_CORRELATION = 0.8;
const MAX_LAG = 50;
/** The linear model reads as many rows as make a state of this length. */
export const LINEAR_WIDTH = 12;

/** The choices are made on one stretch of at most this many rows. */
const MAX_SEARCH_ROWS = 3000;
const MAX_ROUNDS = 24;
const SCREENING_ROUNDS = 12;
/** A difference in loss that is too small to count. */
const MIN_GAIN = 0.01;

/** What the search chose. Given back to `identify`, it spares a fit to like rows the search. */
export interface Design {
  embedding: Embedding;
  kind: BasisKind;
}

export interface IdentifyOptions {
  seed: number;
  pacer: Pacer;
  onProgress?: OnProgress;
  design?: Design;
}

export interface Identified {
  /** Of the rule; or, if there is none, of a linear model that takes the rows to be exact. */
  fit: Fit;
  foundRule: boolean;
  /** Undefined for the linear model. */
  design?: Design;
}

/** `cells` with straight lines across the gaps, and the nearest value beyond the ends. */
function interpolated(cells: Float64Array, dims: number): Float64Array {
  const filled = cells.slice();
  for (let column = 0; column < dims; column++) {
    let last = column - dims;
    for (let next = column; next < cells.length + dims; next += dims) {
      if (Number.isNaN(cells[next])) continue;
      const [from, to] = [cells[last] ?? cells[next] ?? 0, cells[next] ?? cells[last] ?? 0];
      for (let at = last + dims; at < next; at += dims) {
        filled[at] = from + (to - from) * (at - last) / (next - last);
      }
      last = next;
    }
  }
  return filled;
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

/** Each unit bends near a state that the rows visit. */
function drawBasis({ filled, dims }: Problem, { embedding, kind }: Design, seed: number): Basis {
  const width = dims * embedding.delays, first = firstRow(embedding), rows = filled.length / dims;
  const random = randomStream(seed, "denoise"), units: number[] = [];
  for (let unit = 0; unit < Math.min(kind.units, rows / MIN_ROWS_PER_UNIT); unit++) {
    const row = first + random.below(rows - first);
    let bias = random.symmetric(1);
    for (let i = 0; i < width; i++) {
      const weight = kind.slope * random.normal() / Math.sqrt(width);
      units.push(weight);
      bias -= weight * filled[cellIndex(embedding, row, i)];
    }
    units.push(bias);
  }
  const degree = monomialCount(width, kind.degree) > MAX_MONOMIALS ? 2 : kind.degree;
  return { width, degree, units: Float64Array.from(units) };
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

/**
 * Whether `fit` is a rule. Its gain in log-likelihood over the linear model must exceed the share
 * of the noise's variance that it leaves. Some curve forecasts a random process a little better
 * too, but its smoother has to follow every row.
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
  const left = complexity + quantile(shares, 0.5);
  return linear.loss - loss > MIN_GAIN + left;
}

/** Whether a linear model forecasts the rows to within rounding, as it does a clean sine. */
function isExact({ model: { processNoise } }: Fit): boolean {
  return processNoise.every((variance) => variance < 10 * MIN_VARIANCE);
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

/** The best state, by adding delays while they help, and then the best basis for it. */
async function search(problem: Problem, seed: number): Promise<{ design: Design; fit: Fit }> {
  const { dims } = problem, lag = chooseLag(problem);
  const tried = async (design: Design, rounds: number): Promise<{ design: Design; fit: Fit }> => {
    const basis = drawBasis(problem, design, seed);
    return { design, fit: await fitNonlinear(problem, design.embedding, basis, rounds) };
  };
  const [fewest, ...more] = DELAYS
    .filter((delays) => delays === 1 ? dims > 1 : delays * dims <= MAX_DELAYED_WIDTH)
    .map((delays) => ({ embedding: { dims, delays, lag }, kind: SCREENING_BASIS }));
  let best = await tried(fewest, SCREENING_ROUNDS);
  for (const design of more) {
    const next = await tried(design, SCREENING_ROUNDS);
    if (!(next.fit.loss < best.fit.loss - MIN_GAIN)) break;
    best = next;
  }
  for (const kind of BASES) {
    const next = await tried({ ...best.design, kind }, MAX_ROUNDS);
    if (next.fit.loss < best.fit.loss) best = next;
  }
  return best;
}

/** The model of standardised `cells`, in which NaN is a missing value. */
export async function identify(
  cells: Float64Array,
  dims: number,
  { seed, pacer, onProgress, design }: IdentifyOptions,
): Promise<Identified> {
  /** `problem`, reporting its rounds as a stage of about `total` of them. */
  const staged = (problem: Omit<Problem, "onRound">, label: string, total: number): Problem => {
    let done = 0;
    onProgress?.({ label, done, total });
    const onRound = (): void => onProgress?.({ label, done: Math.min(++done, total), total });
    return { ...problem, onRound };
  };
  const filled = interpolated(cells, dims);
  const limit = 2 * filled.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  const whole = { cells, dims, filled, limit, share: 1, pacer, onRound(): void {} };
  const linear = await linearFit(whole);
  const noRule = { fit: linear, foundRule: isExact(linear) };
  if (noRule.foundRule) return noRule;

  let fit: Fit | undefined;
  if (!design) {
    const stretch = searchProblem(whole);
    const rounds = 3 * SCREENING_ROUNDS + BASES.length * MAX_ROUNDS;
    const best = await search(staged(stretch, "choosing a model", rounds), seed);
    design = best.design;
    if (stretch === whole) fit = best.fit;
    else if (best.fit.loss > (await linearFit(stretch)).loss) return noRule;
  }
  fit ??= await fitNonlinear(
    staged(whole, "denoising", MAX_ROUNDS),
    design.embedding,
    drawBasis(whole, design, seed),
    MAX_ROUNDS,
  );
  if (!isRule(whole, fit, linear)) return noRule;
  fillLostRows(fit, linear);
  return { fit, foundRule: true, design };
}
