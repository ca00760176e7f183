/** `tune` as users get it: the search, recorded in a run folder. */
import { basename, resolve } from "node:path";
import {
  heldFunction,
  listOf,
  type RidgeCandidate,
  rowsForTargets,
  type Sequences,
} from "../models/mod.ts";
import {
  byScore,
  type ModelRecipe,
  tune as search,
  type TuneResult,
  type TuneSearchOptions,
  type TuneTrial,
} from "../search/mod.ts";
import { counted, interruptible, warn } from "../support/mod.ts";
import {
  blankRecord,
  bytesOf,
  describeData,
  encodeDataset,
  hashBytes,
  hashValue,
  type LoggedRun,
  metricFields,
  type NewRecord,
  plainValues,
  Recorder,
} from "../tracking/mod.ts";
import { replay } from "./replay.ts";
import { isInterruption } from "./sweep.ts";

/**
 * What `tune` takes. Any model option that is given is held fixed. With `nodes: 0` only `noise` is
 * searched, and for a `CombinedModel` only `space`.
 */
export interface TuneOptions extends TuneSearchOptions {
  /** A run folder, which gets each trial as it ends, and then the model and a report. */
  out?: string;
}

const hashRows = (rows: Sequences, name: string): string =>
  hashValue(listOf(rows, name).map((each) => hashBytes(encodeDataset(each))));

/** Scores can be compared between searches that hold out the same rows and judge them alike. */
function tuneProblem(x: Sequences, options: TuneSearchOptions): LoggedRun["config"]["problem"] {
  const { syncSteps, targets, transform, horizon, space = {} } = options;
  const searched = ["transform", "horizon", "models"].filter((name) => name in space);
  const outputs = targets && hashRows(targets, "targets");
  const split = { syncSteps, targets: outputs, transform, horizon, searched };
  return { data: hashRows(x, "x"), targets: null, split, threshold: null };
}

/** Whether a record says all that decides a score. It lacks code, weights, times and gaps. */
function isFullyRecorded({ kind, options }: ModelRecipe, sequences: number): boolean {
  const hasGaps = sequences > 1 && (options.seasons || options.models);
  return !(heldFunction(options) || options.weights || kind === "ContinuousESN" || hasGaps);
}

async function tuneInto(
  out: string,
  given: Sequences,
  options: TuneSearchOptions,
): Promise<TuneResult> {
  const recorder = await new Recorder(out, warn).open();
  const x = listOf(given, "x");
  const problem = tuneProblem(x, options);
  const label = { sweep: basename(resolve(out)), source: describeData("tune's rows", x[0]) };
  const runIds: string[] = [];
  const identify = (number: number, model: ModelRecipe): string =>
    hashValue([blankRecord(model, {}, problem).config, number]);
  const recall = (number: number, model: ModelRecipe): RidgeCandidate | undefined => {
    const held = isFullyRecorded(model, x.length) && recorder.runs.get(identify(number, model));
    return held ? { ridge: held.fittedRidge ?? NaN, score: held.metrics!.score } : undefined;
  };
  const onTrial: TuneSearchOptions["onTrial"] = async (trial, number, model) => {
    const runId = runIds[number] = identify(number, model);
    const params = plainValues("params", trial.options);
    const blank = blankRecord({ ...model, training: trial }, params, problem);
    const entry: NewRecord = {
      ...blank,
      ...metricFields({ score: trial.score }, {}),
      ...trial.score === null && { status: "diverged", error: "Its held-out forecasts diverged" },
      ...{ ...label, runId, settingId: runId, metric: "score" },
      search: { id: blank.problemId, trial: number + 1 },
    };
    if (!recorder.runs.has(runId)) await recorder.add([entry]);
    await options.onTrial?.(trial, number, model);
  };
  const { signal } = options;
  const result = await search(x, { ...options, onTrial }, recall).catch(async (error) => {
    await recorder.flush();
    const notice = "This report is partial: the search was interrupted.";
    if (signal?.aborted && runIds.length > 0) await recorder.finish({ notice, replay, signal });
    throw error;
  });
  const winner = result.trials.indexOf(result.trials.toSorted(byScore)[0]);
  const best = recorder.runs.get(runIds[winner]) as LoggedRun;
  const model = await bytesOf(result.model);
  if (model && !best.logged.model?.startsWith(hashBytes(model))) {
    await recorder.add([{ ...best, attachments: { model } }]);
  }
  await recorder.finish({ choose: (all) => runIds.map((runId) => all.get(runId)!), replay });
  return result;
}

/** What remains of an interrupted search. */
function describeKept(ended: TuneTrial[], { out, seed }: TuneOptions): string {
  if (ended.length === 0) return "No trial had ended.";
  const [trials, [best]] = [counted(ended.length, "trial"), ended.toSorted(byScore)];
  const options = Object.keys(best.options).length > 0
    ? JSON.stringify(best.options)
    : "the defaults";
  const kept = out === undefined
    ? `${trials} had ended, and nothing is kept. Give out, a folder, to keep them and resume.`
    : `${trials} kept in ${out}, with runs.parquet and report.html. The same call` +
      `${seed === undefined ? ", with the seed that they have," : ""} goes on from there.`;
  return `${kept} The best so far: ${options}.`;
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
export async function tune(x: Sequences | null, options: TuneOptions = {}): Promise<TuneResult> {
  if (x === null) x = rowsForTargets(options, options.targets);
  const { out, ...rest } = options;
  using stop = interruptible(options.signal);
  const ended: TuneTrial[] = [];
  const onTrial: TuneSearchOptions["onTrial"] = (trial, number, model) => {
    ended.push(trial);
    return options.onTrial?.(trial, number, model);
  };
  const searching = { ...rest, onTrial, signal: stop.signal };
  try {
    return await (out === undefined ? search(x, searching) : tuneInto(out, x, searching));
  } catch (error) {
    if (isInterruption(error, stop.signal)) warn(`Interrupted. ${describeKept(ended, options)}`);
    throw error;
  }
}
