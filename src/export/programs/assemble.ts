/**
 * The programs around a model, each as one file. They are the source files beside this one, end to
 * end, with what is particular to the model in place of `generated.ts` or `generated.h`.
 */
import { Buffer } from "node:buffer";
import { size, texts } from "../constants.ts";
import { cFile, cSyntax } from "../languages/c.ts";
import { camelCase, typeScriptSyntax } from "../languages/typescript.ts";
import {
  type Code,
  constantLines,
  type Field,
  freeName,
  sourceFile,
  type SourceJob,
} from "../syntax.ts";
import { savedFields } from "./constants.ts";
import cClassifier from "./c/classifier.c" with { type: "text" };
import cCsv from "./c/csv.h" with { type: "text" };
import cForecaster from "./c/forecaster.c" with { type: "text" };
import sketch from "./c/readings.ino" with { type: "text" };
import cStateFile from "./c/state_file.h" with { type: "text" };
import classifier from "./typescript/classifier.ts" with { type: "text" };
import csv from "./typescript/csv.ts" with { type: "text" };
import forecaster from "./typescript/forecaster.ts" with { type: "text" };
import stateFile from "./typescript/state_file.ts" with { type: "text" };

/** Room for any number with all its digits. */
const NUMBER_BYTES = 40;

const IMPORT = /^import [^;]*;\n/gm;
const GENERATED = '#include "generated.h"\n';
const INCLUDE = /^#include ".*"\n/gm;

const classifies = ({ kernel }: SourceJob): boolean =>
  kernel.constants.some(({ name }) => name === "CLASS_WEIGHTS");

/** The forecaster's `Calls`, and the names of the fields that it saves. */
function typeScriptCalls({ kernel }: SourceJob): Code {
  const owner = kernel.fields.learner ? "learner" : "state";
  const routines = kernel.routines
    .filter((each) => each.isPublic && each.name !== "predict" && (each.owner ?? owner) === owner);
  const { always, learnt } = savedFields(kernel);
  const names = (fields: Field[]): string[] => fields.map(({ name }) => name);
  return [
    constantLines(typeScriptSyntax("f64"), [
      texts("ALWAYS_SAVED", names(always), "The fields in a state file."),
      texts("SAVED_IF_LEARNT", names(learnt)),
    ]),
    "",
    "const calls: Calls = {",
    `  create: model.${camelCase(`create_${owner}`)},`,
    routines.map((each) => `  ${camelCase(each.name)}: model.${camelCase(freeName(each))},`),
    "};",
  ];
}

export function typeScriptMain(job: SourceJob): string {
  const sources = classifies(job) ? [csv, classifier] : [csv, stateFile, forecaster];
  return sourceFile(job.banner, [
    "// deno-fmt-ignore-file",
    'import * as model from "./model.ts";',
    constantLines(typeScriptSyntax("f64"), job.program),
    !classifies(job) && typeScriptCalls(job),
    sources.map((text) => ["", text.replace(IMPORT, "").trimEnd()]),
  ]);
}

function cProgram(job: SourceJob, sources: string[], generated: Code): string {
  const [before, after] = sources.join("\n").split(GENERATED)
    .map((text) => text.replace(INCLUDE, "").trimEnd());
  return cFile(job, [before, "", generated, after]);
}

export function cMain(job: SourceJob): string {
  const { kernel } = job;
  const model = ['#include "model.h"', constantLines(cSyntax("f64", "double"), job.program)];
  if (classifies(job)) return cProgram(job, [cCsv, cClassifier], model);
  const { always, learnt } = savedFields(kernel);
  const transfer = (fields: Field[]): string =>
    fields.map(({ name, type }) =>
      type === "reals"
        ? ` \\\n    TRANSFER_ARRAY(state.${name}, cistern_real);`
        : ` \\\n    TRANSFER_COUNT(state.${name});`
    ).join("");
  const has = (routine: string): number =>
    Number(kernel.routines.some(({ name }) => name === routine));
  const macros = [
    "",
    `#define CAN_FORECAST ${has("forecast_step")}`,
    `#define FOLLOWS_ERRORS ${has("latest_interval")}`,
    `#define CAN_LEARN ${Number(!!kernel.fields.learner)}`,
    `#define TRANSFER_ALWAYS${transfer(always)}`,
    `#define TRANSFER_LEARNT${transfer(learnt)}`,
  ];
  return cProgram(job, [cCsv, cStateFile, cForecaster], [model, macros]);
}

/** The example of the Arduino library whose header is `header`. */
export function arduinoSketch(job: SourceJob, header: string): string {
  const words = job.program.filter(({ name }) => name === "WORDS" || name === "SHARES_FIELD");
  const longest = Math.max(...(words[0].value as string[]).map((word) => Buffer.byteLength(word)));
  return cProgram(job, [sketch], [
    `#include <${header}>`,
    constantLines(cSyntax("f32", "float"), [
      size("IS_CLASSIFIER", Number(classifies(job))),
      size("HAS_WORDS", Number(longest > 0)),
      size("FIELD_LIMIT", Math.max(NUMBER_BYTES, longest), "The bytes in a field, at most."),
      ...longest > 0 ? words : [],
    ]),
  ]);
}
