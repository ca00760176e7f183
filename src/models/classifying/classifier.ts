import { Arena } from "../../backends/mod.ts";
import { dot } from "../../linalg/mod.ts";
import { Series, type SeriesLike } from "../../series/mod.ts";
import {
  checkObject,
  CisternError,
  concatenate,
  counted,
  type DisplayBundle,
  formatBytes,
  interruptible,
  JUPYTER_DISPLAY,
  Pacer,
  ProgressBar,
  show,
  tableBundle,
  type Warn,
  warn,
} from "../../support/mod.ts";
import { coreCount } from "../../threads/mod.ts";
import { VERSION } from "../../version.ts";
import { adaptedForTraining } from "../adapt.ts";
import { checkCall, type TrainOptions } from "../calls.ts";
import { Turns } from "../internals.ts";
import { MAX_FEATURES, MAX_VALUES } from "../options/limits.ts";
import { adviseOnPeerMethods, CLASSIFIER_ADVICE } from "../options/peers.ts";
import { mergeOptions, reservoirSettings, totalNodes } from "../options/settings.ts";
import { ModelRunner } from "../running/model_runner.ts";
import { type SaveOptions, snapshots } from "../saving.ts";
import type { BoundModel } from "../structure/core.ts";
import { createStructure } from "../structure/create.ts";
import { restingState } from "../structure/state.ts";
import { deepCopy } from "../views.ts";
import {
  checkedFit,
  type ClassifierFit,
  type ClassifierParts,
  type ClassifierReport,
  fitClasses,
  highest,
  rareClassWarning,
} from "./fit.ts";
import {
  type Confusion,
  countConfusion,
  distinctLabels,
  type Label,
  type Labels,
  labelsOf,
  recallByClass,
  sequencesOf,
} from "./labels.ts";
import {
  type ClassifierOptions,
  type ClassifierSettings,
  reservoirOptions,
  resolveClassifierOptions,
} from "./options.ts";
import { pool, pooledCount, withDifferences } from "./pooling.ts";

/** What a classifier's `train` takes. */
export type ClassifierTrainOptions = Pick<TrainOptions, "workers" | "onProgress" | "signal"> & {
  /** Receives the warning about a rare class, in place of the usual handler. */
  onWarning?: Warn;
};

function checkSize(sequences: number, features: number): void {
  if (Math.min(sequences, features) <= MAX_FEATURES && sequences * features <= MAX_VALUES) return;
  throw new CisternError(
    `${sequences} sequences of ${features} features, which take ` +
      `${formatBytes(8 * sequences * features)}, are too many to fit. Use fewer nodes or segments.`,
  );
}

/** The classes in a summary, which has room for the worst few. */
const MAX_LISTED = 8;

function listRecall(recall: Record<string, number>): string {
  const entries = Object.entries(recall).sort(([, a], [, b]) => a - b)
    .map(([label, share]) => `${label} ${share.toFixed(2)}`);
  return entries.slice(0, MAX_LISTED).join(", ") + (entries.length > MAX_LISTED ? ", …" : "");
}

/**
 * Gives each sequence a label. A reservoir reads the sequence, each node's path is pooled into a few
 * statistics, and ridge regression on those scores every class. Sequences may differ in length.
 *
 * ```ts
 * import { SequenceClassifier } from "../mod.ts";
 *
 * const wave = (period: number) => Array.from({ length: 40 }, (_, t) => Math.sin(t / period));
 * const classifier = new SequenceClassifier({ nodes: 100, seed: 1 });
 * await classifier.train([1, 1.2, 4, 5].map(wave), ["fast", "fast", "slow", "slow"]);
 * console.log(classifier.classify([wave(4.5)]));
 * ```
 */
export class SequenceClassifier {
  /** The name of the class. */
  readonly kind = "SequenceClassifier";
  readonly #settings: ClassifierSettings;
  readonly #turns = new Turns();
  #version = VERSION;
  #fit: ClassifierFit<BoundModel> | null = null;

  /** An untrained classifier. An unknown or impossible option is an error. */
  constructor(options: ClassifierOptions = {}) {
    this.#settings = resolveClassifierOptions(options);
  }

  /**
   * The classifier that `parts` describes.
   * @internal
   */
  static fromParts({ options, version, fit }: ClassifierParts): SequenceClassifier {
    const classifier = new SequenceClassifier(options);
    classifier.#version = version;
    classifier.#fit = fit && checkedFit(fit, classifier.#settings);
    return classifier;
  }

  /** The version of Cistern that created the classifier. */
  get version(): string {
    return this.#version;
  }

  /** The options, with the defaults and the seed filled in. They rebuild the same classifier. */
  get options(): ClassifierSettings {
    return deepCopy(this.#settings);
  }

  /** Whether it has been trained. */
  get trained(): boolean {
    return this.#fit !== null;
  }

  /** The λ that was chosen, and the leave-one-out accuracy and recall; null before training. */
  get training(): ClassifierReport | null {
    return deepCopy(this.#fit?.training ?? null);
  }

  /** The classes, in the order of the scores; empty before training. */
  get labels(): Label[] {
    return [...this.#fit?.labels ?? []];
  }

  /** The names of the columns that it reads; empty before training. */
  get inputColumns(): string[] {
    const columns = this.#fit?.reservoir.structure.inputColumns ?? [];
    return columns.slice(0, columns.length / (this.#settings.differences ? 2 : 1));
  }

  #fed(sequence: Series): Series {
    return this.#settings.differences ? withDifferences(sequence) : sequence;
  }

  /** Fits the classifier to a label for each sequence. A failure leaves it as it was. */
  train(
    sequences: readonly SeriesLike[],
    labels: Labels,
    options: ClassifierTrainOptions = {},
  ): Promise<ClassifierReport> {
    return this.#turns.take(async () => {
      checkCall(this, "train", options, ["workers", "onProgress", "onWarning", "signal"]);
      const inputs = sequencesOf(sequences).map((each) => this.#fed(each));
      const given = labelsOf(labels, inputs.length);
      this.#fit = await this.#fitTo(inputs, given, options);
      const warning = !this.#settings.classWeights && rareClassWarning(given, this.#fit.training);
      if (warning) (options.onWarning ?? warn)(warning);
      return this.training!;
    });
  }

  async #fitTo(
    inputs: Series[],
    given: Label[],
    { workers, onProgress, signal }: ClassifierTrainOptions,
  ): Promise<ClassifierFit<BoundModel>> {
    const labels = distinctLabels(given);
    if (labels.length < 2) {
      const got = labels.length ? `every label is ${show(labels[0])}` : "there are no sequences";
      throw new CisternError(`A classifier needs at least 2 classes, but ${got}`);
    }
    const { segments } = this.#settings;
    const settings = reservoirOptions(this.#settings, inputs[0].dims);
    checkSize(inputs.length, pooledCount(totalNodes(reservoirSettings(settings, 0)), segments));
    using stop = interruptible(signal);
    const means = { threads: workers ?? coreCount(), pacer: new Pacer(stop.signal) };
    const adapted = await adaptedForTraining(settings, inputs, { onProgress, signal: stop.signal });
    const structure = createStructure(settings, { inputs, fitScale: true, dt: null }, adapted);
    const reservoir = { settings, structure, state: restingState(structure) };
    using arena = new Arena();
    using bar = new ProgressBar();
    const runner = new ModelRunner(arena, reservoir);
    const rows: Float64Array[] = [];
    for (const sequence of inputs) {
      const done = rows.push(pool(runner, reservoir.state, sequence, segments));
      (onProgress ?? bar.update)({ label: "training", done, total: inputs.length });
      await means.pacer.breathe();
    }
    return { reservoir, ...await fitClasses(rows, given, this.#settings, means) };
  }

  #scores(call: string, sequences: readonly SeriesLike[]): Float64Array[] {
    if (!this.#fit) {
      throw new CisternError(
        `${call} needs a trained classifier, and this one is not. Call await train() first.`,
      );
    }
    const { reservoir, weights } = this.#fit;
    using arena = new Arena();
    const runner = new ModelRunner(arena, reservoir);
    return sequencesOf(sequences, this.inputColumns).map((sequence, at) => {
      const features = pool(runner, reservoir.state, this.#fed(sequence), this.#settings.segments);
      const scores = Float64Array.from(weights, (own) => dot(own, features));
      if (scores.every(Number.isFinite)) return scores;
      throw new CisternError(`sequences[${at}] has values so large that its scores overflow`);
    });
  }

  /**
   * A row for each sequence and a column for each class. A score is near 1 for a clear member and
   * near 0 for a clear stranger, but it is no probability, and may lie outside that range.
   */
  scores(sequences: readonly SeriesLike[]): Series {
    return new Series(concatenate(this.#scores("scores", sequences)), this.labels.map(String));
  }

  /** The label with the highest score, for each sequence. */
  classify(sequences: readonly SeriesLike[]): Label[] {
    return this.#scores("classify", sequences).map((scores) => this.#fit!.labels[highest(scores)]);
  }

  /** How often each true label was taken for each class. */
  confusion(sequences: readonly SeriesLike[], labels: Labels): Confusion {
    const predicted = this.classify(sequences);
    return countConfusion(this.labels, labelsOf(labels, predicted.length), predicted);
  }

  /** The share of `sequences` that get their label. */
  accuracy(sequences: readonly SeriesLike[], labels: Labels): number {
    return this.confusion(sequences, labels).accuracy;
  }

  /** For each class among `labels`, the share of its sequences that get their label. */
  recall(sequences: readonly SeriesLike[], labels: Labels): Record<string, number> {
    return recallByClass(this.confusion(sequences, labels));
  }

  /** A new, untrained classifier with these options changed. The seed is kept. */
  withOptions(changes: ClassifierOptions): SequenceClassifier {
    checkObject("withOptions", changes);
    return new SequenceClassifier(mergeOptions(this.#settings, changes));
  }

  /** Writes a snapshot, atomically. `load` and `loadClassifier` read it. */
  save(path: string | URL, options?: SaveOptions): Promise<void> {
    return this.#turns.take(() => snapshots().saveParts(this.toParts(), path, options));
  }

  /** A snapshot as bytes. `fromBytes` and `loadClassifier` read it. */
  toBytes(options?: SaveOptions): Promise<Uint8Array> {
    return this.#turns.take(() => snapshots().partsToBytes(this.toParts(), options));
  }

  /**
   * The whole classifier as plain data, for snapshots and export.
   * @internal
   */
  toParts(): ClassifierParts {
    const { kind, version, options } = this;
    if (!this.#fit) return { kind, version, options, fit: null };
    const { settings, ...bound } = this.#fit.reservoir;
    const reservoir = {
      kind: "ESN",
      version,
      options: settings,
      ...bound,
      training: null,
    } as const;
    return { kind, version, options, fit: deepCopy({ ...this.#fit, reservoir }) };
  }

  /** The summary that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const { nodes, segments, seed } = this.#settings;
    const { training, labels, inputColumns } = this;
    const weighted = this.#settings.classWeights ? ", balanced class weights" : "";
    const fitted = training && [
      ["reads", counted(inputColumns.length, "column")],
      ["classes", show(labels)],
      ["fit", `${counted(training.sequences, "sequence")}, ridge ${training.ridge}${weighted}`],
      ["leave-one-out accuracy", training.accuracy.toFixed(3)],
      ...training.recall ? [["recall", listRecall(training.recall)]] : [],
    ];
    return tableBundle({
      title: `${this.kind}, ${training ? "trained" : "untrained"}`,
      rows: [
        ["reservoir", `${nodes} nodes, seed ${seed}`],
        ["pooled over", `the whole sequence${segments > 1 ? ` and ${segments} parts` : ""}`],
        ...fitted ?? [],
      ],
    });
  }

  /** The summary that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}

adviseOnPeerMethods(SequenceClassifier, CLASSIFIER_ADVICE);
