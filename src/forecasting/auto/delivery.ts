/** Fits the chosen candidates to all the rows, and makes one model of those that behave. */
import { combine } from "../../evaluation/mod.ts";
import { DivergenceError } from "../../measures/mod.ts";
import type { Model } from "../../models/mod.ts";
import { finiteRange, mean } from "../../numerics/mod.ts";
import type { Series } from "../../series/mod.ts";
import { persistenceCandidate } from "./candidates.ts";
import type { Search } from "./search.ts";
import { blockOffsets, fitCandidate, forecastBlock } from "./trials.ts";
import { meanErrorsUpTo, overallError, type Weighted } from "./weights.ts";

/** A refit may err this much more than the scored fit did, on rows that only the refit has seen. */
const REFIT_MARGIN = 1.25;

/** One of the models in a forecast. */
export interface ChosenModel {
  /** What it is, in plain words. */
  name: string;
  /** Its mean share of the forecast, from 0 to 1. */
  weight: number;
  /** Whether it has a reservoir. */
  hasReservoir: boolean;
}

/** What lies ahead of the last row. */
export interface Ahead {
  steps: number;
  /** The exogenous columns, by name. */
  future?: Series;
}

/**
 * Whether a forecast strays further than the data's own pace could take it: by more than its range,
 * and that again for each quarter of its length, either in its units or in their logarithm.
 */
export function hasRunAway(prediction: Series, history: Series): boolean {
  return prediction.columns.some((name) => {
    const [least, most] = finiteRange(history.column(name));
    return prediction.column(name).some((value, step) => {
      const reach = 1 + 4 * (step + 1) / history.steps;
      const [slack, factor] = [reach * (most - least), least > 0 ? (most / least) ** reach : 0];
      return !(value >= least - slack &&
        value <= Math.max(most + slack, Math.max(0, most) * factor));
    });
  });
}

function behaves(model: Model, history: Series, { steps, future }: Ahead): boolean {
  try {
    const prediction = model.forecast(steps, { exogenous: future });
    // Inputs that leave their range may rightly take the forecast with them.
    return Boolean(future && hasRunAway(future.slice(0, steps), history)) ||
      !hasRunAway(prediction, history);
  } catch (error) {
    if (error instanceof DivergenceError) return false;
    throw error;
  }
}

/** The fit that was scored on the last block, unless one to all the rows does as well there. */
function steadierFit(
  search: Search,
  { trial, ridge }: Weighted,
  refit: Model | null,
): Model | null {
  const { task } = search;
  const [last, series] = [task.plan.blocks.length - 1, task.sequences.at(-1)!];
  const [block, scored] = [task.plan.blocks[last], trial.latest[ridge]];
  if (!scored) return refit;
  if (refit) {
    const rewound = refit.clone();
    rewound.reset();
    rewound.synchronize(series.slice(0, block.from));
    const forecasts = new Float64Array(search.truth.length - blockOffsets(task)[last]);
    forecastBlock([rewound], task, block, [forecasts]);
    const [own, before] = [
      search.errorsIn(last, forecasts, true),
      search.errorsIn(last, trial.forecasts[ridge]),
    ]
      .map((errors) => overallError(meanErrorsUpTo([errors])));
    if (own <= REFIT_MARGIN * before) return refit;
  }
  scored.synchronize(series.slice(block.from));
  return scored;
}

/** The model of one search, which has read every row, and the account of what is in it. */
export async function deliver(
  search: Search,
  ahead: Ahead,
): Promise<{ model: Model; chosen: ChosenModel[] }> {
  const { task } = search;
  const series = task.sequences.at(-1)!;
  const members: (Weighted & { model: Model })[] = [];
  for (const entry of search.weighted()) {
    const { candidate } = entry.trial;
    const ridges = candidate.ridges && [candidate.ridges[entry.ridge]];
    // Several reservoirs cost too much to fit again for the few rows of the last block.
    const [refit] = candidate.kind === "CombinedModel"
      ? [null]
      : await fitCandidate(candidate, task, series.steps, ridges);
    const model = candidate.runsFree ? steadierFit(search, entry, refit) : refit;
    if (model && behaves(model, series, ahead)) members.push({ ...entry, model });
    await task.pacer.breathe();
  }
  if (members.length === 0) {
    const fallback = persistenceCandidate(task);
    const [model] = await fitCandidate(fallback, task, series.steps);
    return { model: model!, chosen: [{ name: fallback.name, weight: 1, hasReservoir: false }] };
  }
  const total = members.reduce((sum, { weights }) => sum + mean(weights), 0);
  const chosen = members.map((
    { trial: { candidate: { name, hasReservoir = false } }, weights },
  ) => (
    { name, weight: mean(weights) / total, hasReservoir }
  ));
  if (members.length === 1) return { model: members[0].model, chosen };
  const weights = members.map(({ weights }) =>
    Array.from(weights, (weight) => Number(weight.toPrecision(3)))
  );
  return { model: combine(members.map(({ model }) => model), { weights }), chosen };
}
