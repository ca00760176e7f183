/** Trains a model's core for one λ or several, by whichever route each one needs. */
import { backendOfFit, type Solver } from "../../linalg/mod.ts";
import { finiteRange } from "../../numerics/mod.ts";
import { Series } from "../../series/mod.ts";
import { concatenate, interruptible, joinColumns, ProgressBar, sum } from "../../support/mod.ts";
import { fillGaps, type StepFits } from "../../transforms/mod.ts";
import { adaptedForTraining } from "../adapt.ts";
import { checkCall, type Sequences, type TrainOptions, type TrainResult } from "../calls.ts";
import { batchFactor, type Learning, learningRidge } from "../learning/memory.ts";
import type { Trainer } from "../options/extensions.ts";
import { featureSize } from "../options/features.ts";
import { hasOwnRidges } from "../options/settings.ts";
import { sideBySideNames } from "../running/driving.ts";
import { havingRead } from "../running/forecaster_runner.ts";
import { combineCores, memberInputs } from "../structure/combine.ts";
import { type Core, memberCores, refuseCombination, takesGaps } from "../structure/core.ts";
import { DIVERGENCE_FACTOR } from "../structure/create.ts";
import { featureCountOf, shapeOf } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { fitAutomatically, ladderFor } from "./auto_ridge.ts";
import { coreRows, fitStages, type Fitted, type TrainingJob } from "./fitting.ts";
import type { Kept } from "./group_fit.ts";
import { holdoutStart } from "./held_out.ts";
import { fitLagged, suitsLaggedFit } from "./lagged_fit.ts";
import { gappedList, listOf, prepareTrainingSet } from "./prepare.ts";
import { applyTrainer, unsolvable } from "./trainers.ts";
import { totalFittedRows } from "./training_set.ts";

/** The options that every way of training takes. */
export const TRAIN_NAMES: string[] = [
  "initialState",
  "saveStates",
  "saveInputs",
  "trainer",
  "workers",
  "batchSize",
  "onProgress",
  "signal",
];

/** Rounding in ΦᵀΦ is about 1e-16 of its trace, and λ has to stand well clear of that. */
const CHOLESKY_FLOOR = 2e-15;
/** Strong enough to be safe when there are too few rows to test anything. */
const SHORT_DATA_RIDGE = 1e-2;

/** A trained core, and what else its training gave. Sweeps and searches leave the warning out. */
export interface Trained extends Pick<Fitted, "score" | "warning"> {
  core: Core;
  /** The rows as they were given. */
  inputs: Series[];
  /** With `saveStates`. */
  tables?: Pick<TrainResult, "states" | "targets">;
}

/** What a training is for, where that is not the usual. */
export interface TrainingAims extends Pick<TrainingJob, "resumable" | "reordersSums"> {
  /** The λ that `"auto"` chooses from. */
  ladder?: readonly number[];
  stepFits?: StepFits;
}

/** An upper estimate of the trace of ΦᵀΦ: states are within ±1, but inputs may be features too. */
function gramScale({ trainingSet, structure, settings }: TrainingJob): number {
  const reach = structure.limit / DIVERGENCE_FACTOR;
  const perRow = structure.reservoirs.reduce((most, reservoir) => {
    const sizes = reservoir.features.map((map) => featureSize(map, shapeOf(reservoir), reach));
    return Math.max(most, sum(sizes));
  }, 0);
  return perRow * totalFittedRows(trainingSet) *
    (settings.sharedReadout ? structure.reservoirs.length : 1);
}

function solverFor(job: TrainingJob, ridge: number): Solver {
  const own = job.settings.reservoirs?.map((each) => each.ridge).filter((each) =>
    typeof each === "number"
  );
  return Math.min(ridge, ...own ?? []) >= CHOLESKY_FLOOR * gramScale(job) ? "cholesky" : "qr";
}

/** One pass serves every λ. One that breaks Cholesky down after all gets a second pass, with QR. */
async function fitFixed(
  job: TrainingJob,
  values: number[],
  forced?: Solver,
): Promise<(Fitted | null)[]> {
  const ridges = values.map((value) => ({ value, solver: forced ?? solverFor(job, value) }));
  let fits: (Fitted | null)[] = [];
  const isLagged = job.reordersSums && suitsLaggedFit(job, ridges);
  for await (const stage of isLagged ? fitLagged(job, ridges) : fitStages(job, ridges, null)) {
    fits = stage.solve([...values.keys()]).map((readouts, at) => {
      const { value: ridge, solver } = ridges[at];
      return readouts && { stage, readouts, ridge, solver, reason: "λ was given", candidates: [] };
    });
  }
  const broken = [...values.keys()].filter((at) => !fits[at] && ridges[at].solver === "cholesky");
  if (broken.length === 0) return fits;
  const again = await fitFixed(job, broken.map((at) => values[at]), "qr");
  return fits.map((fit, at) => broken.includes(at) ? again[broken.indexOf(at)] : fit);
}

async function fitAuto(job: TrainingJob, ladder: readonly number[]): Promise<Fitted | null> {
  if (job.structure.reservoirs.every((reservoir) => featureCountOf(reservoir) === 0)) {
    const [fit] = await fitFixed(job, [0]);
    return fit && { ...fit, reason: "there are no features, so the transform alone forecasts" };
  }
  const holdout = holdoutStart(job.trainingSet);
  if (holdout) return await fitAutomatically(job, holdout, ladder);
  const [fit] = await fitFixed(job, [SHORT_DATA_RIDGE]);
  return fit &&
    { ...fit, reason: "there are too few rows to hold any out, so a cautious λ was taken" };
}

async function fitWithTrainer(job: TrainingJob, trainer: Trainer): Promise<Fitted> {
  const [stage] = await Array.fromAsync(fitStages(job, [], null));
  const rows = totalFittedRows(job.trainingSet);
  const fitTo = (kept: Kept[]): Promise<Float64Array> => {
    const [features, targets] = (["features", "targets"] as const).map((part) =>
      new Series(concatenate(kept.map((each) => each[part])), kept[0][part].length / rows)
    );
    job.options.signal?.throwIfAborted();
    if (!job.trainingSet.hasGaps) return applyTrainer(trainer, features, targets);
    const withTargets = (table: Series): Series =>
      Series.from(table.toArray().filter((_, row) => !targets.row(row).includes(NaN)));
    return applyTrainer(trainer, withTargets(features), withTargets(targets));
  };
  const shared = job.settings.sharedReadout ? await fitTo(stage.kept) : null;
  const readouts: Float64Array[] = [];
  for (const [index, kept] of stage.kept.entries()) {
    readouts.push(coreRows(job, index, shared ?? await fitTo([kept])));
  }
  const solver = trainer.name ?? "custom";
  return { stage, readouts, ridge: null, solver, reason: "a trainer was given", candidates: [] };
}

function keptTable(kept: Kept[], part: keyof Kept, rows: number): Series {
  const tables = kept.map((each) => each[part]);
  const names = sideBySideNames(
    part === "features" ? "f" : "y",
    tables.map(({ length }) => length / rows),
  );
  return new Series(joinColumns(tables, rows), names);
}

function learningAfter(
  { settings, trainingSet: { sequences, horizon } }: TrainingJob,
  { stage: { resumeData }, ridge }: Fitted,
): Learning {
  const { values, count } = sequences.at(-1)!.rows;
  const width = values.length / count;
  const features = resumeData.flatMap(({ latest }) => latest);
  const recent = Array.from({ length: horizon }, (_, at) => {
    const start = (count - horizon + at) * width;
    return concatenate([values.subarray(start, start + width), ...features.map((own) => own[at])]);
  });
  const factors = resumeData.map(({ sums }, at) =>
    batchFactor(sums, learningRidge(settings, at, ridge))
  );
  return { factors, recent, skip: 0 };
}

function conclude(
  core: Core,
  job: TrainingJob,
  fitted: Fitted,
  ending: Partial<ModelState>,
): Omit<Trained, "inputs"> {
  const { structure, trainingSet: { depth, syncSteps }, options } = job;
  const { stage, readouts, score, warning, ...account } = fitted;
  const learning = stage.resumeData.length > 0 && learningAfter(job, fitted);
  const rows = totalFittedRows(job.trainingSet);
  const [, features] = finiteRange(structure.reservoirs.map(featureCountOf));
  const { history, position, ...state } = stage.state;
  const reservoirs = structure.reservoirs.map((reservoir, index) => ({
    ...reservoir,
    readout: readouts[index],
  }));
  core = {
    ...core,
    structure: { ...structure, reservoirs, ...learning && { learning } },
    state: {
      ...state,
      ...depth > 0 && { history },
      ...structure.origin && { position },
      ...ending,
    },
    training: { ...account, backend: backendOfFit(account.solver, features), rows, syncSteps },
  };
  if (!options.saveStates) return { core, score, warning };
  const states = keptTable(stage.kept, "features", rows);
  const targets = keptTable(stage.kept, "targets", rows);
  return { core, score, warning, tables: { states, targets } };
}

/** Fits a forecaster again to the last sequence, if it has a way to be, and has it read that. */
async function trainForecaster(core: Core, inputs: Series[]): Promise<Core> {
  const rows = inputs.at(-1)!, held = core.settings.forecaster!;
  const settings = { ...core.settings, forecaster: await held.refit?.(rows) ?? held };
  return havingRead({ ...core, settings, structure: null }, rows);
}

/** Trains each model of a combination by itself, on its own columns. */
async function trainCombination(
  core: Core,
  inputs: Series[],
  options: TrainOptions,
  resumable?: boolean,
): Promise<Core> {
  const columns = [...inputs[0].columns];
  const reads = memberInputs(core.settings, columns);
  const cores: Core[] = [];
  for (const [at, member] of memberCores(core).entries()) {
    const own = inputs.map((each) => each.select(reads[at]));
    const [trained] = await trainCore(member, own, options, [member.settings.ridge], { resumable });
    if (trained instanceof Error) throw trained;
    cores.push(trained.core);
  }
  const lastRow = Float64Array.from(fillGaps(inputs.at(-1)!).row(-1));
  const models = core.settings.models!.map((model, at) => ({
    ...model,
    options: cores[at].settings,
  }));
  const settings = { ...core.settings, models };
  return { ...core, settings, ...combineCores(settings, columns, cores, lastRow) };
}

/** Trains for each of `ridges`, without changing `core`. A λ that cannot be solved gives an error. */
export async function trainCore(
  core: Core,
  x: Sequences,
  options: TrainOptions,
  ridges: (number | "auto")[],
  { ladder = ladderFor(core.settings), resumable, reordersSums, stepFits }: TrainingAims = {},
): Promise<(Trained | Error)[]> {
  checkCall(core, "train", options, ["syncSteps", "targets", ...TRAIN_NAMES]);
  options.signal?.throwIfAborted();
  using stop = interruptible(options.signal);
  options = { ...options, signal: stop.signal };
  if (core.settings.forecaster || core.settings.models) {
    for (const name of ["targets", "initialState", "saveStates"] as const) {
      if (options[name]) refuseCombination(core, `train with ${name}`);
    }
    const inputs =
      (core.settings.models && takesGaps({ settings: core.settings }) ? gappedList : listOf)(
        x,
        "x",
      );
    core = core.settings.models
      ? await trainCombination(core, inputs, options, resumable)
      : await trainForecaster(core, inputs);
    return [{ core, inputs }];
  }
  if (core.settings.adaptEpochs) {
    core = { ...core, structure: await adaptedForTraining(core.settings, x, options) };
  }
  const { trainingSet, structure, inputs, ending } = prepareTrainingSet(core, x, options, stepFits);
  using bar = new ProgressBar();
  const job = {
    trainingSet,
    structure,
    settings: core.settings,
    options,
    onProgress: options.onProgress ?? bar.update,
    reordersSums,
    resumable: resumable && !hasOwnRidges(core.settings) && !trainingSet.hasGaps,
  };
  const fixed = options.trainer ? [] : ridges.filter((ridge) => ridge !== "auto");
  const fits = fixed.length ? await fitFixed(job, fixed) : [];
  const other = options.trainer
    ? await fitWithTrainer(job, options.trainer)
    : ridges.includes("auto") && await fitAuto(job, ladder);
  options.signal?.throwIfAborted();
  return ridges.map((ridge) => {
    const fit = ridge === "auto" || options.trainer ? other : fits.shift();
    const own = ridge === core.settings.ridge
      ? core
      : { ...core, settings: { ...core.settings, ridge } };
    return fit ? { ...conclude(own, job, fit, ending), inputs } : unsolvable();
  });
}
