/** What a model does next, as JSON, for comparing it with itself in another process or release. */
import type { Model } from "../../src/models/mod.ts";

export interface Task {
  rows: number[][];
  exogenous?: number[][];
  canForecast: boolean;
}

export interface Continuation {
  forecast: number[][];
  outputs: number[][];
  state: number[];
}

const FORECAST_ROWS = 5;

/** A forecast, then the outputs for `rows`. An untrained model is first trained on them. */
export async function continuation(original: Model, task: Task): Promise<Continuation> {
  const { rows, exogenous, canForecast } = task;
  const model = original.clone();
  if (!model.trained) {
    const time = model.kind === "ContinuousESN" ? { dt: 0.02 } : {};
    await model.train(rows, { syncSteps: 2, workers: 1, ...time });
  }
  const forecast = canForecast ? model.forecast(FORECAST_ROWS, { exogenous }).toArray() : [];
  return { forecast, outputs: model.run(rows).toArray(), state: [...model.state] };
}
