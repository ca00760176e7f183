/** The weighted mean of a race's finalists, as a model of all the rows. */
import { combine } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import { finiteRange, mean } from "../../numerics/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { persistence } from "./direct_candidates.ts";
import type { Task, Variant } from "./task.ts";
import type { Member, Weighting } from "./weighting.ts";
import { meanErrorsUpTo, overallError } from "./weights.ts";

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

/** Throws if the forecast diverges or runs away. A user's own rule is trusted to know its range. */
function checkForecast(
  model: Model,
  { isCustom }: Variant,
  { sequences, steps, future }: Task,
): void {
  const [history, prediction] = [sequences.at(-1)!, model.forecast(steps, { exogenous: future })];
  // Inputs that leave their range may rightly take the forecast with them.
  if (isCustom || future && hasRunAway(future.slice(0, steps), history)) return;
  if (hasRunAway(prediction, history)) {
    throw new CisternError("Its forecast strays further than the data's pace could take it");
  }
}

/** Whether a fit to all the rows does about as well in the last block as the fit before it did. */
function holdsUp(refit: Model, { trial: { heldOut, forecasts }, ridge }: Member): boolean {
  const { plan: { blocks }, sequences } = heldOut.task;
  const [last, rewound] = [blocks.length - 1, refit.clone()];
  rewound.reset();
  rewound.synchronize(sequences.at(-1)!.slice(0, blocks[last].from));
  const [own, before] = [...heldOut.forecasts([rewound], last), forecasts[ridge][last]]
    .map((table) => overallError(meanErrorsUpTo([heldOut.errors(table, last)])));
  return own <= REFIT_MARGIN * before;
}

/** A member's model, which has read every row. */
async function finalFit(member: Member, { sequences, deadline }: Task): Promise<Model> {
  const { trial: { variant, latest, fittedRows }, ridge } = member;
  const [series, scored] = [sequences.at(-1)!, latest[ridge]];
  if (!scored || !variant.keepsScoredFit && !deadline.skips("the last fit to all the rows")) {
    const [refit] = await variant.fit(series.steps, variant.ridges?.slice(ridge, ridge + 1));
    if (!scored || !variant.runsFree || holdsUp(refit!, member)) return refit!;
  }
  scored.synchronize(series.slice(fittedRows));
  return scored;
}

/** The ensemble as one model, and what is in it. Persistence stands in if all fail. */
export async function fitEnsemble(
  weighting: Weighting,
  task: Task,
): Promise<{ model: Model; chosen: ChosenModel[]; followsShock: boolean }> {
  const { members, followsShock } = weighting.delivered();
  const fitted: (Member & { model: Model })[] = [];
  for (const member of members) {
    await member.trial.attempt(async () => {
      const model = await finalFit(member, task);
      checkForecast(model, member.trial.variant, task);
      fitted.push({ ...member, model });
    });
  }
  if (fitted.length === 0) {
    const [{ name, fit }] = persistence(task);
    const [model] = await fit(task.sequences.at(-1)!.steps);
    return { model: model!, chosen: [{ name, weight: 1, hasReservoir: false }], followsShock };
  }
  const total = fitted.reduce((sum, { weights }) => sum + mean(weights), 0);
  const chosen = fitted.map(({ trial: { variant: { name, hasReservoir = false } }, weights }) => (
    { name, weight: mean(weights) / total, hasReservoir }
  ));
  if (fitted.length === 1) return { model: fitted[0].model, chosen, followsShock };
  const weights = fitted.map(({ weights }) =>
    Array.from(weights, (weight) => Number(weight.toPrecision(3)))
  );
  return { model: combine(fitted.map(({ model }) => model), { weights }), chosen, followsShock };
}
