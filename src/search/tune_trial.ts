/** What a Worker runs for `tune`: one setting, scored on held-out rows. */
import { type BackendName, followBackend } from "../backends/mod.ts";
import { backtestAfter, spreadStarts } from "../evaluation/mod.ts";
import { nrmse } from "../measures/mod.ts";
import {
  type AnyOptions,
  ERROR_FLOOR,
  heldOutRows,
  heldOutScore,
  type Model,
  type ModelKind,
  type RidgeCandidate,
  type TrainOptions,
  trainRidges,
  untrainedCore,
} from "../models/mod.ts";
import { mean } from "../numerics/mod.ts";
import { Series } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import type { TaskContext } from "../threads/mod.ts";
import { fitScaling } from "../transforms/mod.ts";

export const MODULE_URL: string = import.meta.url;

const STARTS = 8;
const MAX_RUN_STEPS = 1000;

/** A `Series` as it arrives in a Worker. */
export type Table = Pick<Series, "data" | "columns">;

/** What every trial of one search is given. */
export interface TuneShared {
  kind: ModelKind;
  fixed: AnyOptions;
  x: Table[];
  /** Where each sequence starts, in rows from the start of the first. */
  positions: number[];
  targets?: Table[];
  times?: Table[];
  syncSteps?: number;
  dt?: number;
  /** Set where the scores of `ridge: "auto"` are lacking, or differ in meaning between settings. */
  inDataUnits: boolean;
  backend: BackendName;
}

const logError = (error: number): number => Math.log10(Math.max(ERROR_FLOOR, error));

/** The mean log₁₀ of the largest error so far, over free runs in `rows`. */
function freeRunScore(model: Model, rows: Series, scale: Float64Array): number {
  const steps = Math.min(MAX_RUN_STEPS, Math.ceil(rows.steps / 2));
  const starts = spreadStarts(0, rows.steps - steps, STARTS);
  const [{ growth }] = backtestAfter([model], rows, { starts, steps }, { scale });
  return mean(growth.map((errors) => {
    let largest = 0;
    return mean(errors.map((error) => logError(largest = Math.max(largest, error))));
  }));
}

/** Trains without the end of the last sequence, and scores the model's own outputs there. */
async function scoreInDataUnits(
  kind: ModelKind,
  options: AnyOptions,
  x: Series[],
  trainOptions: Omit<TrainOptions, "targets"> & { targets?: Series[] },
): Promise<RidgeCandidate> {
  const { steps } = x.at(-1)!;
  const cut = steps - heldOutRows(steps);
  if (cut === steps) throw new CisternError(`${steps} rows are too few to hold any out`);
  const past = (all: Series[]): Series[] => all.with(-1, all.at(-1)!.slice(0, cut));
  const { targets } = trainOptions;
  const shortened = { ...trainOptions, targets: targets && past(targets) };
  const [fit] = await trainRidges(untrainedCore(kind, options), past(x), shortened, [
    options.ridge ?? "auto",
  ]);
  if (fit.status === "rejected") throw fit.reason;
  const [model, rows] = [fit.value, x.at(-1)!.slice(cut)];
  const { scale } = fitScaling(targets ?? x.map((each) => each.select(model.outputColumns)));
  const score = targets
    ? logError(nrmse(model.run(rows), targets.at(-1)!.slice(cut), { scale }))
    : freeRunScore(model, rows, scale);
  return { ridge: model.training!.ridge ?? NaN, score: Number.isFinite(score) ? score : null };
}

export function scoreSetting(
  setting: AnyOptions,
  { kind, fixed, x, positions, targets, times, inDataUnits, backend, ...rest }: TuneShared,
  { threads, signal }: TaskContext,
): Promise<RidgeCandidate> {
  followBackend(backend);
  const revive = (tables: Table[]): Series[] => tables.map((table) => Series.slicedAt(table, 0));
  // Row 0 would mean that a sequence was not cut from anything.
  const offset = 1 - Math.min(...positions);
  const sequences = x.map((table, at) => Series.slicedAt(table, positions[at] + offset));
  const score = inDataUnits ? scoreInDataUnits : heldOutScore;
  return score(kind, { ...fixed, ...setting }, sequences, {
    ...rest,
    targets: targets && revive(targets),
    ...times && { times: revive(times) },
    workers: threads,
    signal,
    onProgress: () => {},
  });
}
