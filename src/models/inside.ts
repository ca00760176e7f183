/** What a model object holds, for the rest of this package. */
import { Logger } from "./logger.ts";
import { type BoundModel, closedLoopModel, type Core } from "./structure/core.ts";
import { Turns } from "./turns.ts";

interface Inside {
  core: Core;
  logger: Logger;
  turns: Turns;
  /** Set while a call that will replace the fit is under way, until that has been warned of. */
  fitting: boolean;
}

const insides = new WeakMap<object, Inside>();

/** Options that stand for a finished core, which a constructor takes instead of checking them. */
export const coresOfOptions: WeakMap<object, Core> = new WeakMap();

/** Gives a new model object its contents. */
export function furnish(model: object, core: Core): Inside {
  const inside = { core, logger: new Logger(), turns: new Turns(), fitting: false };
  insides.set(model, inside);
  return inside;
}

export function insideOf(model: object): Inside {
  return insides.get(model)!;
}

/** Runs `work` once the asynchronous calls already made on `model` have ended. */
export function afterPendingCalls<Result>(
  model: object,
  work: () => Promise<Result>,
): Promise<Result> {
  return insideOf(model).turns.take(work);
}

/** The core for a synchronous call, which cannot wait for a training to end. */
export function coreFor(model: object, call: string): Core {
  const inside = insideOf(model);
  if (inside.fitting) {
    inside.fitting = false;
    inside.logger.log(
      "warning",
      `${call} was called during training, so it uses the model as it was before. ` +
        "Is an await missing?",
    );
  }
  return inside.core;
}

/** A model object as what a free run needs. */
export function forecastingModel(model: object, call: string): BoundModel {
  return closedLoopModel(coreFor(model, call), call);
}
