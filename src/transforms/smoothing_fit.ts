/** Exponential smoothing and Theta on one column, with no checks of their input. NaN is missing. */
import { BoundedSquares, differences, fitLine, mean } from "../numerics/mod.ts";
import { knownValues } from "../series/mod.ts";
import { withoutJumps } from "./jumps.ts";
import {
  interpolated,
  isSeasonal,
  MAX_FREE_SEASON,
  type SeasonalKind,
  seasonallyAdjusted,
  type SeasonalPattern,
  seasonalPattern,
} from "./seasonal_indices.ts";
import {
  advance,
  extrapolate,
  type Smoother,
  SmoothingFilter,
  type SmoothingState,
} from "./smoothing.ts";

/** Options of {@link fitTheta}. */
export interface ThetaOptions {
  /** The length of the season in rows, which may be a fraction. Default 1, for none. */
  season?: number;
  /** How the season acts. Default: chosen from the data. */
  seasonal?: "none" | "additive" | "multiplicative";
}

/** Options of {@link fitExponentialSmoothing}. What is left out is chosen by AICc. */
export interface SmoothingOptions extends ThetaOptions {
  /** Whether there is a trend. */
  trend?: boolean;
  /** Whether the trend dies away. True implies a trend. */
  damped?: boolean;
  /** Whether errors have one size, or grow with the forecast. */
  error?: "additive" | "multiplicative";
}

/** A smoother fitted to one column. */
export interface SmoothingFit {
  /** The first row that was fitted. */
  firstRow: number;
  /** The state before that row. */
  initial: SmoothingState;
  /** The state after the last row. */
  final: SmoothingState;
  /** The mean squared one-step error. */
  variance: number;
}

/** A fit of exponential smoothing, with the form that was chosen. */
export interface ChosenSmoothing extends SmoothingFit, Pick<SearchForm, "trend" | "relative"> {
  aicc: number;
}

/** Older rows than these cost time, and say little about the present weights. */
const MAX_ROWS = 1000;
const MAX_SEASONS = 8;
/** The usual range of the Theta method's α. */
const THETA_ALPHAS = [0.1, 0.99] as const;

function latestRows(values: Float64Array, season: number): Float64Array {
  let [first, wanted] = [values.length, Math.max(MAX_ROWS, Math.ceil(MAX_SEASONS * season))];
  while (first > 0 && wanted > 0) if (!Number.isNaN(values[--first])) wanted--;
  return values.subarray(first);
}

function completed(all: Float64Array, fitted: Float64Array, initial: SmoothingState): SmoothingFit {
  const { state, squares } = advance(initial, fitted);
  const firstRow = all.length - fitted.length;
  return { firstRow, initial, final: state, variance: squares / knownValues(fitted).length };
}

function trendsToTry({ trend, damped }: SmoothingOptions, rows: number): SearchForm["trend"][] {
  if (damped) return ["damped"];
  // A line passes through any two rows.
  if (trend === false || (!trend && rows < 3)) return ["none"];
  const trends = damped === false ? ["linear"] as const : ["linear", "damped"] as const;
  return trend ? [...trends] : ["none", ...trends];
}

/** Akaike's criterion, corrected for small samples. With no rows to spare the penalty stays finite. */
function aiccOf({ deviance, parameters }: SearchResult, rows: number): number {
  const spare = Math.max(1, rows - parameters - 1);
  return deviance + 2 * parameters + 2 * parameters * (parameters + 1) / spare;
}

/** Relative errors that large are far from normal, and their likelihood invents a rising trend. */
function oftenDoubles(values: Float64Array): boolean {
  return 10 * values.filter((value, row) => value > 2 * values[row - 1]).length > values.length;
}

/** Whether there are jumps, and a season without them. Their errors would swamp any test of it. */
function jumpsHideSeason(values: Float64Array, season: number): boolean {
  if (season < 2 || season > MAX_FREE_SEASON || !Number.isInteger(season)) return false;
  const whole = interpolated(values), positive = whole.every((value) => value > 0);
  const calm = withoutJumps(whole, season, positive ? "multiplicative" : "additive");
  if (calm === whole) return false;
  // What is left of a shock moves the level, which the changes do not show.
  return isSeasonal(differences(positive ? calm.map(Math.log) : calm), season);
}

/** Fits every form that the options and the values allow, and keeps the one of least AICc. */
export function fitSmoothingValues(
  all: Float64Array,
  options: SmoothingOptions = {},
): ChosenSmoothing {
  const { season = 1, seasonal, error } = options;
  const values = latestRows(all, season);
  const known = knownValues(values), positive = known.every((value) => value > 0);
  const kinds: ("none" | SeasonalKind)[] = ["none", "additive", "multiplicative"];
  const allowed = season < 2 || values.length < 2 * season ? 1 : positive ? 3 : 2;
  let best: (Pick<ChosenSmoothing, "trend" | "relative" | "aicc" | "initial">) | undefined;
  for (
    const kind of seasonal
      ? [seasonal]
      : kinds.slice(Number(jumpsHideSeason(values, season)), allowed)
  ) {
    const pattern = kind === "none" ? null : seasonalPattern(values, season, kind);
    const search = new SmoothingSearch(values, pattern);
    const relatives = error
      ? [error === "multiplicative"]
      : kind === "multiplicative"
      ? [true]
      : positive && !(kind === "none" && oftenDoubles(values))
      ? [false, true]
      : [false];
    for (const trend of trendsToTry(options, known.length)) {
      let result: SearchResult | undefined;
      for (const relative of relatives) {
        result = search.fit({ trend, relative }, result);
        const aicc = aiccOf(result, known.length);
        if (!best || aicc < best.aicc) best = { trend, relative, aicc, initial: result.initial };
      }
    }
  }
  return { ...best!, ...completed(all, values, best!.initial) };
}

/**
 * The standard Theta method, in the form of Hyndman and Billah: simple smoothing of the seasonally
 * adjusted values, with a drift of half their least-squares slope.
 */
export function fitThetaValues(all: Float64Array, options: ThetaOptions = {}): SmoothingFit {
  const { season = 1 } = options;
  const values = latestRows(all, season);
  const usual = values.some((value) => value <= 0) ? "additive" : "multiplicative";
  const kind = options.seasonal ??
    (isSeasonal(interpolated(values), season) || jumpsHideSeason(values, season) ? usual : "none");
  const pattern = kind === "none" ? null : seasonalPattern(values, season, kind);
  const adjusted = seasonallyAdjusted(values, pattern);
  const drift = fitLine(interpolated(adjusted)).slope / 2;
  const { initial } = new SmoothingSearch(adjusted, null)
    .fit({ trend: "none", relative: false, drift, alphas: THETA_ALPHAS });
  return completed(all, values, { ...initial, pattern });
}

/** The `steps` values after the fitted ones, or after `later` ones that directly follow those. */
export function forecastValues(
  fit: SmoothingFit,
  steps: number,
  later?: Float64Array,
): Float64Array {
  return extrapolate(later?.length ? advance(fit.final, later).state : fit.final, steps);
}

/** The places in a point of the search. β is a share of α, and γ a share of 1 − α. */
const [ALPHA, BETA, PHI, GAMMA, LEVEL, SLOPE] = [0, 1, 2, 3, 4, 5];
const VARIABLES = 6;
const [MIN_WEIGHT, MAX_WEIGHT] = [1e-4, 0.9999];
const [MIN_PHI, MAX_PHI] = [0.8, 0.98];
const FIRST_ALPHAS = [0.2, 0.5, 0.9];
/** The first level and slope are guessed from this many rows. */
const FIRST_ROWS = 10;
/**
 * The deviation of a normal prior on β. On a few dozen rows the likelihood alone often takes the
 * last turn for the trend; on more it outweighs the prior. Of eight values, this one best forecast
 * the last of M3's training rows.
 */
const BETA_PRIOR = 0.05;
/** A step that gains less than this in −2·log likelihood ends a search. */
const MIN_GAIN = 0.02;
/** Errors below this share of the values are rounding, which must not choose between forms. */
const ROUNDING = 1e-13;

/** What one search holds fixed. */
interface SearchForm {
  trend: "none" | "linear" | "damped";
  /** Whether errors are multiplicative, in proportion to the forecast. */
  relative: boolean;
  /** A fixed slope, for a form without a trend of its own. */
  drift?: number;
  /** The range of α. */
  alphas?: readonly [number, number];
}

/** The best parameters of one form. */
interface SearchResult {
  initial: SmoothingState;
  /** −2·log of the likelihood and the prior, less a constant that all forms share. */
  deviance: number;
  /** How many numbers were estimated, the variance included. */
  parameters: number;
  point: Float64Array;
}

let lastSolver: BoundedSquares | undefined;

/**
 * Maximum likelihood for the weights and the first level and slope, given the first seasonal
 * indices. Relative errors times the forecasts' geometric mean have the likelihood of additive
 * errors, so both kinds are least squares.
 */
class SmoothingSearch {
  readonly #values: Float64Array;
  readonly #pattern: SeasonalPattern | null;
  readonly #filter: SmoothingFilter;
  readonly #opening: Float64Array;
  /** The size of the values, and of their changes: the units in which the search moves. */
  readonly #size: number;
  readonly #unit: number;
  readonly #scratch: Float64Array;
  /** How many values are not missing. */
  readonly #count: number;
  #relative = false;

  constructor(values: Float64Array, pattern: SeasonalPattern | null) {
    this.#values = values;
    this.#pattern = pattern;
    this.#filter = new SmoothingFilter(values, pattern);
    const known = knownValues(values);
    this.#count = known.length;
    this.#opening = seasonallyAdjusted(interpolated(values).subarray(0, FIRST_ROWS), pattern);
    this.#scratch = new Float64Array(values.length + 1);
    let [size, change] = [0, 0];
    for (let row = 0; row < known.length; row++) {
      size = Math.max(size, Math.abs(known[row]));
      if (row > 0) change += Math.abs(known[row] - known[row - 1]);
    }
    this.#size = size || 1;
    this.#unit = Math.max(change / known.length, 1e-7 * this.#size);
  }

  /** Fits one form, starting from the result for a similar one if that is given. */
  fit(form: SearchForm, near?: SearchResult): SearchResult {
    const [rows, residuals] = [this.#count, this.#scratch.length];
    const [lower, upper] = this.#bounds(form);
    this.#relative = form.relative;
    const point = near?.point.slice() ?? this.#firstPoint(form, lower, upper);
    if (lastSolver?.rows !== residuals) lastSolver = new BoundedSquares(VARIABLES, residuals);
    const squares = lastSolver.minimize(this.#evaluate, point, lower, upper, MIN_GAIN / rows);
    const { alpha, beta, phi, gamma, level, slope } = this.#load(point);
    const variance = Math.max(squares / rows, (ROUNDING * this.#size) ** 2);
    const free = lower.reduce((count, least, at) => count + Number(least < upper[at]), 0);
    return {
      initial: { alpha, beta, phi, gamma, level, slope, pattern: this.#pattern },
      deviance: rows * Math.log(rows * variance),
      parameters: free + (this.#pattern?.parameters ?? 0) + 1,
      point,
    };
  }

  #bounds({ trend, drift = 0, alphas }: SearchForm): Float64Array[] {
    const weights = [MIN_WEIGHT, MAX_WEIGHT];
    const [any, slope] = [[-Infinity, Infinity], drift / this.#unit];
    const ranges = [
      alphas ?? weights,
      trend === "none" ? [0, 0] : weights,
      trend === "damped" ? [MIN_PHI, MAX_PHI] : [1, 1],
      Number.isInteger(this.#pattern?.season) ? weights : [0, 0],
      any,
      trend === "none" ? [slope, slope] : any,
    ];
    return [0, 1].map((end) => new Float64Array(ranges.map((range) => range[end])));
  }

  /** The best of a few guesses. A level line among them has positive forecasts where others fail. */
  #firstPoint({ trend }: SearchForm, lower: Float64Array, upper: Float64Array): Float64Array {
    const { intercept, slope } = fitLine(this.#opening);
    const lines = [
      [mean(this.#opening), 0],
      trend === "none" ? [this.#opening[0], 0] : [intercept - slope, slope],
    ];
    const [point, best] = [new Float64Array(VARIABLES), new Float64Array(VARIABLES)];
    let least = NaN;
    for (const [level, rise] of lines) {
      for (const alpha of FIRST_ALPHAS) {
        point.set([alpha, 0.1, 0.97, 0.05, level / this.#unit, rise / this.#unit]);
        for (let at = 0; at < VARIABLES; at++) {
          point[at] = Math.min(upper[at], Math.max(lower[at], point[at]));
        }
        const squares = this.#evaluate(point, this.#scratch);
        if (squares >= least) continue;
        least = squares;
        best.set(point);
      }
    }
    return best;
  }

  #load(point: Float64Array): Smoother {
    const smoother = this.#filter.smoother;
    smoother.alpha = point[ALPHA];
    smoother.beta = point[BETA] * point[ALPHA];
    smoother.phi = point[PHI];
    smoother.gamma = point[GAMMA] * (1 - point[ALPHA]);
    smoother.level = point[LEVEL] * this.#unit;
    smoother.slope = point[SLOPE] * this.#unit;
    return smoother;
  }

  readonly #evaluate = (point: Float64Array, errors: Float64Array): number => {
    const smoother = this.#load(point);
    const rows = this.#values.length;
    let squares = this.#filter.run(errors);
    if (this.#relative) squares = makeRelative(errors, this.#values);
    if (!(squares < Infinity)) return Infinity;
    // The prior is one more residual, of the size of the others.
    errors[rows] = Math.sqrt(squares / this.#count) * smoother.beta / BETA_PRIOR;
    return squares + errors[rows] ** 2;
  };
}

/** Turns each error into its share of the forecast, times the forecasts' geometric mean. */
function makeRelative(errors: Float64Array, values: Float64Array): number {
  let logs = 0;
  let product = 1;
  let squares = 0;
  let count = 0;
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    count++;
    const forecast = values[row] - errors[row];
    if (!(forecast > 0)) return Infinity;
    const share = errors[row] / forecast;
    errors[row] = share;
    squares += share * share;
    // A logarithm for each row would cost more than all the rest.
    product *= forecast;
    if (product > 1e100 || product < 1e-100) {
      logs += Math.log(product);
      product = 1;
    }
  }
  const scale = Math.exp((logs + Math.log(product)) / count);
  for (let row = 0; row < values.length; row++) errors[row] *= scale;
  return squares * scale * scale;
}
