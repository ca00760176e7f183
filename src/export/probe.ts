/** Realistic rows for a model, and what the library makes of them. */
import { DivergenceError } from "../measures/mod.ts";
import { type BoundModel, exogenousColumns, type Model, seriesOf } from "../models/mod.ts";
import { columnMoments, Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, randomStream } from "../support/mod.ts";

const PROBE_ROWS = 500;
/** Long enough for rounding to part two chaotic forecasts, which is what f32 costs a good model. */
const FORECAST_ROWS = 2000;

/** Everything starts from the model's current state. */
export interface Probe {
  /** Where `inputs` came from, to follow "rows of". */
  source: string;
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
  const { standardize } = model.options;
  const given = data === undefined ? null : seriesOf(data, structure.inputColumns, "data");
  if (given?.steps === 0) throw new CisternError("data must have at least 1 row, got 0");
  const inputs = given
    ? new Series(given.slice(0, PROBE_ROWS).data, structure.inputColumns)
    : wander(bound, standardize!);
  const known = structure.feedback ? exogenousColumns(structure) : [];
  const exogenous = known.length ? inputs.select(known) : null;
  const horizon = structure.feedback ? exogenous?.steps ?? FORECAST_ROWS : 0;
  const forecast = horizon
    ? freeRun(model, horizon, exogenous)
    : new Series(new Float64Array(), structure.outputColumns);
  const diverges = forecast.steps < horizon;
  const isOwnRun = !given && horizon > 0 && !diverges;
  if (isOwnRun) {
    forecast.slice(0, inputs.steps).data.forEach((value, at) => {
      const step = Math.floor(at / forecast.dims);
      inputs.data[step * inputs.dims + structure.feedback![at % forecast.dims]] = value;
    });
  }
  const outputs = model.clone().run(inputs);
  const source = given ? "the given data" : isOwnRun ? "its own forecast" : "seeded inputs";
  const units = standardize ? structure.outputScaling.scale : spreadOf(outputs);
  return { source, inputs, outputs, forecast, diverges, exogenous, units };
}

function freeRun(model: Model, steps: number, exogenous: Series | null): Series {
  try {
    return model.forecast(steps, exogenous ? { exogenous: exogenous.slice(0, steps) } : {});
  } catch (error) {
    if (!(error instanceof DivergenceError)) throw error;
    return freeRun(model, error.step, exogenous);
  }
}

/**
 * Smooth rows that start at the last one seen and swing over the training range. A model that does
 * not standardise has no record of that range, so they swing about its last row instead.
 */
function wander(
  { structure: { inputColumns, inputScaling }, state }: BoundModel,
  isStandardised: boolean,
): Series {
  const random = randomStream(0, "export probe");
  const data = new Float64Array(PROBE_ROWS * inputColumns.length);
  state.input.forEach((last, column) => {
    const [centre, swing] = isStandardised ? [0, 1] : [last, Math.abs(last) / 4 || 0.5];
    const [slow, fast] = [0.02, 0.1].map((rate) => rate * (1 + random.next()));
    for (let step = 0; step < PROBE_ROWS; step++) {
      const time = step + 1;
      const u = centre + (last - centre) * Math.exp(-slow * time) +
        swing * (Math.sin(slow * time) - Math.sin(fast * time));
      data[step * inputColumns.length + column] = u * inputScaling.scale[column] +
        inputScaling.mean[column];
    }
  });
  return new Series(data, inputColumns);
}

/** An output that has settled is judged against this share of its size instead. */
const LEAST_RELATIVE_SPREAD = 1e-3;

function spreadOf(outputs: Series): Float64Array {
  const { mean, deviation } = columnMoments([outputs]);
  return deviation.map((value, at) =>
    Math.max(value, LEAST_RELATIVE_SPREAD * Math.abs(mean[at])) || 1
  );
}
