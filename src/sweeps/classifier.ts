/** A sweep of a `SequenceClassifier`, whose trial is a function like a user's. */
import { basename } from "node:path";
import { readSequences } from "../io/mod.ts";
import {
  type ClassifierTrainOptions,
  labelsOf,
  recallByClass,
  SequenceClassifier,
  sequencesOf,
} from "../models/mod.ts";
import { mean } from "../numerics/mod.ts";
import { counted, warn } from "../support/mod.ts";
import { blankRecord, encodeDataset, hashBytes, hashValue } from "../tracking/mod.ts";
import { type Objective, pointSetting, sweepSeeds } from "./plan.ts";
import { inlineRunner } from "./runner.ts";
import {
  CLASSIFIER_GOALS,
  type ClassifierData,
  type ClassifierSweepSpec,
  type Labelled,
} from "./spec.ts";
import { callTrial, LOGGED_FIELDS, type Trial, trialJob } from "./trial.ts";

function hashLabelled({ sequences, labels }: Labelled): string {
  const hashes = sequencesOf(sequences).map((each) => hashBytes(encodeDataset(each)));
  return hashValue([hashes, labelsOf(labels, hashes.length)]);
}

async function loadLabelled(data: ClassifierData): Promise<[training: Labelled, test?: Labelled]> {
  if (!("file" in data)) return [data, data.test];
  const { file, test, ...options } = data;
  return [
    await readSequences(file, options),
    test ? await readSequences(test, options) : undefined,
  ];
}

function classifierTrial(
  training: Labelled,
  test: Labelled | undefined,
  { workers, onWarning = warn }: ClassifierTrainOptions,
): Trial {
  // Every run has the same rare classes, so one warning of them is enough.
  let warned = false;
  const warnOnce = (message: string): void => {
    if (!warned) onWarning(message);
    warned = true;
  };
  return async ({ params: { kind: _, ...options }, seed, signal }) => {
    const model = new SequenceClassifier({ ...options, seed });
    const began = performance.now();
    const quiet = { workers, signal, onProgress: (): void => {}, onWarning: warnOnce };
    const report = await model.train(training.sequences, training.labels, quiet);
    const { accuracy, balancedAccuracy, ridge, candidates } = report;
    const trainSeconds = (performance.now() - began) / 1000;
    const tested = test && model.confusion(test.sequences, test.labels);
    const metrics = {
      trainSeconds,
      fittedRidge: ridge,
      accuracy,
      balancedAccuracy,
      meanSquare: candidates.find((candidate) => candidate.ridge === ridge)!.score,
      testAccuracy: tested?.accuracy,
      testBalancedAccuracy: tested && mean(Object.values(recallByClass(tested))),
    };
    return { metrics, model };
  };
}

export async function classifierObjective(spec: ClassifierSweepSpec): Promise<Objective> {
  const { data, metric = "accuracy" } = spec;
  const [training, test] = await loadLabelled(data);
  const split = { validation: "leave-one-out", ...test && { test: hashLabelled(test) } };
  const problem = { data: hashLabelled(training), targets: null, split, threshold: null };
  const problemId = hashValue(problem);
  const origin = "file" in data ? basename(data.file) : "given sequences";
  const higherIsBetter = CLASSIFIER_GOALS[metric] === "max";
  const source = `${origin}, ${counted(training.sequences.length, "sequence")}`;
  return {
    label: { source, problemId, metric },
    higherIsBetter,
    // Stored searches chose one point at a time, by the error rate, and must take the same course.
    parallel: 1,
    loss: (figure) => higherIsBetter ? 1 - figure : figure,
    plan: (points) =>
      points.flatMap((point) => {
        const setting = pointSetting(spec, point);
        const { kind: _, ...given } = setting;
        return sweepSeeds(spec).map((seed) => {
          const classifier = new SequenceClassifier({ ...given, seed });
          const settingId = hashValue([problemId, { ...classifier.options, seed: 0 }]);
          const { config } = blankRecord(classifier, {}, problem);
          return [{ runId: hashValue([settingId, seed]), settingId, setting, config }];
        });
      }),
    job: ([run], withFiles) => trialJob(run, withFiles),
    openRunner({ workers, signal, warn: onWarning }) {
      const trial = classifierTrial(training, test, { workers, onWarning });
      return inlineRunner((job) => callTrial(trial, job, signal), signal);
    },
    isMeasured: ({ status, metrics }) => status !== "ok" || metrics?.[metric] !== undefined,
    recordFields: (_, outcome) => ({ ...outcome, ...LOGGED_FIELDS, goals: CLASSIFIER_GOALS }),
  };
}
