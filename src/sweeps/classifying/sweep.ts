/** Runs a sweep of a classifier. Its runs are kept as logged ones are, each with its snapshot. */
import { dirname } from "node:path";
import { SequenceClassifier } from "../../models/mod.ts";
import { quantile } from "../../numerics/mod.ts";
import { CisternError, loadPolars, OutputFolder, ProgressBar, warn } from "../../support/mod.ts";
import {
  blankRecord,
  createFolder,
  gitStamp,
  keepFile,
  readRecords,
  RecordWriter,
  RUN_FOLDER_FILES,
  type RunRecord,
  writeOutputs,
} from "../../tracking/mod.ts";
import { Sampler, type Tried } from "../../search/mod.ts";
import { shardFilter } from "../plan.ts";
import type { SweepOptions } from "../sweep.ts";
import {
  CLASSIFIER_GOALS,
  type ClassifierPlan,
  type ClassifierSweepSpec,
  type ClassifierTrial,
  planClassifierSweep,
} from "./plan.ts";

/** Trains one classifier. A mistake that only its options bring out is a failed run. */
async function runTrial(
  { training, test, problem }: ClassifierPlan,
  trial: ClassifierTrial,
  { out, workers, signal }: SweepOptions,
): Promise<ReturnType<typeof blankRecord>> {
  const classifier = new SequenceClassifier(trial.options);
  const began = performance.now();
  const seconds = (): number => (performance.now() - began) / 1000;
  let outcome: Partial<Pick<RunRecord, "status" | "error" | "metrics" | "trainSeconds">>;
  try {
    const quiet = { workers, signal, onProgress: (): void => {} };
    const report = await classifier.train(training.sequences, training.labels, quiet);
    const trainSeconds = seconds();
    const { score: meanSquare } = report.candidates.find(({ ridge }) => ridge === report.ridge)!;
    const tested = test && { testAccuracy: classifier.accuracy(test.sequences, test.labels) };
    outcome = { trainSeconds, metrics: { accuracy: report.accuracy, meanSquare, ...tested } };
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    outcome = { status: "failed", error: error.message };
  }
  const record = { ...blankRecord(classifier, {}, problem), ...outcome, seconds: seconds() };
  if (out && classifier.trained) {
    record.logged.model = await keepFile(out, "safetensors", await classifier.toBytes());
  }
  return record;
}

/** The median of some runs' figures, of which less is better. */
function medianLoss(records: RunRecord[], metric: string): number {
  const losses = records.map(({ metrics }) => {
    const figure = metrics?.[metric] ?? NaN;
    return CLASSIFIER_GOALS[metric] === "max" ? 1 - figure : figure;
  });
  return losses.some(Number.isNaN) ? Infinity : quantile(losses, 0.5);
}

/** The records of every run of `spec`. Those that `options.out` holds are not made again. */
export async function sweepClassifier(
  spec: ClassifierSweepSpec,
  options: SweepOptions,
  specPath?: string,
): Promise<RunRecord[]> {
  const { out, force, retryFailed, signal, onWarning = warn } = options;
  if (options.queue !== undefined || spec.search && options.shard !== undefined) {
    throw new CisternError(
      "A classifier's sweep does not run on a queue. Shards can share a grid or a random search.",
    );
  }
  const [inShard, specFolder] = [shardFilter(options.shard), specPath && dirname(specPath)];
  const plan = await planClassifierSweep(spec, specFolder);
  const inputs = [...specPath ? [specPath] : [], ...plan.files];
  const folder = out && await OutputFolder.open(out, RUN_FOLDER_FILES, { inputs, force });
  await loadPolars();
  if (out) await createFolder(out);
  const held = out ? await readRecords(out, onWarning) : new Map<string, RunRecord>();
  const [own, stamp] = [new Map<string, RunRecord>(), await gitStamp(specFolder)];
  await using writer = out ? new RecordWriter(out) : null;
  using bar = new ProgressBar();

  const recordsOf = async (trials: ClassifierTrial[], total: number): Promise<RunRecord[]> => {
    for (const trial of trials) {
      const { options: _, ...identity } = trial;
      const labels = { ...plan.label, ...identity, goals: CLASSIFIER_GOALS };
      let record = own.get(trial.runId) ?? held.get(trial.runId);
      if (!record || retryFailed && record.status === "failed") {
        record = { ...await runTrial(plan, trial, options), ...labels, ...stamp };
        await writer?.append([record]);
      }
      own.set(trial.runId, { ...record, ...labels });
      (options.onProgress ?? bar.update)({ label: "sweep", done: own.size, total });
    }
    return trials.map(({ runId }) => own.get(runId)!);
  };
  const search = async ({ space, count, seed = 0 } = spec.search!): Promise<void> => {
    const [sampler, tried] = [new Sampler(space, seed), [] as Tried[]];
    for (
      let point;
      tried.length < count && (point = sampler.propose(tried.length + 1, tried, []));
    ) {
      const settings = Map.groupBy(
        await recordsOf(plan.trialsAt(point), plan.total),
        (run) => run.settingId,
      );
      const losses = settings.values().map((runs) => medianLoss(runs, plan.label.metric));
      tried.push({ point, loss: Math.min(...losses) });
    }
  };

  try {
    if (spec.search) await search();
    else {
      const trials = plan.trialsAt({}).filter(inShard);
      await recordsOf(trials, trials.length);
    }
  } catch (error) {
    // A sweep that was stopped still gets its outputs, after which `writeOutputs` throws.
    if (!folder || !signal?.aborted) throw error;
  }
  const records = [...own.values()];
  if (folder) await writeOutputs(folder, { choose: () => records, warn: onWarning, signal });
  return records;
}
