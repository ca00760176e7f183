/** Fits a `Calibration` to a backtest, one column and one factor at a time. */
import {
  type Calibration,
  levelFactor,
  nextScale,
  seasonalFactor,
  type SeasonalFactors,
  SIGNED_LEVELS,
} from "../models/mod.ts";
import { mean } from "../numerics/mod.ts";
import { knownValues, type Series } from "../series/mod.ts";
import { concatenate, joinColumns } from "../support/mod.ts";
import type { Bounds } from "../transforms/mod.ts";
import { signedQuantiles } from "./error_quantiles.ts";
import { evenSample, laterGrowth, spreadByStep, withPrior } from "./error_spread.ts";

/** Errors may grow with the forecast by one of these powers. The middle one is the cautious guess. */
const EXPONENTS = [0, 0.5, 1];
/**
 * At step h the width follows recent errors with the weight strength / (1 + h / reach). A calm
 * backtest cannot show that the errors will never change, so the first of each is the guess.
 */
const STRENGTHS = [0.9, 0.6, 0.3];
const REACHES = [300, 50, 8];
/** What a choice must gain in log-likelihood for each unit of squared distance from the guess. */
const PULL = { exponent: 2, strength: 11, logReach: 0.35 };
/** The errors that a likelihood is taken over, at most. */
const MAX_COMPARED = 3000;
/** The most places in a season that have a factor, and the seasons that the factor 1 counts for. */
const [MAX_PLACES, PRIOR_SEASONS] = [24, 4];
/** The series' own changes are taken over this many times the rows of the backtest. */
const OWN_ROWS = 2;
/** A forecast of n steps met a shock if it erred more than the first plus the second over n times. */
const [SHOCK_RATIO, CHANCE_RATIO] = [2, 12];
/**
 * The error of a value at a bound is multiplied by this. An interval that ended just short of the
 * bound would miss every such value, and one that goes past it is cut there at no cost.
 */
const PAST_BOUND = 1.5;

/** A backtest on some rows, with what else a model made of them. NaN is passed over everywhere. */
export interface ErrorEvidence {
  /** The columns that are forecast. */
  truth: Series;
  starts: readonly number[];
  steps: number;
  /** Start, step, column. */
  forecasts: Float64Array;
  /** The forecast of each row of `truth` from the row before, by a model that may have fitted it. */
  oneStep: Series;
  /** The periods that the errors' size may follow, and the position of row 0 in them. */
  seasons: readonly number[];
  position: number;
  bounds?: Bounds;
}

/** What the intervals are wanted for. */
export interface IntervalAims {
  levels: number[];
  /** The longest forecast, if that is longer than the backtest's. */
  steps?: number;
  point?: "median" | "mean";
}

/** One column's errors. Each factor that is fitted is divided out of `errors`. */
interface Misses {
  errors: Float64Array;
  forecasts: Float64Array;
  starts: Int32Array;
  steps: Int32Array;
  /** The length of each forecast, and the rows that they cover. */
  horizon: number;
  rows: number;
  /** Errors a few steps apart are alike, so fewer count than there are. */
  independent: number;
}

function collectMisses(evidence: ErrorEvidence, column: number): Misses {
  const { truth: { data, dims }, steps: horizon } = evidence;
  const [errors, forecasts, starts, steps]: number[][] = [[], [], [], []];
  const covered = new Set<number>();
  evidence.starts.forEach((start, at) => {
    for (let step = 0; step < horizon; step++) {
      const forecast = evidence.forecasts[(at * horizon + step) * dims + column];
      const error = data[(start + step) * dims + column] - forecast;
      if (!Number.isFinite(error)) continue;
      errors.push(error);
      forecasts.push(forecast);
      starts.push(start);
      steps.push(step);
      covered.add(start + step);
    }
  });
  return {
    errors: Float64Array.from(errors),
    forecasts: Float64Array.from(forecasts),
    starts: Int32Array.from(starts),
    steps: Int32Array.from(steps),
    horizon,
    rows: covered.size,
    independent: covered.size / Math.sqrt(horizon) / 2,
  };
}

interface Tally {
  ratio: number;
  count: number;
}

const measuredSpread = ({ errors, steps, horizon }: Misses): Float64Array =>
  spreadByStep(errors, steps, horizon);

/** A factor on the size of each error, by its place in `Misses`. */
type Factor = (at: number) => number;

function divided(misses: Misses, factor: Factor): Misses {
  return { ...misses, errors: misses.errors.map((error, at) => error / factor(at)) };
}

/** The mean of each error's size over the spread at its step, for the errors of each key. */
function meanRatios(misses: Misses, key: (at: number) => number): Map<number, Tally> {
  const spread = measuredSpread(misses), tallies = new Map<number, Tally>();
  misses.errors.forEach((error, at) => {
    const tally = tallies.getOrInsertComputed(key(at), () => ({ ratio: 0, count: 0 }));
    tally.ratio += ((Math.abs(error) / spread[misses.steps[at]] || 0) - tally.ratio) /
      ++tally.count;
  });
  return tallies;
}

/**
 * The errors, with those of a forecast that ran into a shock cut down to a few times those of the
 * later half of the starts. A short forecast may be far out by chance, so it is allowed more.
 */
function withShocksCapped(misses: Misses): Misses {
  const tallies = meanRatios(misses, (at) => misses.starts[at]);
  const later = [...tallies].sort(([a], [b]) => b - a).slice(0, Math.ceil(tallies.size / 2));
  const usual = mean(later.map(([, { ratio }]) => ratio));
  if (!(usual > 0)) return misses;
  return divided(misses, (at) => {
    const { ratio, count } = tallies.get(misses.starts[at])!;
    return Math.max(1, ratio / (usual * (SHOCK_RATIO + CHANCE_RATIO / count)));
  });
}

/** The choice whose factor makes the errors likeliest under a Laplace law, less its `penalty`. */
function likeliest<Choice>(
  misses: Misses,
  choices: Choice[],
  factorFor: (choice: Choice) => Factor,
  penalty: (choice: Choice) => number,
): Choice {
  const { errors, steps, horizon, independent } = misses;
  const picked = evenSample(errors.length, MAX_COMPARED);
  const ownSteps = picked.map((at) => steps[at]);
  const costs = choices.map((choice) => {
    const factors = Float64Array.from(picked, factorFor(choice));
    const ratios = factors.map((factor, at) => Math.abs(errors[picked[at]]) / factor);
    const spread = spreadByStep(ratios, ownSteps, horizon);
    const each = ratios.map((ratio, at) => {
      const size = spread[ownSteps[at]];
      return size && Math.log(size * factors[at]) + ratio / size;
    });
    return independent * (mean(each) || 0) + penalty(choice);
  });
  return choices[Math.max(0, costs.indexOf(Math.min(...costs)))];
}

/** The growth of the errors with the forecast, which a column that is ever negative has none of. */
function fitLevel(misses: Misses): { floor: number; exponent: number } {
  const truth = misses.errors.map((error, at) => misses.forecasts[at] + error);
  const floor = mean(truth.map(Math.abs)) / 10 || 1;
  const exponent = likeliest(
    misses,
    truth.some((value) => value < 0) ? [0] : EXPONENTS,
    (power) => (at) => Math.max(floor, Math.abs(misses.forecasts[at])) ** power,
    (power) => PULL.exponent * (power - 0.5) ** 2,
  );
  return { floor, exponent };
}

/** The mean size of the errors near each of some places in a season, drawn towards 1. */
function placeFactors(misses: Misses, period: number, position: number): Float64Array {
  // A row that many forecasts miss is still one event.
  const rows = meanRatios(misses, (at) => misses.starts[at] + misses.steps[at]);
  const usual = mean([...rows.values()].map(({ ratio }) => ratio)) || 1;
  const places = Math.min(MAX_PLACES, Math.round(period));
  // A triangular window, whose half-width is a twelfth of the season or else one place.
  const width = Math.max(1, places / 12), prior = PRIOR_SEASONS * width * period / places;
  const [sums, weights] = [0, 1].map(() => new Float64Array(places).fill(prior));
  for (const [row, { ratio }] of rows) {
    const place = ((position + row) % period + period) % period * places / period;
    for (let near = Math.ceil(place - width); near < place + width; near++) {
      const weight = 1 - Math.abs(near - place) / width;
      sums[(near + places) % places] += weight * ratio / usual;
      weights[(near + places) % places] += weight;
    }
  }
  return sums.map((sum, place) => sum / weights[place]);
}

/** The factors of each column, for the season in which they vary most. */
function fitSeason(columns: Misses[], { seasons, position }: ErrorEvidence): SeasonalFactors[] {
  const fits = seasons.map((period) =>
    columns.map((misses) => ({ period, factors: placeFactors(misses, period, position) }))
  );
  const variances = fits.map((fit) =>
    mean(fit.map(({ factors }) => mean(factors.map((factor) => Math.log(factor) ** 2))))
  );
  return fits[variances.indexOf(Math.max(...variances))] ?? [];
}

/**
 * By how much the backtest's first steps err more than `errors` of the same rows, if that is beyond
 * two standard errors. Errors on fitted rows are too small, and a nearest neighbour's are 0.
 */
function optimism(errors: Float64Array, { errors: tested, starts, steps }: Misses): number {
  const excess = knownValues(
    tested.map((error, at) => steps[at] ? NaN : Math.abs(error) - errors[starts[at]]),
  );
  const average = mean(excess), variance = mean(excess.map((each) => (each - average) ** 2));
  return average > 2 * Math.sqrt(variance / excess.length) ? average : 0;
}

/**
 * The running scale before each row and after the last, and the `usual` error on new rows. `errors`
 * has the magnitude of each row's one-step error, over its other factors.
 */
function runningScale(
  errors: Float64Array,
  misses: Misses,
): { usual: number; scales: Float64Array } {
  const first = misses.starts.reduce((least, start) => Math.min(least, start), errors.length);
  const inBacktest = (values: Float64Array): number => mean(knownValues(values.subarray(first)));
  const least = optimism(errors, misses), raised = errors.map((error) => Math.max(error, least));
  const [unit, scales] = [inBacktest(raised), new Float64Array(errors.length + 1).fill(1)];
  raised.forEach((error, row) => {
    const ratio = error / unit;
    scales[row + 1] = Number.isFinite(ratio) ? nextScale(scales[row], ratio) : scales[row];
  });
  return { usual: inBacktest(errors) + least || measuredSpread(misses)[0] || 1, scales };
}

/** How far the width of each step follows `scales`, and the factor that this gives. */
function fitWeights(misses: Misses, scales: Float64Array): [Float64Array, Factor] {
  const weight = ([strength, reach]: number[], step: number): number =>
    strength / (1 + step / reach);
  const factorFor = (choice: number[]): Factor => (at) =>
    1 + weight(choice, misses.steps[at]) * (scales[misses.starts[at]] - 1);
  const best = likeliest(
    misses,
    STRENGTHS.flatMap((strength) => REACHES.map((reach) => [strength, reach])),
    factorFor,
    ([strength, reach]) =>
      PULL.strength * (strength - STRENGTHS[0]) ** 2 +
      PULL.logReach * Math.log(reach / REACHES[0]) ** 2,
  );
  return [new Float64Array(misses.horizon).map((_, step) => weight(best, step)), factorFor(best)];
}

/** Few forecasts leave the spread itself unsure, which lengthens the tails as in Student's t. */
function withLongerTails(quantiles: Float64Array, { rows, horizon }: Misses): Float64Array {
  const middle = quantiles[SIGNED_LEVELS.indexOf(0)], doubt = 0.8 / Math.max(1, rows / horizon);
  return quantiles.map((quantile, at) =>
    quantile + (quantile - middle) * doubt * (SIGNED_LEVELS[at] / 100) ** 4
  );
}

/** The calibration that a backtest gives, and the running scale of each column after its last row. */
export function fitCalibration(
  evidence: ErrorEvidence,
  { levels, steps = 0, point }: IntervalAims,
  warmUp: number,
): { calibration: Calibration; scale: Float64Array } {
  const { truth, oneStep, position, bounds, steps: horizon } = evidence;
  const raw = truth.columns.map((_, column) => collectMisses(evidence, column));
  const growths = raw.map(fitLevel);
  const level = {
    floor: Float64Array.from(growths, ({ floor }) => floor),
    exponent: Float64Array.from(growths, ({ exponent }) => exponent),
  };
  const levelled = raw.map((misses, column) =>
    divided(misses, (at) => levelFactor(level, column, misses.forecasts[at]))
  );
  const seasons = fitSeason(levelled, evidence);
  const longest = Math.round(evidence.seasons.findLast((each) => 2 * each <= truth.steps) ?? 1);
  const columns = levelled.map((own, column) => {
    const [values, expected] = [truth.column(column), oneStep.column(column)];
    const size = (value: number): number => levelFactor(level, column, value);
    const seasonal = (row: number): number => seasonalFactor(seasons[column], position + row);
    const adjusted = divided(own, (at) => seasonal(own.starts[at] + own.steps[at]));
    const oneStepErrors = expected.map((forecast, row) =>
      Math.abs(values[row] - forecast) / (size(forecast) * seasonal(row))
    );
    const { usual, scales } = runningScale(oneStepErrors, adjusted);
    const [weights, recent] = fitWeights(adjusted, scales);
    const misses = withShocksCapped(divided(adjusted, recent));
    const from = Math.max(0, Math.floor(values.length - OWN_ROWS * misses.rows));
    const rows = { values, sizes: values.map(size), from, season: longest };
    const spread = withPrior(measuredSpread(misses), misses.rows, rows);
    const ends = [bounds?.lower[column], bounds?.upper[column]];
    const ratios = misses.errors.map((error, at) => {
      const isAtBound = ends.includes(values[misses.starts[at] + misses.steps[at]]);
      return (isAtBound ? PAST_BOUND : 1) * error / spread[misses.steps[at]];
    }).filter(Number.isFinite);
    const quantiles = withLongerTails(
      signedQuantiles(ratios, misses.independent, 1, point),
      misses,
    );
    const growth = laterGrowth(spread, steps, rows);
    return { spread, quantiles, weights, ...growth, usual, scale: scales.at(-1)! };
  });
  const each = (name: "growth" | "maxGrowth" | "usual" | "scale"): Float64Array =>
    Float64Array.from(columns, (column) => column[name]);
  const table = (name: "spread" | "weights"): Float64Array =>
    joinColumns(columns.map((column) => column[name]), horizon);
  const season = seasons[0] && {
    period: seasons[0].period,
    factors: joinColumns(seasons.map(({ factors }) => factors), seasons[0].factors.length),
  };
  const calibration = {
    spread: table("spread"),
    ...level,
    growth: each("growth"),
    quantiles: concatenate(columns.map(({ quantiles }) => quantiles)),
    levels,
    adaptation: {
      usual: each("usual"),
      weights: table("weights"),
      maxGrowth: each("maxGrowth"),
      warmUp,
      ...season && { season },
    },
  };
  return { calibration, scale: each("scale") };
}
