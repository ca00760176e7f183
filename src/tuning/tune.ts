import { getBackend } from "../backends/mod.ts";
import {
  type AnyOptions,
  createModel,
  heldFunction,
  listOf,
  type Model,
  type ModelKind,
  prepareTrainingSet,
  resolveOptions,
  type RidgeCandidate,
  type Sequences,
  type Settings,
  type TrainOptions,
} from "../models/mod.ts";
import {
  checkCount,
  CisternError,
  interruptible,
  type OnProgress,
  ProgressBar,
  show,
} from "../support/mod.ts";
import { coreCount, WorkerPool } from "../threads/mod.ts";
import { type Distribution, distributionSchema } from "./space.ts";
import {
  type Axis,
  axisOf,
  type Coordinates,
  defaultAxes,
  searchRounds,
  settingAt,
  timeScale,
} from "./tune_search.ts";
import { MODULE_URL, scoreSetting, type TuneShared } from "./tune_trial.ts";

const DEFAULT_TRIALS = 48;
const MOST_TRIALS = 100_000;

/** What `tune` takes. Any model option that is given is held fixed. */
export interface TuneOptions extends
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
}

/** One setting that `tune` tried. */
export interface TuneTrial {
  /** The options that were searched. The first trial leaves them all at their defaults. */
  options: AnyOptions;
  /** The λ that it was fitted with. */
  ridge: number;
  /** Its error on held-out rows, as a mean log₁₀: lower is better. Null if it diverged. */
  score: number | null;
}

/** What `tune` gives. */
export interface TuneResult {
  /** A model with the best setting, trained on all the rows. */
  model: Model;
  /** Every trial, in the order in which it was proposed. */
  trials: TuneTrial[];
}

function impliedKind(
  { neighborhoods, chunks, members, timeConstant, solver }: AnyOptions,
  timed: boolean,
): ModelKind {
  if (timed || timeConstant || solver) return "ContinuousESN";
  return neighborhoods || chunks ? "LocalESN" : members ? "EnsembleESN" : "ESN";
}

/** The options that the caller has fixed, directly or by giving what takes their place. */
function heldOptions(fixed: AnyOptions): Set<string> {
  const [weights = {}] = [fixed.weights ?? []].flat();
  return new Set([
    ...Object.keys(fixed).filter((name) => fixed[name as keyof AnyOptions] !== undefined),
    ...fixed.bias !== undefined || weights.bias || fixed.activation?.endsWith("simple")
      ? ["biasScale"]
      : [],
    ...weights.network ? ["spectralRadius"] : [],
    ...weights.input ? ["inputScale"] : [],
    ...fixed.quadratic ? ["features"] : [],
  ]);
}

function axesFor(
  defaults: Record<string, Axis>,
  fixed: AnyOptions,
  space: TuneOptions["space"] = {},
): Record<string, Axis> {
  const held = heldOptions(fixed);
  const axes = Object.fromEntries(Object.entries(defaults).filter(([name]) => !held.has(name)));
  for (const [name, distribution] of Object.entries(space)) {
    const { error } = distributionSchema.safeParse(distribution);
    if (error) {
      throw new CisternError(
        `space.${name}: ${error.issues[0].message}, got ${show(distribution)}`,
      );
    }
    if (held.has(name)) throw new CisternError(`${name} cannot be both fixed and in space`);
    axes[name] = axisOf(distribution);
  }
  return axes;
}

/**
 * Searches the spectral radius, input scale, bias, leak rate, features and noise, and for each
 * setting λ, on `x` alone. A setting is scored as `ridge: "auto"` scores a λ: by free runs on the
 * last rows, or by one-step error when there are `targets`. The search is seeded, and gives the
 * same result at any worker count. It costs about `trials` trainings, shared among the cores.
 *
 * ```ts
 * import { simulate, tune } from "../mod.ts";
 *
 * const x = simulate("roessler", { steps: 3_000 });
 * const { model } = await tune(x, { nodes: 100, seed: 1, trials: 8 });
 * console.log(model.options, model.forecast(100));
 * ```
 */
export async function tune(x: Sequences, options: TuneOptions = {}): Promise<TuneResult> {
  using stop = interruptible(options.signal);
  const { kind: named, trials: budget = DEFAULT_TRIALS, space, onProgress, ...rest } = options;
  const { syncSteps, targets, times, dt, workers = coreCount(), signal: _, ...given } = rest;
  const { signal } = stop;
  if (checkCount("trials", budget, 1) > MOST_TRIALS) {
    throw new CisternError(`trials must be at most ${MOST_TRIALS}, got ${budget}`);
  }
  const kind = named ?? impliedKind(given, times !== undefined || dt !== undefined);
  const fixed = { ...given, seed: createModel(kind, given).options.seed };
  const lesson = { syncSteps, targets, ...dt !== undefined && { dt }, ...times && { times } };
  // Mistakes in the data surface here, once, rather than in every trial.
  const settings = resolveOptions(kind, fixed);
  const { structure, inputs } = prepareTrainingSet({ kind, settings, structure: null }, x, lesson);
  const { input } = structure.reservoirs[0];
  const outputs = targets && listOf(targets, "targets", inputs.length);
  const rows = timeScale((outputs ?? inputs)[0]);
  const ranges = defaultAxes(Math.max(1, input.nnz / input.rows), rows, structure.dt);
  const axes = axesFor(ranges, fixed, space);
  const shared: TuneShared = {
    ...lesson,
    kind,
    fixed: { ...fixed, ...sendable(settings) },
    x: inputs,
    targets: outputs,
    times: times && listOf(times, "times", inputs.length),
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
  const count = Object.keys(axes).length ? budget : 1;
  const trials = await search(
    axes,
    count,
    fixed.seed,
    (setting) => pool.run(setting),
    onProgress ?? bar.update,
  );
  const model = createModel(kind, { ...fixed, ...trials.toSorted(byScore)[0].options });
  await model.train(inputs, { ...lesson, workers, signal, onProgress: () => {} });
  return { model, trials };
}

/** A matrix loses its contents on the way to a Worker, but its JSON is accepted in its place. */
function sendable({ weights, neighborhoods }: Settings): AnyOptions {
  const plain = (_: string, value: unknown): unknown =>
    ArrayBuffer.isView(value) ? [...value as Float64Array] : value;
  return JSON.parse(JSON.stringify({ weights, neighborhoods }, plain));
}

function byScore(a: TuneTrial, b: TuneTrial): number {
  return (a.score ?? Number.MAX_VALUE) - (b.score ?? Number.MAX_VALUE);
}

async function search(
  axes: Record<string, Axis>,
  budget: number,
  seed: number,
  score: (setting: AnyOptions) => Promise<RidgeCandidate>,
  onProgress: OnProgress,
): Promise<TuneTrial[]> {
  let [done, best] = [0, Infinity];
  const attempt = async (options: AnyOptions): Promise<TuneTrial> => {
    const result = await score(options);
    best = Math.min(best, result.score ?? Infinity);
    onProgress({ label: "tuning", done: ++done, total: budget, note: `best ${best.toFixed(2)}` });
    return { options, ...result };
  };
  const trials: TuneTrial[] = [];
  const points = new Map<TuneTrial, Coordinates>();
  const ranked = (): Coordinates[] =>
    [...points.keys()].sort(byScore).map((trial) => points.get(trial)!);
  for (const round of searchRounds(Object.keys(axes), budget - 1, seed, ranked)) {
    const settings = [
      ...trials.length ? [] : [{}],
      ...round.map((point) => settingAt(axes, point)),
    ];
    trials.push(...await Promise.all(settings.map(attempt)));
    round.forEach((point, at) => points.set(trials.at(at - round.length)!, point));
  }
  return trials;
}
