/** Exponential smoothing and Theta as forecasters. transforms/ has their recursion and their fit. */
import { z } from "../../deps/zod.ts";
import { observed, type Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, joinColumns, show, warn } from "../../support/mod.ts";
import { checkedOnUse, flag, givenOptions, oneOf, type Rules } from "../../support/options.ts";
import {
  advance,
  type ChosenSmoothing,
  extrapolate,
  fitSmoothingValues,
  fitThetaValues,
  indicesFrom,
  seasonallyAdjusted,
  shifted,
  type SmoothingFit,
  type SmoothingOptions,
  type SmoothingState,
  type ThetaOptions,
} from "../../transforms/mod.ts";
import {
  type Baseline,
  checkSeason,
  enoughRows,
  fittedMethod,
  type ModelMembers,
  vector,
} from "./method.ts";

/** What Theta and exponential smoothing both fit to a column. */
export interface SmoothedColumn {
  /** The column's name. */
  column: string;
  /** How the season acts. */
  seasonal: "none" | "additive" | "multiplicative";
  /** The share of each error that moves the level. */
  alpha: number;
  /** The states before `row`, the first that was fitted. `indices` cover a season from there. */
  initial: { row: number; level: number; slope: number; indices: number[] };
}

/** The form and parameters of exponential smoothing for one column. */
export interface SmoothingParameters extends SmoothedColumn {
  /** The usual name, which gives error, trend and season: "ETS(M,Ad,M)". */
  form: string;
  /** Whether errors have one size, or grow with the forecast. */
  error: "additive" | "multiplicative";
  /** Whether there is a trend. */
  trend: boolean;
  /** Whether the trend dies away. */
  damped: boolean;
  /** The share of each error that moves the slope. */
  beta: number;
  /** The share of the slope that is left after each row. */
  phi: number;
  /** The share of each error that moves the seasonal index. */
  gamma: number;
  /** The criterion that chose the form, on statsforecast's scale, with the prior on β. */
  aicc: number;
}

/** Fitted exponential smoothing. */
export interface ExponentialSmoothing extends Baseline {
  /** An entry for each column. */
  readonly parameters: readonly SmoothingParameters[];
}

/** The fitted Theta method. */
export interface Theta extends Baseline {
  /** An entry for each column. `initial.slope` is the drift, which stays as it is. */
  readonly parameters: readonly SmoothedColumn[];
}

const KINDS = ["additive", "multiplicative"] as const;
const THETA_RULES: Rules<ThetaOptions> = {
  season: checkedOnUse,
  seasonal: oneOf(["none", ...KINDS]),
};
const SMOOTHING_RULES: Rules<SmoothingOptions> = {
  ...THETA_RULES,
  trend: flag,
  damped: flag,
  error: oneOf(KINDS),
};
const ALIASES = {
  season_length: "season",
  seasonLength: "season",
  seasons: "season",
  period: "season",
};

/**
 * Exponential smoothing (ETS) of each column by itself. AICc chooses among no trend, a trend and a
 * damped trend; no season, an additive and a multiplicative one; and additive and multiplicative
 * errors. A season needs two cycles of rows, and anything multiplicative needs positive values.
 * Of a long series the latest 1,000 rows are fitted, or eight seasons if that is more.
 */
export function fitExponentialSmoothing(
  x: SeriesLike,
  options: SmoothingOptions = {},
): ExponentialSmoothing & ModelMembers {
  options = givenOptions("fitExponentialSmoothing", options, SMOOTHING_RULES, ALIASES);
  if (options.damped && options.trend === false) {
    throw new CisternError("damped: true needs a trend to damp, got trend: false");
  }
  return SMOOTHING.fit(enoughRows(x, "x", 1), options);
}

/**
 * The Theta method, which won the M3 competition, for each column by itself: simple exponential
 * smoothing with a drift of half the least-squares slope. A season that passes the autocorrelation
 * test is taken out first and put back after, by division if all values are positive.
 */
export function fitTheta(x: SeriesLike, options: ThetaOptions = {}): Theta & ModelMembers {
  options = givenOptions("fitTheta", options, THETA_RULES, ALIASES);
  return THETA.fit(enoughRows(x, "x", 1), options);
}

function checkForm(x: Series, { season = 1, seasonal, error }: SmoothingOptions): void {
  checkSeason(season);
  if (seasonal === undefined) {
    if (season > x.steps) {
      warn(`The season of ${season} is longer than the ${x.steps} rows, so it is left out.`);
    }
  } else if (seasonal !== "none") {
    if (season === 1) throw new CisternError(`seasonal: "${seasonal}" needs a season of 2 or more`);
    enoughRows(x, `With a season of ${season}, x`, Math.ceil(2 * season));
  }
  if (seasonal !== "multiplicative" && error !== "multiplicative") return;
  const at = x.data.findIndex((value) => value <= 0);
  if (at < 0) return;
  throw new CisternError(
    `A multiplicative form needs values above 0, got ${x.data[at]} at row ` +
      `${Math.floor(at / x.dims)}, column ${show(x.columns[at % x.dims])}`,
  );
}

function parametersOfColumn(
  column: string,
  { firstRow, initial, trend, relative, aicc }: SmoothingFit & Partial<ChosenSmoothing>,
): SmoothedColumn | SmoothingParameters {
  const { alpha, beta, phi, gamma, level, slope, pattern } = initial;
  const indices = pattern ? [...indicesFrom(pattern, 0, Math.ceil(pattern.season))] : [];
  const seasonal = pattern?.kind ?? "none" as const;
  const shared = { column, seasonal, alpha, initial: { row: firstRow, level, slope, indices } };
  if (!trend) return shared;
  const letters = [
    relative ? "M" : "A",
    { none: "N", linear: "A", damped: "Ad" }[trend],
    seasonal[0].toUpperCase(),
  ];
  return {
    form: `ETS(${letters.join()})`,
    ...shared,
    error: relative ? "multiplicative" : "additive",
    trend: trend !== "none",
    damped: trend === "damped",
    beta,
    phi,
    gamma,
    aicc,
  };
}

function shape() {
  const [number, real] = [z.number(), z.custom<number>((value) => typeof value === "number")];
  const pattern = z.strictObject({
    kind: z.enum(KINDS),
    season: number.min(2),
    indices: vector(),
    phase: number,
    parameters: number,
  }).refine(({ season, indices: { length } }) => length >= season && length <= 9 * season);
  const state = z.strictObject({
    ...{ alpha: number, beta: number, phi: number, gamma: number, level: number, slope: number },
    pattern: pattern.nullable(),
  });
  return {
    /** Each column's training values, by which a history is placed, and its fit. */
    values: z.array(vector()),
    fits: z.array(z.strictObject({
      firstRow: z.int().min(0),
      initial: state,
      final: state,
      variance: real,
      trend: z.enum(["none", "linear", "damped"]).optional(),
      relative: z.boolean().optional(),
      aicc: real.optional(),
    })),
    /** The times of the first and the last training row. */
    span: z.array(number).length(2).optional(),
  };
}

export const [SMOOTHING, THETA] = [
  { method: "smoothing", name: "exponential smoothing", fitValues: fitSmoothingValues },
  { method: "theta", name: "Theta", fitValues: fitThetaValues },
].map(({ method, name, fitValues }) =>
  fittedMethod({
    method,
    name,
    rules: SMOOTHING_RULES,
    shape,
    isConsistent: ({ columns: { length }, values, fits }) =>
      values.length === length && fits.length === length,
    fit(x, options: SmoothingOptions) {
      checkForm(x, options);
      const values = x.columns.map((_, column) => x.column(column));
      const fits = values.map((_, column) => fitValues(observed(x).column(column), options));
      const span = x.time && [x.time.values[0], x.time.values.at(-1)!];
      return { values, fits, ...span?.every(Number.isFinite) && { span } };
    },
    describe: ({ fits, columns }) => (
      { fields: { parameters: fits.map((fit, at) => parametersOfColumn(columns[at], fit)) } }
    ),
    forecast({ fits, values, span }, history, steps) {
      const past = enoughRows(history, "history", 1);
      const gap = gapBetween(span, values[0].length, past);
      const forecasts = fits.map((fit, at) =>
        extrapolate(stateAfter(fit, values[at], past.column(at), gap), steps)
      );
      return joinColumns(forecasts, steps);
    },
  })
);

/** The rows between the end of the training `rows` and the start of `history`, or 0 without times. */
function gapBetween(span: number[] | undefined, rows: number, { time }: Series): number {
  if (!span || !time) return 0;
  const [first, last] = span;
  return Math.round((time.values[0] - last) / (last - first) * (rows - 1) - 1) || 0;
}

/** Fewer equal values in a row than this can be chance. */
const MIN_OVERLAP = 8;
/** The place in the season is judged on this many rows, or on two seasons if that is more. */
const PHASE_ROWS = 500;

/** The training row at which `history` starts, if the two agree wherever they overlap. */
function startWithin(training: Float64Array, history: Float64Array): number | undefined {
  const agrees = (start: number): boolean => {
    const [first, end] = [Math.max(0, start), Math.min(training.length, start + history.length)];
    // Both ends are read together, as long runs of one value are common.
    for (let early = first, late = end - 1; early <= late; early++, late--) {
      if (training[early] !== history[early - start]) return false;
      if (training[late] !== history[late - start]) return false;
    }
    return true;
  };
  const tail = training.length - history.length;
  if (history.length >= training.length && agrees(0)) return 0;
  if (agrees(tail)) return tail;
  if (history.length < MIN_OVERLAP) return agrees(0) ? 0 : undefined;
  for (let start = 0; start <= training.length - MIN_OVERLAP; start++) {
    if (agrees(start)) return start;
  }
}

/** Reads `values` from the first level that fits them best, with the season moved on by `rows`. */
function restarted(
  state: SmoothingState,
  values: Float64Array,
  rows: number,
): ReturnType<typeof advance> {
  const pattern = state.pattern && shifted(state.pattern, rows);
  const level = seasonallyAdjusted(values.subarray(0, 1), pattern)[0] - state.phi * state.slope;
  // Errors are linear in the first level (nearly, if the season multiplies), so two runs find it.
  const nudge = 1e-4 * (Math.abs(level) || 1);
  const [errors, nudged] = [level, level + nudge].map((level) => {
    const errors = new Float64Array(values.length);
    advance({ ...state, pattern, level }, values, errors);
    return errors;
  });
  let [product, squares] = [0, 0];
  errors.forEach((error, row) => {
    product += error * (nudged[row] - error);
    squares += (nudged[row] - error) ** 2;
  });
  return advance({ ...state, pattern, level: level - nudge * (product / squares || 0) }, values);
}

/** The rows by which to move the season: `expected`, unless the values clearly say otherwise. */
function likeliestShift(fit: SmoothingFit, history: Float64Array, expected: number): number {
  const season = fit.final.pattern?.season;
  if (!season) return 0;
  const values = history.subarray(0, Math.max(PHASE_ROWS, Math.ceil(2 * season)));
  // Indices that went on learning would hide a wrong place.
  const state = { ...fit.final, gamma: 0 };
  const places = Number.isInteger(season) ? season : Math.ceil(Math.max(season, 100));
  const shifts = Array.from({ length: places }, (_, k) => expected + k * (season / places));
  const squares = shifts.map((shift) => restarted(state, values, shift).squares);
  const least = squares.reduce((a, b) => Math.min(a, b));
  const noise = Math.max(fit.variance, least / values.length);
  const clear = squares[0] - least > 2 * Math.log(places) * noise;
  return clear ? shifts[squares.indexOf(least)] : expected;
}

/**
 * The state at the end of `history`. One that overlaps the fitted rows carries on from the fitted
 * states. Any other gets a level of its own, and is expected to start `gap` rows after the last
 * training row's successor.
 */
function stateAfter(
  fit: SmoothingFit,
  training: Float64Array,
  history: Float64Array,
  gap: number,
): SmoothingState {
  const start = startWithin(training, history);
  if (start === undefined) {
    return restarted(fit.final, history, likeliestShift(fit, history, gap)).state;
  }
  const end = start + history.length;
  if (end === training.length) return fit.final;
  if (end > training.length) {
    return advance(fit.final, history.subarray(training.length - start)).state;
  }
  if (end > fit.firstRow) return advance(fit.initial, training.subarray(fit.firstRow, end)).state;
  return restarted(fit.initial, history, start - fit.firstRow).state;
}
