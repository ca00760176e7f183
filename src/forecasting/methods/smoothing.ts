/** Exponential smoothing and Theta as forecasters. `transforms/smoothing` fits and runs them. */
import { z } from "../../deps/zod.ts";
import { type ForecasterModel, forecasterModel } from "../../models/mod.ts";
import { Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, joinColumns, show, warn } from "../../support/mod.ts";
import { checkedOnUse, checkOptions, flag, oneOf, type Rules } from "../../support/options.ts";
import {
  type ChosenSmoothing,
  extrapolate,
  fitSmoothingValues,
  fitThetaValues,
  indicesFrom,
  type SmoothingFit,
  type SmoothingOptions,
  type ThetaOptions,
} from "../../transforms/mod.ts";
import {
  type Baseline,
  checkSeason,
  checkWidth,
  enoughRows,
  type Method,
  vector,
} from "./method.ts";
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
): ExponentialSmoothing & ForecasterModel {
  checkOptions("fitExponentialSmoothing", options, SMOOTHING_RULES, ALIASES);
  if (options.damped && options.trend === false) {
    throw new CisternError("damped: true needs a trend to damp, got trend: false");
  }
  return fitted("smoothing", x, options);
}

/**
 * The Theta method, which won the M3 competition, for each column by itself: simple exponential
 * smoothing with a drift of half the least-squares slope. A season that passes the autocorrelation
 * test is taken out first and put back after, by division if all values are positive.
 */
export function fitTheta(x: SeriesLike, options: ThetaOptions = {}): Theta & ForecasterModel {
  checkOptions("fitTheta", options, THETA_RULES, ALIASES);
  return fitted("theta", x, options);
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

interface SmoothingParts {
  method: "smoothing" | "theta";
  /** What the fit was asked for. */
  options: SmoothingOptions;
  columns: string[];
  /** Each column's training values, by which a history is placed, and its fit. */
  values: Float64Array[];
  fits: (SmoothingFit & Partial<ChosenSmoothing>)[];
  /** The times of the first and the last training row. */
  span?: number[];
}

function fitted<Fields>(
  method: SmoothingParts["method"],
  x: SeriesLike,
  options: SmoothingOptions,
): Fields & ForecasterModel {
  const history = enoughRows(x, "x", 1);
  return forecasterModel(SMOOTHING.forecaster(fitParts(method, history, options)), { history });
}

function fitParts(
  method: SmoothingParts["method"],
  x: Series,
  options: SmoothingOptions,
): SmoothingParts {
  checkForm(x, options);
  const values = x.columns.map((_, column) => x.column(column));
  const fit = method === "theta" ? fitThetaValues : fitSmoothingValues;
  const span = x.time && [x.time.values[0], x.time.values.at(-1)!];
  return {
    method,
    options: { ...options },
    columns: [...x.columns],
    values,
    fits: values.map((column) => fit(column, options)),
    ...span?.every(Number.isFinite) && { span },
  };
}

function parametersOfColumn(
  column: string,
  { firstRow, initial, trend, relative, aicc }: SmoothingParts["fits"][0],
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

export const SMOOTHING: Method<SmoothingParts> = {
  schema() {
    const [kind, number] = [z.enum(["additive", "multiplicative"]), z.number()];
    const real = z.custom<number>((value) => typeof value === "number");
    const pattern = z.strictObject({
      kind,
      season: number.min(2),
      indices: vector(),
      phase: number,
      parameters: number,
    }).refine(({ season, indices: { length } }) => length >= season && length <= 9 * season);
    const state = z.strictObject({
      ...{ alpha: number, beta: number, phi: number, gamma: number, level: number, slope: number },
      pattern: pattern.nullable(),
    });
    return z.strictObject({
      method: z.enum(["smoothing", "theta"]),
      options: z.strictObject({
        season: number,
        seasonal: z.enum(["none", ...kind.options]),
        trend: z.boolean(),
        damped: z.boolean(),
        error: kind,
      }).partial(),
      columns: z.array(z.string()).min(1),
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
      span: z.array(number).length(2).optional(),
    }).refine(({ columns: { length }, values, fits }) =>
      values.length === length && fits.length === length
    );
  },
  forecaster(parts) {
    const { method, options, columns, values, fits } = parts;
    return {
      name: method === "theta" ? "Theta" : "exponential smoothing",
      parts,
      columns,
      fields: { parameters: fits.map((fit, at) => parametersOfColumn(columns[at], fit)) },
      refit: (x) => SMOOTHING.forecaster(fitParts(method, x, options)),
      forecastFrom(history, steps) {
        const past = checkWidth(enoughRows(history, "history", 1), columns.length);
        const gap = gapBetween(parts, past);
        const forecasts = fits.map((fit, at) =>
          extrapolate(stateAfter(fit, values[at], past.column(at), gap), steps)
        );
        return new Series(joinColumns(forecasts, steps), columns);
      },
    };
  },
};

/** The rows between the end of the training rows and the start of `history`, or 0 without times. */
function gapBetween({ span, values: [{ length }] }: SmoothingParts, { time }: Series): number {
  if (!span || !time) return 0;
  const [first, last] = span;
  return Math.round((time.values[0] - last) / (last - first) * (length - 1) - 1) || 0;
}
