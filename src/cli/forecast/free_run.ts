/** The forecast itself, and what to do when it runs away. */
import { DivergenceError } from "../../measures/mod.ts";
import type { Model } from "../../models/mod.ts";
import { finiteRange } from "../../numerics/mod.ts";
import type { Series } from "../../series/mod.ts";
import { formatNumber, show } from "../../support/mod.ts";

const RETRIES = 4;
const RIDGE_FACTOR = 100;
const LEAST_RETRY_RIDGE = 1e-6;

/** A model and its forecast, which is short of the steps asked for if it diverged. */
export interface SteadyForecast {
  model: Model;
  prediction: Series;
}

/** The rows of a free run, up to its divergence if it has one. */
export function rowsBeforeDivergence(model: Model, steps: number): Series {
  try {
    return model.forecast(steps);
  } catch (error) {
    if (error instanceof DivergenceError) return error.prediction!;
    throw error;
  }
}

/** Forecasts with a trained model. While the run diverges, it is fitted again with a larger ridge. */
export async function steadyForecast(
  trained: Model,
  all: Series[],
  steps: number,
  warn: (text: string) => void,
): Promise<SteadyForecast> {
  for (let model = trained, retries = 0;; retries++) {
    const prediction = rowsBeforeDivergence(model, steps);
    if (prediction.steps === steps || retries === RETRIES) return { model, prediction };
    const ridge = Math.max(LEAST_RETRY_RIDGE, (model.training?.ridge ?? 0) * RIDGE_FACTOR);
    warn(
      `The forecast diverged at step ${prediction.steps + 1}. Training again with ridge ` +
        `${formatNumber(ridge, 2)}; the skill above is not that model's.`,
    );
    model = model.withOptions({ ridge });
    await model.train(all);
  }
}

/** Says so if a forecast lies further outside the data's range than that range is wide. */
export function runaway(prediction: Series, data: Series): string | undefined {
  for (const [column, name] of prediction.columns.entries()) {
    const [least, most] = finiteRange(data.column(column));
    const values = prediction.column(column);
    const reach = most - least || Infinity;
    const step = values.findIndex((value) => value < least - reach || value > most + reach);
    if (step < 0) continue;
    return `From step ${step + 1}, the forecast of ${show(name)} is far outside the data's range ` +
      `(${formatNumber(least)} to ${
        formatNumber(most)
      }). Unless the series has a trend, it has diverged.`;
  }
}
