/** A sweep of a `SequenceClassifier`: its spec, its data, and the identity of its runs. */
import { basename, resolve } from "node:path";
import { type Labels, labelsOf, SequenceClassifier, sequencesOf } from "../../models/mod.ts";
import { readSequences, type SequenceOptions } from "../../io/mod.ts";
import type { SeriesLike } from "../../series/mod.ts";
import { checkChoice, checkKeys, CisternError, counted, show } from "../../support/mod.ts";
import { encodeDataset, type Goals, hashBytes, hashValue } from "../../tracking/mod.ts";
import {
  cross,
  edgePoints,
  pointsOf,
  seedsOf,
  settingOf,
  type SweepPoint,
  sweptNames,
} from "../points.ts";
import type { SweepSpec } from "../spec.ts";

/** Sequences with the label of each. */
export interface Labelled {
  /** Each has a row for each step. */
  sequences: readonly SeriesLike[];
  /** One for each sequence. */
  labels: Labels;
}

/** The training sequences, and perhaps others that are only reported on. */
export type ClassifierData =
  | { file: string; test?: string } & SequenceOptions
  | Labelled & { test?: Labelled };

/** A sweep whose `model.kind` is `"SequenceClassifier"`. Runs are scored by leave-one-out. */
export interface ClassifierSweepSpec
  extends Omit<SweepSpec, "data" | "split" | "threshold" | "metric"> {
  /** The sequences, or the files that hold them. */
  data: ClassifierData;
  /** Leave-one-out accuracy (the default), or the mean square of the leave-one-out errors. */
  metric?: "accuracy" | "meanSquare";
}

export const CLASSIFIER_GOALS: Goals = { accuracy: "max", meanSquare: "min" };

export function isClassifierSpec(spec: unknown): spec is ClassifierSweepSpec {
  return (spec as SweepSpec | null)?.model?.kind === "SequenceClassifier";
}

/** What `checkSpec` checks differently for a classifier. It gives the data. */
export function checkClassifierSpec(spec: ClassifierSweepSpec): ClassifierData {
  const { data, metric = "accuracy" } = spec;
  const idle = ["split", "threshold", "prune"].find((name) =>
    name in spec || name in (spec.search ?? {})
  );
  if (idle) {
    throw new CisternError(`${idle} is for forecasts: a classifier is scored by leave-one-out`);
  }
  checkChoice("A classifier's metric", metric, Object.keys(CLASSIFIER_GOALS));
  const { file, test = "", sequences } = { ...data } as Record<string, unknown>;
  if (typeof file === "string" && typeof test === "string") return data;
  if (!sequences) {
    throw new CisternError(
      `A classifier's data must be { file, test } or { sequences, labels, test }, got ${
        show(data)
      }`,
    );
  }
  checkKeys("data", data, ["sequences", "labels", "test"]);
  return data;
}

/** One run that is asked for. */
export interface ClassifierTrial {
  runId: string;
  settingId: string;
  setting: SweepPoint;
  options: SequenceClassifier["options"];
}

/** All that a classifier's spec asks for, checked. */
export interface ClassifierPlan {
  training: Labelled;
  test?: Labelled;
  /** The files that were read. */
  files: string[];
  problem: { data: string; targets: null; split: object; threshold: null };
  /** What all its records say. */
  label: { sweep: string; source: string; metric: string; swept: string[]; problemId: string };
  /** The grid, with every seed, at a point of a search. */
  trialsAt(point: SweepPoint): ClassifierTrial[];
  /** How many runs there are at most. */
  total: number;
}

function hashOf({ sequences, labels }: Labelled): string {
  const hashes = sequencesOf(sequences).map((each) => hashBytes(encodeDataset(each)));
  return hashValue([hashes, labelsOf(labels, hashes.length)]);
}

async function loadData(
  data: ClassifierData,
  specFolder: string,
): Promise<Pick<ClassifierPlan, "training" | "test" | "files">> {
  if (!("file" in data)) return { training: data, test: data.test, files: [] };
  const { file, test: other, ...options } = data;
  const files = [file, ...other ? [resolve(specFolder, other)] : []];
  const [training, test] = await Promise.all(files.map((path) => readSequences(path, options)));
  return { training, test, files };
}

export async function planClassifierSweep(
  spec: ClassifierSweepSpec,
  specFolder = ".",
): Promise<ClassifierPlan> {
  const shared = { ...spec, data: [], metric: undefined };
  const [swept, points, seeds] = [sweptNames(shared), pointsOf(shared), seedsOf(shared)];
  const { training, test, files } = await loadData(spec.data, specFolder);
  const split = { validation: "leave-one-out", ...test && { test: hashOf(test) } };
  const problem = { data: hashOf(training), targets: null, split, threshold: null };
  const problemId = hashValue(problem);
  const trialsAt = (drawn: SweepPoint): ClassifierTrial[] =>
    cross(points, [drawn]).flatMap((point) => {
      const setting = settingOf(shared, point);
      const { kind: _, ...given } = setting;
      return seeds.map((seed) => {
        const { options } = new SequenceClassifier({ ...given, seed });
        const settingId = hashValue([problemId, { ...options, seed: 0 }]);
        return { runId: hashValue([settingId, seed]), settingId, setting, options };
      });
    });
  const [{ length }] = (spec.search ? edgePoints(spec.search.space) : [{}]).map(trialsAt);
  const origin = files.length ? basename(files[0]) : "given sequences";
  const source = `${origin}, ${counted(training.sequences.length, "sequence")}`;
  const label = {
    sweep: spec.name ?? "sweep",
    source,
    metric: spec.metric ?? "accuracy",
    swept,
    problemId,
  };
  return {
    training,
    test,
    files,
    problem,
    label,
    trialsAt,
    total: length * (spec.search?.count ?? 1),
  };
}
