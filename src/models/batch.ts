/** What sweeps and tuning need: many λ from one pass, without warnings for every trial. */
import { CisternError } from "../support/mod.ts";
import type { Sequences, TrainOptions } from "./calls.ts";
import { fromCore } from "./create.ts";
import type { Model } from "./model.ts";
import type { AnyOptions, ModelKind } from "./options/kinds.ts";
import { type Core, untrainedCore } from "./structure/core.ts";
import type { RidgeCandidate } from "./structure/parts.ts";
import { trainCore, type TrainingAims } from "./training/train.ts";

/** A trained model for each of `ridges`, each the same as if it had been trained alone. */
export async function trainRidges(
  core: Core,
  x: Sequences,
  trainOptions: TrainOptions,
  ridges: (number | "auto")[],
  aims?: TrainingAims,
): Promise<PromiseSettledResult<Model>[]> {
  return (await trainCore(core, x, trainOptions, ridges, aims)).map((trained) =>
    trained instanceof Error
      ? { status: "rejected", reason: trained }
      : { status: "fulfilled", value: fromCore(trained.core) }
  );
}

/** The λ that a model with these options ends up with, and its error on held-out rows of `x`. */
export async function heldOutScore(
  kind: ModelKind,
  options: AnyOptions,
  x: Sequences,
  trainOptions: TrainOptions,
): Promise<RidgeCandidate> {
  const core = untrainedCore(kind, options);
  const ladder = core.settings.ridge === "auto" ? undefined : [core.settings.ridge];
  const [trained] = await trainCore(core, x, trainOptions, ["auto"], { ladder });
  if (trained instanceof Error) throw trained;
  if (trained.score !== undefined) {
    return { ridge: NaN, score: Number.isFinite(trained.score) ? trained.score : null };
  }
  const { ridge, candidates, rows } = trained.core.training!;
  const used = candidates.find((candidate) => candidate.ridge === ridge);
  if (used) return used;
  throw new CisternError(`Only ${rows} rows can be fitted, too few to hold any out`);
}
