/** Exponential smoothing and Theta on one column, with no checks of their input. */
import { fitLine } from "../../numerics/mod.ts";
import {
  isSeasonal,
  type SeasonalKind,
  seasonallyAdjusted,
  seasonalPattern,
} from "./seasonal_indices.ts";
import { advance, extrapolate, type SmoothingState } from "./smoothing_filter.ts";
import { type SearchForm, type SearchResult, SmoothingSearch } from "./smoothing_search.ts";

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
const MOST_ROWS = 1000;
const MOST_SEASONS = 8;
/** The usual range of the Theta method's α. */
const THETA_ALPHAS = [0.1, 0.99] as const;

function latestRows(values: Float64Array, season: number): Float64Array {
  return values.subarray(-Math.max(MOST_ROWS, Math.ceil(MOST_SEASONS * season)));
}

function completed(all: Float64Array, fitted: Float64Array, initial: SmoothingState): SmoothingFit {
  const { state, squares } = advance(initial, fitted);
  const firstRow = all.length - fitted.length;
  return { firstRow, initial, final: state, variance: squares / fitted.length };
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

/** Fits every form that the options and the values allow, and keeps the one of least AICc. */
export function fitSmoothingValues(
  all: Float64Array,
  options: SmoothingOptions = {},
): ChosenSmoothing {
  const { season = 1, seasonal, error } = options;
  const values = latestRows(all, season);
  const positive = values.every((value) => value > 0);
  const kinds: ("none" | SeasonalKind)[] = ["none", "additive", "multiplicative"];
  const allowed = season < 2 || values.length < 2 * season ? 1 : positive ? 3 : 2;
  let best: (Pick<ChosenSmoothing, "trend" | "relative" | "aicc" | "initial">) | undefined;
  for (const kind of seasonal ? [seasonal] : kinds.slice(0, allowed)) {
    const pattern = kind === "none" ? null : seasonalPattern(values, season, kind);
    const search = new SmoothingSearch(values, pattern);
    const relatives = error
      ? [error === "multiplicative"]
      : kind === "multiplicative"
      ? [true]
      : positive && !(kind === "none" && oftenDoubles(values))
      ? [false, true]
      : [false];
    for (const trend of trendsToTry(options, values.length)) {
      let result: SearchResult | undefined;
      for (const relative of relatives) {
        result = search.fit({ trend, relative }, result);
        const aicc = aiccOf(result, values.length);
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
  const usual = values.every((value) => value > 0) ? "multiplicative" : "additive";
  const kind = options.seasonal ?? (isSeasonal(values, season) ? usual : "none");
  const pattern = kind === "none" ? null : seasonalPattern(values, season, kind);
  const adjusted = seasonallyAdjusted(values, pattern);
  const drift = fitLine(adjusted).slope / 2;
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
