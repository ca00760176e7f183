/** `tune`'s search and its result. sweeps/tune.ts adds the run folder. */
import { getBackend } from "../backends/mod.ts";
import {
  type AnyOptions,
  createModel,
  gappedList,
  hasEquations,
  heldFunction,
  listOf,
  type Model,
  type ModelKind,
  originOf,
  positionOf,
  prepareTrainingSet,
  resolveOptions,
  type RidgeCandidate,
  type Sequences,
  type Settings,
  type TrainOptions,
} from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import {
  CisternError,
  counted,
  type DisplayBundle,
  interruptible,
  JUPYTER_DISPLAY,
  ProgressBar,
  tableBundle,
} from "../support/mod.ts";
import { checkValue, whole } from "../support/options.ts";
import { coreCount, WorkerPool } from "../threads/mod.ts";
import { fillGaps } from "../transforms/mod.ts";
import { runSearch } from "./loop.ts";
import { localSampler } from "./samplers.ts";
import type { Distribution } from "./space.ts";
import {
  allAxes,
  type Axes,
  delayAxes,
  givenAxes,
  nodeChoices,
  NOISE_AXIS,
  reservoirAxes,
  settingAt,
  withoutIdle,
} from "./tune_axes.ts";
import { MODULE_URL, scoreSetting, type TuneShared } from "./tune_trial.ts";

const DEFAULT_TRIALS = 48;
const MAX_TRIALS = 100_000;

/** What `createModel` builds a model from. */
export interface ModelRecipe {
  /** The class. */
  kind: ModelKind;
  /** The options, with the defaults filled in. */
  options: AnyOptions;
}

/** The options of `tune` that concern the search, which is all but `out`. */
export interface TuneSearchOptions extends
  AnyOptions,
  Pick<
    TrainOptions,
    "syncSteps" | "targets" | "times" | "dt" | "workers" | "onProgress" | "signal"
  > {
  /** The model class. Default: the one that the options imply, which is usually `ESN`. */
  kind?: ModelKind;
  /** How many settings to try. Default 48. */
  trials?: number;
  /** Ranges that replace or add to the default ones, by option name or as `parameters.a`. */
  space?: Record<string, Distribution>;
  /** Receives each trial as it ends, with its place in `trials` and all of its model's options. */
  onTrial?(trial: TuneTrial, number: number, model: ModelRecipe): void | Promise<void>;
}

function impliedKind(options: AnyOptions, timed: boolean): ModelKind {
  const { neighborhoods, chunks, members, timeConstant, solver, models, intercept } = options;
  if (models) return "CombinedModel";
  if (intercept !== undefined) return "NVAR";
  if (timed || timeConstant || solver) return "ContinuousESN";
  return neighborhoods || chunks ? "LocalESN" : members ? "EnsembleESN" : "ESN";
}

/** The first trial: the defaults or, where those make no model by themselves, the middle of `own`. */
function firstSetting(kind: ModelKind, given: AnyOptions, own: Axes): AnyOptions {
  try {
    resolveOptions(kind, given);
    return {};
  } catch {
    return settingAt(own, Object.keys(own).map(() => 0.5));
  }
}

/** The ranges that suit the model and the data. Mistakes in the data surface here, once. */
function defaultAxes(
  kind: ModelKind,
  settings: Settings,
  x: Series[],
  trainOptions: TrainOptions,
): Axes {
  if (kind === "CombinedModel") return {};
  const { structure } = prepareTrainingSet({ settings, structure: null }, x, trainOptions);
  const { input, inputs } = structure.reservoirs[0];
  if (kind === "NVAR") {
    const { polynomial } = settings;
    const degree = typeof polynomial === "number" ? polynomial : undefined;
    return delayAxes(inputs.length, Math.min(...x.map(({ steps }) => steps)), degree);
  }
  if (settings.nodes === 0) return NOISE_AXIS;
  const [outputs] = trainOptions.targets
    ? gappedList(trainOptions.targets, "targets", x.length)
    : x;
  return reservoirAxes(Math.max(1, input.nnz / input.rows), fillGaps(outputs), structure.dt);
}

/**
 * The search itself. The public `tune`, which can also record it, has the description. `recall` may
 * give the result that a trial had before, which is then not run again.
 */
export async function tune(
  x: Sequences,
  options: TuneSearchOptions = {},
  recall?: (number: number, model: ModelRecipe) => RidgeCandidate | undefined,
): Promise<TuneResult> {
  using stop = interruptible(options.signal);
  const { kind: named, trials: budget = DEFAULT_TRIALS, space = {}, ...others } = options;
  const { onProgress, onTrial, workers = coreCount(), signal: _, ...rest } = others;
  const { syncSteps, targets, times, dt, ...given } = rest;
  const { signal } = stop;
  checkValue("trials", budget, whole(1, MAX_TRIALS));
  checkValue("workers", workers, whole(1));
  const own = givenAxes(space, given);
  const kind = named ?? impliedKind(given, times !== undefined || dt !== undefined);
  const first = firstSetting(kind, given, own);
  const fixed = { ...given, seed: createModel(kind, { ...given, ...first }).options.seed };
  const trainOptions = { syncSteps, targets, ...dt !== undefined && { dt }, ...times && { times } };
  const settings = resolveOptions(kind, { ...fixed, ...first });
  const read = settings.missing ? gappedList : listOf, inputs = read(x, "x");
  // The space may choose between nodes, and an option is worth searching if any of them reads it.
  const nodes = nodeChoices(space).map((node) =>
    resolveOptions(kind, { ...fixed, ...first, ...node })
  );
  const defaults = withoutIdle(defaultAxes(kind, settings, inputs, trainOptions), own, nodes);
  const axes = allAxes(kind, defaults, fixed, own);
  const shared: TuneShared = {
    ...trainOptions,
    kind,
    fixed: { ...fixed, ...sendable(settings) },
    x: inputs,
    positions: inputs.map((rows) => positionOf(rows, originOf(inputs[0]))),
    targets: targets && read(targets, "targets", inputs.length),
    times: times && listOf(times, "times", inputs.length),
    inDataUnits: kind === "CombinedModel" || "transform" in axes || "horizon" in axes,
    backend: getBackend().name,
  };

  using bar = new ProgressBar();
  using pool = new WorkerPool({
    moduleUrl: MODULE_URL,
    handler: scoreSetting,
    shared,
    workers: heldFunction(fixed) ? 1 : workers,
    threads: workers,
    signal,
  });
  const total = Object.keys(axes).length ? budget : 1;
  const trials: TuneTrial[] = [];
  let [done, best] = [0, Infinity];
  const failures: CisternError[] = [];
  // A user's node need not be bounded, so some settings may overflow while they train.
  const asDiverged = (error: unknown): RidgeCandidate => {
    if (!(error instanceof CisternError) || !nodes.some(hasEquations)) throw error;
    failures.push(error);
    return { ridge: NaN, score: null };
  };
  await runSearch(localSampler(Object.keys(axes), total, fixed.seed), async (point, { number }) => {
    const options = point ? settingAt(axes, point) : first;
    const recipe = { kind, options: resolveOptions(kind, { ...fixed, ...options }) };
    const trial = {
      options,
      ...recall?.(number - 1, recipe) ?? await pool.run(options).catch(asDiverged),
    };
    trials[number - 1] = trial;
    await onTrial?.(trial, number - 1, recipe);
    const loss = trial.score ?? Infinity;
    best = Math.min(best, loss);
    const note = `best ${best.toFixed(2)}`;
    (onProgress ?? bar.update)({ label: "tuning", done: ++done, total, note });
    return { loss };
  }, { lanes: 2 * workers, signal });
  if (failures.length === trials.length) throw failures[0];
  const model = createModel(kind, { ...fixed, ...trials.toSorted(byScore)[0].options });
  await model.train(inputs, { ...trainOptions, workers, signal, onProgress: () => {} });
  return new TuneResult(model, trials);
}

/** A matrix loses its contents on the way to a Worker, but its JSON is accepted in its place. */
function sendable({ weights, neighborhoods }: Settings): AnyOptions {
  const plain = (_: string, value: unknown): unknown =>
    ArrayBuffer.isView(value) ? [...value as Float64Array] : value;
  return JSON.parse(JSON.stringify({ weights, neighborhoods }, plain));
}

/** One setting that `tune` tried. */
export interface TuneTrial {
  /** The options that were searched. The first trial leaves them all at their defaults. */
  options: AnyOptions;
  /** The λ that it was fitted with. NaN where each model or each output has its own. */
  ridge: number;
  /** Its error on held-out rows, as a mean log₁₀: lower is better. Null if it diverged. */
  score: number | null;
}

const SHOWN = 5;

export function byScore(a: Pick<TuneTrial, "score">, b: Pick<TuneTrial, "score">): number {
  return (a.score ?? Number.MAX_VALUE) - (b.score ?? Number.MAX_VALUE);
}

/** What `tune` gives. `plotProgress`, `plotSweep` and `experiment.log` take it as it is. */
export class TuneResult {
  /** A model with the best setting, trained on all the rows. */
  model: Model;
  /** Every trial, in the order in which it was proposed. */
  trials: TuneTrial[];

  /** `tune` is the way to get one. */
  constructor(model: Model, trials: TuneTrial[]) {
    [this.model, this.trials] = [model, trials];
  }

  /** The trials as flat rows: `trial`, counted from 1, the searched options, `ridge` and `score`. */
  get runs(): ({ trial: number; score: number | null } & Record<string, unknown>)[] {
    return this.trials.map(({ options, ridge, score }, at) => (
      { trial: at + 1, ...options, ridge: Number.isNaN(ridge) ? null : ridge, score }
    ));
  }

  /** The summary that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const { runs, model } = this;
    const [first] = runs;
    const shown = [...new Set([...runs.toSorted(byScore).slice(0, SHOWN), first])];
    const header = Object.keys(runs.at(-1)!);
    const gain = 10 ** ((first.score ?? NaN) - (shown[0].score ?? NaN));
    const diverged = runs.filter(({ score }) => score === null).length;
    const note = [
      "The score is the mean log₁₀ of the error on held-out rows: lower is better.",
      gain > 1 && `The best has ${Number((1 / gain).toPrecision(2))} times the error of trial 1.`,
      shown[0] === first && runs.length > 1 && "No setting did better than trial 1.",
      diverged > 0 && `${counted(diverged, "trial")} diverged.`,
    ];
    return tableBundle({
      title: `${model.kind} tuned in ${counted(runs.length, "trial")}`,
      header,
      rows: shown.map((run) => header.map((name) => name in run ? run[name] : "default")),
      note: note.filter(Boolean).join(" "),
    });
  }

  /** The summary that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}
