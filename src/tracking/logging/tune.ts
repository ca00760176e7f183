import { basename, resolve } from "node:path";
import { listOf, type Sequences } from "../../models/mod.ts";
import {
  CisternError,
  interruptible,
  loadPolars,
  OutputFolder,
  show,
  warn,
} from "../../support/mod.ts";
import {
  byScore,
  tune as search,
  type TuneResult,
  type TuneSearchOptions,
} from "../../search/mod.ts";
import { describeData, encodeDataset } from "../dataset.ts";
import { keepFile } from "../files.ts";
import { hashBytes, hashValue } from "../identity.ts";
import { writeOutputs } from "../outputs.ts";
import { gitStamp } from "../provenance.ts";
import { RUN_FOLDER_FILES } from "../recognize.ts";
import type { LoggedRun } from "../record.ts";
import { createFolder, readRecords, RecordWriter } from "../store.ts";
import { metricFields, plainValues } from "./entry.ts";
import { blankRecord, bytesOf } from "./subject.ts";

/** What `tune` takes. Any model option that is given is held fixed. */
export interface TuneOptions extends TuneSearchOptions {
  /** A run folder, which gets each trial as it ends, and then the model and a report. */
  out?: string;
}

const hashOf = (rows: Sequences, name: string): string =>
  hashValue(listOf(rows, name).map((each) => hashBytes(encodeDataset(each))));

/** Scores can be compared between searches that hold out the same rows and judge them alike. */
function problemOf(x: Sequences, options: TuneSearchOptions): LoggedRun["config"]["problem"] {
  const { syncSteps, targets, transform, horizon, space = {} } = options;
  const searched = ["transform", "horizon", "models"].filter((name) => name in space);
  const split = {
    syncSteps,
    targets: targets && hashOf(targets, "targets"),
    transform,
    horizon,
    searched,
  };
  return { data: hashOf(x, "x"), targets: null, split, threshold: null };
}

async function tuneInto(
  out: string,
  given: Sequences,
  options: TuneSearchOptions,
): Promise<TuneResult> {
  const folder = await OutputFolder.open(out, RUN_FOLDER_FILES);
  await loadPolars();
  const x = listOf(given, "x");
  const problem = problemOf(x, options);
  const label = {
    sweep: basename(resolve(out)),
    source: describeData("tune's rows", x[0]),
    ...await gitStamp(),
  };
  const [held, records] = [await readRecords(out, warn), [] as LoggedRun[]];
  await using writer = new RecordWriter(out);
  const onTrial: TuneSearchOptions["onTrial"] = async (trial, number, model) => {
    const blank = blankRecord(
      { ...model, training: trial },
      plainValues("params", trial.options),
      problem,
    );
    const runId = hashValue([blank.config, number]);
    const record = records[number] = {
      ...blank,
      ...metricFields({ score: trial.score }, {}),
      ...trial.score === null &&
        { status: "diverged" as const, error: "Its held-out forecasts diverged" },
      ...{ ...label, runId, settingId: runId, metric: "score" },
      search: { id: blank.problemId, trial: number + 1 },
    };
    await createFolder(out);
    if (!held.has(runId)) await writer.append([record]);
    await options.onTrial?.(trial, number, model);
  };
  const { signal } = options;
  const result = await search(x, { ...options, onTrial }).catch(async (error) => {
    const notice = "This report is partial: the search was interrupted.";
    if (signal?.aborted && records.length > 0) await writeOutputs(folder, { notice, warn, signal });
    throw error;
  });
  const best = records[result.trials.indexOf(result.trials.toSorted(byScore)[0])];
  const bytes = await bytesOf(result.model);
  if (bytes) {
    const logged = { ...best.logged, model: await keepFile(out, "safetensors", bytes) };
    // Of two records of a run, the later stands.
    await writer.append([{
      ...best,
      logged,
      finishedAt: Math.max(Date.now(), best.finishedAt + 1),
    }]);
  }
  await writeOutputs(folder, {
    choose: (all) => records.map(({ runId }) => all.get(runId)!),
    warn,
  });
  return result;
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
  const { out, ...rest } = options;
  if (out === undefined) return await search(x, rest);
  if (typeof out !== "string" || out === "") {
    throw new CisternError(`out must be the path of a folder, got ${show(out)}`);
  }
  using stop = interruptible(options.signal);
  return await tuneInto(out, x, { ...rest, signal: stop.signal });
}
