/** Realistic rows for a model, and what the library makes of them. */
import { DivergenceError } from "../measures/mod.ts";
import { type BoundModel, exogenousColumns, type Model, seriesOf } from "../models/mod.ts";
import { columnMoments, Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, randomStream } from "../support/mod.ts";
import { type ColumnScale, columnScales } from "./column_scales.ts";

const PROBE_ROWS = 500;
/** Long enough for rounding to part two chaotic forecasts, which is what f32 costs a good model. */
const FORECAST_ROWS = 2000;
/** A trend would go on widening the spread, so only the first rows count. */
const SPREAD_ROWS = 100;
/** A column that must be positive stays above this share of its last value. */
const LEAST_SHARE = 0.1;

/** Everything starts from the model's current state. */
export interface Probe {
  /** Where `inputs` came from, to follow "rows of". */
  source: string;
  isGiven: boolean;
  inputs: Series;
  outputs: Series;
  /** The free run up to any divergence; empty for a model with targets. */
  forecast: Series;
  diverges: boolean;
  exogenous: Series | null;
  /** The spread of each output, which errors are divided by. */
  units: Float64Array;
}

export function probeOf(model: Model, bound: BoundModel, data: SeriesLike | undefined): Probe {
  const { structure } = bound;
  const { inputColumns, feedback, transform, members } = structure;
  const given = data === undefined ? null : seriesOf(data, inputColumns, "data");
  if (given?.steps === 0) throw new CisternError("data must have at least 1 row, got 0");
  const [scales, last] = [columnScales(bound), model.lastInput!];
  const seeded = given?.slice(0, PROBE_ROWS).data ?? wander(scales, last);
  const rows = new Series(seeded.slice(), inputColumns);
  const known = feedback ? exogenousColumns(structure) : [];
  const exogenous = known.length ? rows.select(known) : null;
  const horizon = feedback ? exogenous?.steps ?? FORECAST_ROWS : 0;
  const forecast = horizon
    ? freeRun(model, horizon, exogenous)
    : new Series(new Float64Array(), structure.outputColumns);
  const diverges = forecast.steps < horizon;
  const isOwnRun = !given && horizon > 0 && !diverges;
  if (isOwnRun) followForecast(rows, forecast, feedback!, scales);
  rows.data.forEach((value, at) => {
    const least = LEAST_SHARE * last[at % rows.dims];
    if (!given && scales[at % rows.dims].isPositive && value < least) rows.data[at] = least;
  });
  const outputs = model.clone().run(rows);
  const source = given ? "the given data" : isOwnRun ? "its own forecast" : "seeded inputs";
  const units = feedback && (transform || members)
    ? spreadOf(rows.slice(0, SPREAD_ROWS).select(feedback))
      .map((spread, at) => Math.max(spread, scales[feedback[at]].swing))
    : bound.settings.standardize
    ? structure.outputScaling.scale
    : spreadOf(outputs);
  return { source, isGiven: !!given, inputs: rows, outputs, forecast, diverges, exogenous, units };
}

/** Writes `forecast` into `rows`. Without noise it would leave a transform nothing to remember. */
function followForecast(
  rows: Series,
  forecast: Series,
  feedback: number[],
  scales: ColumnScale[],
): void {
  const random = randomStream(0, "export noise");
  forecast.slice(0, rows.steps).data.forEach((value, at) => {
    const [step, column] = [Math.floor(at / forecast.dims), feedback[at % forecast.dims]];
    rows.data[step * rows.dims + column] = value + scales[column].noise * (2 * random.next() - 1);
  });
}

function freeRun(model: Model, steps: number, exogenous: Series | null): Series {
  try {
    return model.forecast(steps, exogenous ? { exogenous: exogenous.slice(0, steps) } : {});
  } catch (error) {
    if (!(error instanceof DivergenceError)) throw error;
    return freeRun(model, error.step, exogenous);
  }
}

/** Smooth rows that start at the last one seen, and swing about each column's centre. */
export function wander(scales: ColumnScale[], last: Float64Array): Float64Array {
  const random = randomStream(0, "export probe");
  const data = new Float64Array(PROBE_ROWS * scales.length);
  scales.forEach(({ centre, swing }, column) => {
    const [slow, fast] = [0.02, 0.1].map((rate) => rate * (1 + random.next()));
    for (let time = 1; time <= PROBE_ROWS; time++) {
      data[(time - 1) * scales.length + column] = centre +
        (last[column] - centre) * Math.exp(-slow * time) +
        swing * (Math.sin(slow * time) - Math.sin(fast * time));
    }
  });
  return data;
}

/** An output that has settled is judged against this share of its size instead. */
const LEAST_RELATIVE_SPREAD = 1e-3;

function spreadOf(outputs: Series): Float64Array {
  const { mean, deviation } = columnMoments([outputs]);
  return deviation.map((value, at) =>
    Math.max(value, LEAST_RELATIVE_SPREAD * Math.abs(mean[at])) || 1
  );
}
