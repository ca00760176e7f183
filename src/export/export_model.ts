/** A trained model as source code. */
import {
  afterPendingCalls,
  assertPortable,
  coreFor,
  insideOf,
  Model,
  trainedModel,
} from "../models/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { checkChoice, checkKeys, CisternError, show, warn } from "../support/mod.ts";
import { VERSION } from "../version.ts";
import { chooseSubsteps } from "./accuracy.ts";
import type { ExportPrecision } from "./constants.ts";
import { type ExportPlan, planOf } from "./kernel/plan.ts";
import { refuseUnknown } from "./known_parts.ts";
import { cModel } from "./languages/c.ts";
import { rustModel } from "./languages/rust.ts";
import { typeScriptModel } from "./languages/typescript.ts";
import { choosePrecision } from "./precision.ts";
import { probeOf } from "./probe.ts";
import { cMain } from "./programs/c_main.ts";
import { programConstants } from "./programs/shared.ts";
import { typeScriptMain } from "./programs/typescript_main.ts";
import { type ExportReport, type Findings, reportOf } from "./report.ts";

/** A language to export to. */
export type ExportFormat = "ts" | "c" | "rust";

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
}

/** Options of `exportModel`. */
export interface ExportOptions extends SourceOptions {
  /** The languages. Default: all three. */
  formats?: readonly ExportFormat[];
}

/** What `exportModel` returns. */
export interface ExportedModel {
  /** The text of each file, by name: `model.ts`, `main.ts`, `model.h`, `main.c`, `model.rs`. */
  files: Record<string, string>;
  /** The measured error and the memory needed. */
  report: ExportReport;
}

const LANGUAGES = {
  ts: { "model.ts": typeScriptModel, "main.ts": typeScriptMain },
  c: { "model.h": cModel, "main.c": cMain },
  rust: { "model.rs": rustModel },
};

export const FORMATS: ExportFormat[] = ["ts", "c", "rust"];
export const fileNames = (formats: ExportFormat[]): string[] =>
  formats.flatMap((format) => Object.keys(LANGUAGES[format]));
export const PRECISIONS = ["auto", "f32", "f64"] as const;
const SOURCE_OPTIONS = ["precision", "data"];

/**
 * Turns a trained model, with its scaling and its current state, into source files that depend on
 * nothing. All languages do the same operations in the same order. Those operations are also run
 * here, in f32 and in f64, and compared with the model itself, which gives the report. A continuous
 * model is exported with fixed Runge–Kutta steps, for rows as far apart as in training.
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
export function exportModel(model: Model, options: ExportOptions = {}): ExportedModel {
  checkKeys("exportModel", options, ["formats", ...SOURCE_OPTIONS]);
  if (!(model instanceof Model && insideOf(model).fitting)) return exportNow(model, options);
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

function exportNow(model: Model, options: ExportOptions): ExportedModel {
  const { formats = FORMATS } = options;
  if (!Array.isArray(formats) || formats.length === 0) {
    throw new CisternError(`formats must be a list such as ["c"], got ${show(formats)}`);
  }
  const languages = formats.map((format) => LANGUAGES[checkChoice("format", format, FORMATS)]);
  const findings = examine(model, options);
  const { plan, probe, precision, parts, emulator: { kernel } } = findings;
  const report = reportOf(findings);
  const banner = [
    `${parts.kind} in ${precision}, exported by Cistern ${VERSION}.`,
    `Measured error: ${report.error.toExponential(1)} of an output's spread. Memory: ` +
    `${report.constantBytes} bytes of constants, ${report.stateBytes} of state.`,
  ];
  const program = programConstants(kernel, probe, report.tolerance, report.summary.split("\n"));
  const files = languages.flatMap((language) => Object.entries(language))
    .map(([name, emit]) => [name, emit({ plan, precision, banner, kernel, program })]);
  return { files: Object.fromEntries(files), report };
}

function examine(model: Model, options: SourceOptions): Findings & { plan: ExportPlan } {
  if (!(model instanceof Model)) {
    throw new CisternError(`Only a model can be exported, got ${show(model)}`);
  }
  const wanted = checkChoice("precision", options.precision ?? "auto", PRECISIONS);
  const parts = model.toParts();
  assertPortable(parts, "export");
  if (!model.trained) throw new CisternError("Cannot export this model: it has not been trained.");
  const bound = trainedModel(coreFor(model, "export"), "export");
  refuseUnknown(bound);
  const probe = probeOf(model, bound, options.data);
  const { solver, substeps: own } = parts.options;
  const substeps = solver === "rk4" ? own as number : solver ? chooseSubsteps(bound, probe) : null;
  const plan = planOf(bound, substeps);
  return { parts, plan, probe, substeps, ...choosePrecision(parts, plan, probe, wanted) };
}

function modelSource(
  owner: string,
  format: ExportFormat,
  model: Model,
  options: SourceOptions,
): string {
  checkKeys(owner, options, SOURCE_OPTIONS);
  const { files, report } = exportModel(model, { ...options, formats: [format] });
  for (const warning of report.warnings) warn(warning);
  return Object.values(files)[0];
}

/** The text of `model.ts` alone, as `exportModel` gives it. Warnings go to the console. */
export function exportTypeScript(model: Model, options: SourceOptions = {}): string {
  return modelSource("exportTypeScript", "ts", model, options);
}

/** The text of `model.h` alone, as `exportModel` gives it. Warnings go to the console. */
export function exportC(model: Model, options: SourceOptions = {}): string {
  return modelSource("exportC", "c", model, options);
}

/** The text of `model.rs` alone, as `exportModel` gives it. Warnings go to the console. */
export function exportRust(model: Model, options: SourceOptions = {}): string {
  return modelSource("exportRust", "rust", model, options);
}
