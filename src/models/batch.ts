/** What sweeps and tuning need: many λ from one pass, and many forecasts from one drive. */
import { Arena } from "../backends/mod.ts";
import type { Series } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { VERSION } from "../version.ts";
import type { Sequences, TrainOptions } from "./call_types.ts";
import { loadRunner, wiringOf } from "./engine/load.ts";
import { fromCore } from "./kinds.ts";
import type { Model } from "./model.ts";
import { insideOf } from "./model_view.ts";
import { resolveOptions } from "./options/settings.ts";
import type { AnyOptions } from "./options/types.ts";
import { type FreeRun, futureWithin, runFree } from "./running/free_run.ts";
import { type Core, forecastingBody, rowsAfter, seriesOf } from "./structure/core.ts";
import type { ModelKind, RidgeCandidate } from "./structure/parts.ts";
import { trainCore } from "./training/train.ts";

/** Unlike a constructor, this does not repeat warnings about the options for every trial. */
function untrainedCore(kind: ModelKind, options: AnyOptions): Core {
  const settings = resolveOptions(kind, options);
  return { kind, version: VERSION, settings, body: null, training: null };
}

/** A trained model for each of `ridges`, each the same as if it had been trained alone. */
export async function trainRidges(
  kind: ModelKind,
  options: AnyOptions | Record<string, unknown>,
  x: Sequences,
  trainOptions: TrainOptions,
  ridges: (number | "auto")[],
): Promise<PromiseSettledResult<Model>[]> {
  const core = untrainedCore(kind, options);
  return (await trainCore(core, x, trainOptions, ridges)).map((trained, at) => {
    if (trained instanceof Error) return { status: "rejected", reason: trained };
    const { states: _states, targets: _targets, ...training } = trained.result;
    const settings = { ...core.settings, ridge: ridges[at] };
    return {
      status: "fulfilled",
      value: fromCore({ ...core, settings, body: trained.body, training }),
    };
  });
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
  const [trained] = await trainCore(core, x, trainOptions, ["auto"], ladder);
  if (trained instanceof Error) throw trained;
  const { ridge, candidates } = trained.result;
  const used = candidates.find((candidate) => candidate.ridge === ridge);
  if (used) return used;
  throw new CisternError(`Only ${trained.result.rows} rows can be fitted, too few to hold any out`);
}

/**
 * For models from one `trainRidges` call, a free run from each start. `rows` follow the last row
 * seen, and row 0 of a run is row `start` of them. The models share the drive, and are unchanged.
 */
export function forecastSiblings(
  models: Model[],
  rows: Series,
  starts: number[],
  steps: number,
): FreeRun[][] {
  const bodies = models.map((model) => forecastingBody(insideOf(model).core, "forecast"));
  const [body] = bodies;
  const given = rowsAfter(body, body.memory, seriesOf(rows, body.inputColumns), {});
  const late = starts.find((start) => start + steps > given.count);
  if (late !== undefined) {
    throw new CisternError(
      `${steps} steps from row ${late} need ${late + steps} rows, got ${given.count}`,
    );
  }
  using arena = new Arena();
  const runner = loadRunner(arena, body, insideOf(models[0]).core.settings);
  let fed = 0;
  const memories = new Map(
    starts.toSorted((a, b) => a - b).map((start) => {
      while (fed < start) runner.feed(given, fed++);
      return [start, runner.save()];
    }),
  );
  return bodies.map((own) => {
    runner.connect(wiringOf(own), own.reservoirs.map(({ readout }) => readout!));
    return starts.map((start) => {
      runner.load(memories.get(start)!);
      return runFree(runner, own, futureWithin(own, given, start, steps));
    });
  });
}
