/** A trained model as source code. */
import { z } from "../deps/zod.ts";
import { asModel } from "../evaluation/mod.ts";
import {
  afterPendingCalls,
  assertPortable,
  internals,
  isHeldForecaster,
  Model,
  SequenceClassifier,
} from "../models/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { CisternError, show, warn } from "../support/mod.ts";
import { checkedOnUse, flag, givenOptions, oneOf, rule, type Rules } from "../support/options.ts";
import { VERSION } from "../version.ts";
import type { ExportPrecision } from "./constants.ts";
import { examine } from "./examine.ts";
import { examineClassifier } from "./examine_classifier.ts";
import { type ExportFormat, filePrinters, FORMATS, PREFIX, USUAL_FORMATS } from "./files.ts";
import { type ExportReport, flashBytes } from "./report.ts";

/** Options of `exportTypeScript`, `exportC` and `exportRust`. */
export interface SourceOptions {
  /**
   * Default `"auto"`: f32, unless its measured error is above 1e-4 of an output's spread, or it
   * shortens the forecast of a model that was fitted more finely than f32 resolves.
   */
  precision?: ExportPrecision | "auto";
  /**
   * Input rows to measure the error on; the first 500 are used. By default it is measured on the
   * model's own forecast, or on seeded inputs when it has none.
   */
  data?: SeriesLike;
  /** Whether the code can go on learning. By default it can, unless that takes megabytes. */
  learn?: boolean;
  /** What the names in C start with, in place of `cistern`, so that models can share a program. */
  prefix?: string;
}

/** Options of `exportModel`. */
export interface ExportOptions extends SourceOptions {
  /** The languages. Default: TypeScript, C and Rust. */
  formats?: readonly ExportFormat[];
}

/** What `exportModel` returns. */
export interface ExportedModel {
  /** The text of each file, by name: `model.ts`, `main.ts`, `model.h`, `main.c`, `model.rs`. */
  files: Record<string, string>;
  /** The measured error and the memory needed. */
  report: ExportReport;
}

export const PRECISIONS = ["auto", "f32", "f64"] as const;
const SOURCE_RULES: Rules<SourceOptions> = {
  precision: oneOf(PRECISIONS),
  data: checkedOnUse,
  learn: flag,
  prefix: PREFIX,
};
const RULES: Rules<ExportOptions> = {
  formats: z.array(oneOf(FORMATS), rule('a list such as ["c"]')).min(1),
  ...SOURCE_RULES,
};

/**
 * Turns a trained model or classifier, with its scaling and its current state, into source files
 * that depend on nothing. All languages do the same operations in the same order. Those operations
 * are also run here, in f32 and in f64, and compared with the model itself, which gives the report.
 * A continuous model is exported with fixed Runge–Kutta steps, for rows as far apart as in training.
 *
 * If the model is still training, awaiting the result waits for that. Reading it at once gives the
 * model as it was before, with a warning.
 *
 * ```ts
 * import { ESN, exportModel, simulate } from "../../mod.ts";
 *
 * const model = new ESN({ nodes: 50, seed: 1 });
 * await model.train(simulate("lorenz", { steps: 1000 }));
 * const { files, report } = exportModel(model, { formats: ["c"] });
 * console.log(Object.keys(files), report.summary);
 * ```
 */
export function exportModel(
  model: Model | SequenceClassifier,
  options: ExportOptions = {},
): ExportedModel {
  options = givenOptions("exportModel", options, RULES);
  if (!(model instanceof Model && internals(model).fitting)) return exportNow(model, options);
  let early: ExportedModel | undefined;
  const pending: ExportedModel & PromiseLike<ExportedModel> = {
    get files() {
      return (early ??= exportNow(model, options)).files;
    },
    get report() {
      return (early ??= exportNow(model, options)).report;
    },
    then: (resolve, reject) =>
      afterPendingCalls(model, () => Promise.resolve(exportNow(model, options)))
        .then(resolve, reject),
  };
  return pending;
}

function exportNow(model: Model | SequenceClassifier, options: ExportOptions): ExportedModel {
  const { formats = USUAL_FORMATS, precision: wanted = "auto", prefix } = options;
  const classifies = model instanceof SequenceClassifier;
  if (!classifies && !(model instanceof Model)) {
    if (isHeldForecaster(model)) assertPortable(asModel(model).toParts(), "export");
    throw new CisternError(`Only a model can be exported, got ${show(model)}`);
  }
  const { report, ...parts } = classifies
    ? examineClassifier(model, wanted, options)
    : examine(model, wanted, options);
  const { precision } = report;
  const banner = [
    `${model.kind} in ${precision}, exported by Cistern ${VERSION}.`,
    `Measured error: ${report.error.toExponential(1)} of an output's spread. Memory: ` +
    `${flashBytes(report)} bytes of constants, ${report.stateBytes} of state.`,
    ...model.kind === "CombinedModel" ? COMBINATION_NOTE : [],
  ];
  if (formats.includes("arduino") && precision === "f64") report.warnings.push(NO_DOUBLES);
  const job = { ...parts, precision, banner, prefix };
  const printers = Object.entries(filePrinters(formats, prefix));
  const files = printers.map(([name, print]) => [name, print(job)]);
  return { files: Object.fromEntries(files), report };
}

const COMBINATION_NOTE = [
  "Each model of this combination has constants of its own, such as M0_W_OUT_DATA. For a single",
  "network with W_OUT_DATA, export what the forecast command writes with --model esn.",
];

const NO_DOUBLES = "This export is in f64, which an Uno and other AVR boards do not have. For " +
  "those, ask for precision f32, and look at the error that it reports.";

function modelSource(
  owner: string,
  format: ExportFormat,
  model: Model | SequenceClassifier,
  options: SourceOptions,
): string {
  options = givenOptions(owner, options, SOURCE_RULES);
  const { files, report } = exportModel(model, { ...options, formats: [format] });
  for (const warning of report.warnings) warn(warning);
  return Object.values(files)[0];
}

/** The text of `model.ts` alone, as `exportModel` gives it. Warnings go to the console. */
export function exportTypeScript(
  model: Model | SequenceClassifier,
  options: SourceOptions = {},
): string {
  return modelSource("exportTypeScript", "ts", model, options);
}

/** The text of `model.h` alone, as `exportModel` gives it. Warnings go to the console. */
export function exportC(model: Model | SequenceClassifier, options: SourceOptions = {}): string {
  return modelSource("exportC", "c", model, options);
}

/** The text of `model.rs` alone, as `exportModel` gives it. Warnings go to the console. */
export function exportRust(model: Model | SequenceClassifier, options: SourceOptions = {}): string {
  return modelSource("exportRust", "rust", model, options);
}
