/** Realistic rows for a model, and what the library makes of them. */
import { DivergenceError } from "../measures/mod.ts";
import {
  type AnyOptions,
  type BoundModel,
  DIVERGENCE_FACTOR,
  exogenousColumns,
  hasNoInput,
  heldForecasters,
  memberModels,
  type Model,
  seriesOf,
} from "../models/mod.ts";
import { columnMoments, Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, randomStream } from "../support/mod.ts";
import { TransformChain } from "../transforms/mod.ts";

const PROBE_ROWS = 500;
/** A Kalman filter reads hundreds of rows again for each one that it is given. */
const FILTER_PROBE_ROWS = 60;
/** Few, because a model without an input runs free from the first row. */
const AUTONOMOUS_ROWS = 32;
/** Long enough for rounding to part two chaotic forecasts, which is what f32 costs a good model. */
const FORECAST_ROWS = 2000;
/** A trend would go on widening the spread, so only the first rows count. */
const SPREAD_ROWS = 100;
/** A column that must be positive stays above this share of its last value. */
const MIN_SHARE = 0.1;

/** Everything starts from the model's current state. */
export interface Probe {
  /** Where `inputs` came from, to follow "rows of". */
  source: string;
  isGiven: boolean;
  /** The last row that the model has seen. */
  last: Float64Array;
  inputs: Series;
  outputs: Series;
  /** The free run up to any divergence; empty for a model with targets. */
  forecast: Series;
  canForecast: boolean;
  diverges: boolean;
  exogenous: Series | null;
  /** The spread of each output, which errors are divided by. */
  units: Float64Array;
}

export const holdsFilter = (options: AnyOptions): boolean =>
  heldForecasters(options).some(({ parts }) => parts?.method === "stateSpace");

export function givenRows(data: SeriesLike | undefined, columns: string[]): Series | null {
  const rows = data === undefined ? null : seriesOf(data, columns, "data");
  if (rows?.steps === 0) throw new CisternError("data must have at least 1 row, got 0");
  return rows;
}

export function makeProbe(model: Model, bound: BoundModel, data: SeriesLike | undefined): Probe {
  const { structure } = bound;
  const { inputColumns, feedback, transform, members } = structure;
  const [scales, last] = [columnScales(bound), model.lastInput!];
  const isAutonomous = hasNoInput(bound) && !transform;
  const given = isAutonomous ? null : givenRows(data, inputColumns);
  const seeded = isAutonomous
    ? new Float64Array(AUTONOMOUS_ROWS)
    : given?.slice(0, PROBE_ROWS).data ?? wander(scales, last);
  const count = holdsFilter(model.options) ? FILTER_PROBE_ROWS : PROBE_ROWS;
  const rows = new Series(seeded.slice(0, count * inputColumns.length), inputColumns);
  const known = feedback ? exogenousColumns(structure) : [];
  const exogenous = known.length ? rows.select(known) : null;
  const horizon = feedback || isAutonomous ? exogenous?.steps ?? FORECAST_ROWS : 0;
  const forecast = horizon
    ? freeRun(model, horizon, exogenous)
    : new Series(new Float64Array(), structure.outputColumns);
  const diverges = forecast.steps < horizon;
  const isOwnRun = !given && horizon > 0 && !diverges;
  if (isOwnRun && feedback) followForecast(rows, forecast, feedback, scales);
  rows.data.forEach((value, at) => {
    const least = MIN_SHARE * last[at % rows.dims];
    if (!given && scales[at % rows.dims].isPositive && value < least) rows.data[at] = least;
  });
  const outputs = given ? model.clone().run(rows) : runMadeUp(model, rows);
  const source = given ? "the given data" : isOwnRun ? "its own forecast" : "seeded inputs";
  const units = feedback && (transform || members)
    ? columnSpreads(rows.slice(0, SPREAD_ROWS).select(feedback))
      .map((spread, at) => Math.max(spread, scales[feedback[at]].swing))
    : bound.settings.standardize
    ? structure.outputScaling.scale
    : columnSpreads(outputs);
  return {
    source,
    isGiven: !!given,
    last,
    inputs: rows,
    outputs,
    forecast,
    canForecast: horizon > 0,
    diverges,
    exogenous,
    units,
  };
}

/** A node's own equations may hold only for rows like those of training. */
function runMadeUp(model: Model, rows: Series): Series {
  try {
    return model.clone().run(rows);
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    throw new CisternError(
      `Cannot measure the export on made-up rows, so give it data. ${error.message}`,
      { cause: error },
    );
  }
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

/** The forecast, up to any divergence. */
function freeRun(model: Model, steps: number, exogenous: Series | null): Series {
  try {
    return model.forecast(steps, exogenous ? { exogenous } : {});
  } catch (error) {
    if (!(error instanceof DivergenceError)) throw error;
    return error.prediction!;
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
const MIN_RELATIVE_SPREAD = 1e-3;

function columnSpreads(outputs: Series): Float64Array {
  const { mean, deviation } = columnMoments([outputs]);
  return deviation.map((value, at) =>
    Math.max(value, MIN_RELATIVE_SPREAD * Math.abs(mean[at])) || 1
  );
}

/** How large an input column's movements are, in the data's units. */
interface ColumnScale {
  /** What the column moves about, and by how much. */
  centre: number;
  swing: number;
  /** How far a value may lie from the model's own forecast and still be like a training row. */
  noise: number;
  /** Whether a logarithm or a Box–Cox step takes it. */
  isPositive: boolean;
}

/** A model that does not standardise has no record of the spread, so it goes by its last row. */
function ofSingle({ structure, state, settings }: BoundModel): ColumnScale[] {
  const { transform, feedback, inputScaling: { mean, scale }, limit } = structure;
  const chain = new TransformChain({ ...structure, bounds: undefined }, state.transform);
  const step = Math.min(1, limit / DIVERGENCE_FACTOR) / 2;
  const [below, above] = [-step, step].map((value) => {
    const row = new Float64Array(structure.outputColumns.length).fill(value);
    chain.leave(row, row, state.position ?? 0);
    return row;
  });
  return Array.from(chain.lastRow(state.input), (last, column) => {
    const guess = { centre: last, swing: Math.abs(last) / 4 || 0.5, noise: 0, isPositive: false };
    if (!transform?.columns.includes(column)) {
      return settings.standardize
        ? { ...guess, centre: mean[column], swing: scale[column] }
        : guess;
    }
    const isPositive = transform.steps.some(({ name }) => name === "power");
    const output = feedback?.indexOf(column) ?? -1;
    const swing = Math.abs(above[output] - below[output]);
    if (!(swing > 0 && swing < Infinity)) return { ...guess, isPositive };
    return { centre: last, swing, noise: swing / 2, isPositive };
  });
}

export function columnScales(model: BoundModel): ColumnScale[] {
  const { members } = model.structure;
  if (!members) return ofSingle(model);
  const scales = memberModels(model).map(columnScales);
  return Array.from(model.state.input, (last, column) => {
    const own = members.flatMap(({ inputs }, at) => scales[at][inputs.indexOf(column)] ?? []);
    if (own.length === 0) return { centre: last, swing: 1, noise: 0, isPositive: false };
    return {
      ...own.reduce((widest, each) => each.swing > widest.swing ? each : widest),
      noise: Math.min(...own.map(({ noise }) => noise)),
      isPositive: own.some(({ isPositive }) => isPositive),
    };
  });
}
