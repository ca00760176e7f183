import { getBackend } from "../backends/mod.ts";
import {
  type AnyOptions,
  createModel,
  heldFunction,
  listOf,
  type ModelKind,
  originOf,
  positionOf,
  prepareTrainingSet,
  resolveOptions,
  type Sequences,
  type Settings,
  type TrainOptions,
} from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import { checkCount, CisternError, interruptible, ProgressBar } from "../support/mod.ts";
import { coreCount, WorkerPool } from "../threads/mod.ts";
import type { Distribution } from "./space.ts";
import {
  allAxes,
  type Axes,
  delayAxes,
  givenAxes,
  NOISE_AXIS,
  reservoirAxes,
} from "./tune_axes.ts";
import { byScore, TuneResult, type TuneTrial } from "./tune_result.ts";
import { type Coordinates, searchRounds, settingAt } from "./tune_search.ts";
import { MODULE_URL, scoreSetting, type TuneShared } from "./tune_trial.ts";

const DEFAULT_TRIALS = 48;
const MOST_TRIALS = 100_000;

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
  /** Ranges that replace or add to the default ones, by option name. */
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
function defaultAxes(kind: ModelKind, settings: Settings, x: Series[], lesson: TrainOptions): Axes {
  if (kind === "CombinedModel") return {};
  const { structure } = prepareTrainingSet({ kind, settings, structure: null }, x, lesson);
  const { input, inputs } = structure.reservoirs[0];
  if (kind === "NVAR") {
    const { polynomial } = settings;
    const degree = typeof polynomial === "number" ? polynomial : undefined;
    return delayAxes(inputs.length, Math.min(...x.map(({ steps }) => steps)), degree);
  }
  if (settings.nodes === 0) return NOISE_AXIS;
  const [outputs] = lesson.targets ? listOf(lesson.targets, "targets", x.length) : x;
  return reservoirAxes(Math.max(1, input.nnz / input.rows), outputs, structure.dt);
}

/** The search itself. The public `tune`, which can also log it, has the description. */
export async function tune(x: Sequences, options: TuneSearchOptions = {}): Promise<TuneResult> {
  using stop = interruptible(options.signal);
  const { kind: named, trials: budget = DEFAULT_TRIALS, space = {}, ...others } = options;
  const { onProgress, onTrial, workers = coreCount(), signal: _, ...rest } = others;
  const { syncSteps, targets, times, dt, ...given } = rest;
  const { signal } = stop;
  if (checkCount("trials", budget, 1) > MOST_TRIALS) {
    throw new CisternError(`trials must be at most ${MOST_TRIALS}, got ${budget}`);
  }
  const own = givenAxes(space, given);
  const kind = named ?? impliedKind(given, times !== undefined || dt !== undefined);
  const first = firstSetting(kind, given, own);
  const fixed = { ...given, seed: createModel(kind, { ...given, ...first }).options.seed };
  const lesson = { syncSteps, targets, ...dt !== undefined && { dt }, ...times && { times } };
  const settings = resolveOptions(kind, { ...fixed, ...first });
  const inputs = listOf(x, "x");
  const axes = allAxes(kind, defaultAxes(kind, settings, inputs, lesson), fixed, own);
  const shared: TuneShared = {
    ...lesson,
    kind,
    fixed: { ...fixed, ...sendable(settings) },
    x: inputs,
    positions: inputs.map((rows) => positionOf(rows, originOf(inputs[0]))),
    targets: targets && listOf(targets, "targets", inputs.length),
    times: times && listOf(times, "times", inputs.length),
    inDataUnits: kind === "CombinedModel" || "transform" in axes || "horizon" in axes,
    backend: getBackend().name,
  };

  using bar = new ProgressBar();
  using pool = new WorkerPool({
    moduleUrl: MODULE_URL,
    handler: scoreSetting,
    shared,
    workers: heldFunction(fixed) ? 1 : checkCount("workers", workers, 1),
    threads: workers,
    signal,
  });
  const total = Object.keys(axes).length ? budget : 1;
  let [done, best] = [0, Infinity];
  const trials = await search(axes, first, total, fixed.seed, async (options, number) => {
    const trial = { options, ...await pool.run(options) };
    await onTrial?.(trial, number, {
      kind,
      options: resolveOptions(kind, { ...fixed, ...options }),
    });
    best = Math.min(best, trial.score ?? Infinity);
    const note = `best ${best.toFixed(2)}`;
    (onProgress ?? bar.update)({ label: "tuning", done: ++done, total, note });
    return trial;
  });
  const model = createModel(kind, { ...fixed, ...trials.toSorted(byScore)[0].options });
  await model.train(inputs, { ...lesson, workers, signal, onProgress: () => {} });
  return new TuneResult(model, trials);
}

/** A matrix loses its contents on the way to a Worker, but its JSON is accepted in its place. */
function sendable({ weights, neighborhoods }: Settings): AnyOptions {
  const plain = (_: string, value: unknown): unknown =>
    ArrayBuffer.isView(value) ? [...value as Float64Array] : value;
  return JSON.parse(JSON.stringify({ weights, neighborhoods }, plain));
}

async function search(
  axes: Axes,
  first: AnyOptions,
  budget: number,
  seed: number,
  attempt: (setting: AnyOptions, number: number) => Promise<TuneTrial>,
): Promise<TuneTrial[]> {
  const trials: TuneTrial[] = [];
  const points = new Map<TuneTrial, Coordinates>();
  const ranked = (): Coordinates[] =>
    [...points.keys()].sort(byScore).map((trial) => points.get(trial)!);
  for (const round of searchRounds(Object.keys(axes), budget - 1, seed, ranked)) {
    const settings = [
      ...trials.length ? [] : [first],
      ...round.map((point) => settingAt(axes, point)),
    ];
    trials.push(
      ...await Promise.all(settings.map((each, at) => attempt(each, trials.length + at))),
    );
    round.forEach((point, at) => points.set(trials.at(at - round.length)!, point));
  }
  return trials;
}
