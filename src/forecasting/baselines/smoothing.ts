import { Series, type SeriesLike } from "../../series/mod.ts";
import { checkChoice, checkCount, checkKeys, CisternError, show, warn } from "../../support/mod.ts";
import {
  extrapolate,
  fitSmoothingValues,
  fitThetaValues,
  indicesFrom,
  type SmoothingFit,
  type SmoothingOptions,
  type ThetaOptions,
} from "../../transforms/mod.ts";
import { type Baseline, checkSeason, checkWidth, enoughRows } from "./baseline.ts";
import { stateAfter } from "./smoothing_history.ts";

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
  /** Whether it dies away. */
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

const KINDS = ["additive", "multiplicative"];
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
): ExponentialSmoothing {
  const keys = ["season", "seasonal", "trend", "damped", "error"];
  checkKeys("fitExponentialSmoothing", options, keys, ALIASES);
  for (const key of ["trend", "damped"] as const) {
    if (options[key] === undefined || typeof options[key] === "boolean") continue;
    throw new CisternError(`${key} must be true or false, got ${show(options[key])}`);
  }
  if (options.damped && options.trend === false) {
    throw new CisternError("damped: true needs a trend to damp, got trend: false");
  }
  if (options.error !== undefined) checkChoice("error", options.error, KINDS);
  const { fits, columns, forecastFrom } = fitColumns(x, options, fitSmoothingValues);
  const parameters = fits.map(({ trend, relative, aicc, initial }, at): SmoothingParameters => {
    const { beta, phi, gamma } = initial;
    const { seasonal } = columns[at];
    const letters = [
      relative ? "M" : "A",
      { none: "N", linear: "A", damped: "Ad" }[trend],
      seasonal[0].toUpperCase(),
    ];
    return {
      form: `ETS(${letters.join()})`,
      ...columns[at],
      error: relative ? "multiplicative" : "additive",
      trend: trend !== "none",
      damped: trend === "damped",
      beta,
      phi,
      gamma,
      aicc,
    };
  });
  return { name: "exponential smoothing", parameters, forecastFrom };
}

/**
 * The Theta method, which won the M3 competition, for each column by itself: simple exponential
 * smoothing with a drift of half the least-squares slope. A season that passes the autocorrelation
 * test is taken out first and put back after, by division if all values are positive.
 */
export function fitTheta(x: SeriesLike, options: ThetaOptions = {}): Theta {
  checkKeys("fitTheta", options, ["season", "seasonal"], ALIASES);
  const { columns, forecastFrom } = fitColumns(x, options, fitThetaValues);
  return { name: "Theta", parameters: columns, forecastFrom };
}

function checkForm(x: Series, { season = 1, seasonal, error }: SmoothingOptions): void {
  checkSeason(season);
  if (seasonal === undefined) {
    if (season > x.steps) {
      warn(`The season of ${season} is longer than the ${x.steps} rows, so it is left out.`);
    }
  } else if (checkChoice("seasonal", seasonal, ["none", ...KINDS]) !== "none") {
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

/** The rows between the end of `training` and the start of `history`, or 0 without times. */
function gapBetween({ time, steps }: Series, history: Series): number {
  if (!time || !history.time) return 0;
  const [first, last] = [time.values[0], time.values[steps - 1]];
  return Math.round((history.time.values[0] - last) / (last - first) * (steps - 1) - 1) || 0;
}

function fitColumns<Fit extends SmoothingFit>(
  x: SeriesLike,
  options: SmoothingOptions,
  fitColumn: (values: Float64Array, options: SmoothingOptions) => Fit,
): { fits: Fit[]; columns: SmoothedColumn[]; forecastFrom: Baseline["forecastFrom"] } {
  const training = enoughRows(x, "x", 1);
  checkForm(training, options);
  const { dims, columns: names } = training;
  const values = names.map((_, column) => training.column(column));
  const fits = values.map((column) => fitColumn(column, options));
  return {
    fits,
    columns: fits.map(({ firstRow, initial: { alpha, level, slope, pattern } }, column) => {
      const indices = pattern ? [...indicesFrom(pattern, 0, Math.ceil(pattern.season))] : [];
      const initial = { row: firstRow, level, slope, indices };
      return { column: names[column], seasonal: pattern?.kind ?? "none", alpha, initial };
    }),
    forecastFrom(history, steps) {
      const past = checkWidth(enoughRows(history, "history", 1), dims);
      const rows = new Float64Array(checkCount("steps", steps) * dims);
      const gap = gapBetween(training, past);
      fits.forEach((fit, column) => {
        const state = stateAfter(fit, values[column], past.column(column), gap);
        extrapolate(state, steps).forEach((value, step) => rows[step * dims + column] = value);
      });
      return new Series(rows, names);
    },
  };
}
