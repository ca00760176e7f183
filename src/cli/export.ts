/** `cistern export`: a snapshot as source code and programs. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  type Build,
  build,
  cBuild,
  denoBuild,
  type ExportFormat,
  exportModel,
  fileNames,
  FORMATS,
  isExportedProgram,
  isExportedSource,
  PRECISIONS,
  resolveTarget,
  TARGETS,
  USUAL_FORMATS,
} from "../export/mod.ts";
import { ESN, isNamed, type Model } from "../models/mod.ts";
import { readSeries } from "../io/mod.ts";
import type { Series } from "../series/mod.ts";
import { load } from "../snapshot/mod.ts";
import {
  checkChoice,
  CisternError,
  formatBytes,
  OutputFolder,
  type Recognizer,
  warn,
} from "../support/mod.ts";
import { simulate } from "../systems/mod.ts";
import { callerPath, parseFlags } from "./command.ts";
import { untilCtrlC } from "./interrupt.ts";
import { printError, printLine } from "./print.ts";

const DEFAULT_OUT = "out/export";
const OUTPUTS: Record<string, Recognizer> = Object.fromEntries([
  ...fileNames(USUAL_FORMATS).map((name) => [name, isExportedSource]),
  ...["model", "model.exe", "model_c", "model_c.exe"].map((name) => [name, isExportedProgram]),
]);

export const usage: string = `Usage: cistern export [SNAPSHOT] [options]

Turns a saved model into source code that depends on nothing, and compiles it.
Without SNAPSHOT, it exports a small model of the Lorenz system.

  --out DIR        where to write (default ${DEFAULT_OUT})
  --format LIST    any of ${FORMATS.join(",")} (default ${USUAL_FORMATS.join(",")})
  --precision P    ${PRECISIONS.join(", ")} (default auto: f32 where that is accurate)
  --data FILE      input rows to measure the error on (default: the model's own forecast)
  --learn          let it go on learning, however large that makes it, in a precision that suits
  --no-learn       leave the learning out
  --prefix NAME    start the names in C with this, so that several models can share a program
  --state-dir DIR  the folder on the device where the compiled program may keep its --state
  --target T       what to compile for (default this machine):
                   ${TARGETS.join(`\n${" ".repeat(19)}`)}
  --cc COMMAND     also build the C program, such as --cc "arm-linux-gnueabihf-gcc -static"
  --no-compile     do not run deno compile
  --force          replace files in DIR that no export wrote`;

const FLAGS = {
  out: { type: "string", default: DEFAULT_OUT },
  format: { type: "string", default: USUAL_FORMATS.join(",") },
  precision: { type: "string", default: "auto" },
  data: { type: "string" },
  learn: { type: "boolean" },
  "no-learn": { type: "boolean" },
  prefix: { type: "string" },
  "state-dir": { type: "string" },
  target: { type: "string" },
  cc: { type: "string" },
  "no-compile": { type: "boolean", default: false },
  force: { type: "boolean" },
} as const;

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [snapshot] } = parseFlags(args, FLAGS);
  const formats = values.format.split(",")
    .map((name) => checkChoice("--format", name.trim(), FORMATS));
  const precision = checkChoice("--precision", values.precision, PRECISIONS);
  if (values.learn && values["no-learn"]) {
    throw new CisternError("Give --learn or --no-learn, not both");
  }
  const learn = values["no-learn"] ? false : values.learn;
  const { deno, c } = buildsFor(formats, values);
  const { prefix } = values;
  const folder = callerPath(values.out);
  const recipes = [c, values["no-compile"] ? undefined : deno].filter((recipe) => !!recipe);
  const names = [...fileNames(formats, prefix), ...recipes.map(({ output }) => output)];
  const written = Object.fromEntries(
    names.map((name) => [name, OUTPUTS[name] ?? isExportedSource]),
  );
  const inputs = [snapshot, values.data].filter((path) => path !== undefined).map(callerPath);
  const outputs = await OutputFolder.open(folder, written, { inputs, force: values.force });

  const model = snapshot === undefined ? await exampleModel() : await load(callerPath(snapshot));
  const data = values.data === undefined ? undefined : await readRows(values.data, model);
  const { files, report } = exportModel(model, { formats, precision, data, learn, prefix });
  const fresh = Object.keys(files);
  await untilCtrlC(async (signal) => {
    await outputs.write(files);
    printLine(report.summary);
    printLine(`wrote:     ${fresh.join(", ")} in ${folder}`);
    for (const warning of report.warnings) warn(warning);
    for (const recipe of recipes) {
      if (await tryBuild(recipe, files, folder, signal)) fresh.push(recipe.output);
    }
  }, () => `The sources are kept in ${folder}. Run the same command again to compile them.`);
  if (deno && values["no-compile"]) printLine(`To compile it:\n${instructions(deno, folder)}`);
  await warnOfLeftovers(folder, fresh);
  return names.every((name) => fresh.includes(name)) ? 0 : 1;
}

async function warnOfLeftovers(folder: string, fresh: string[]): Promise<void> {
  for (const [name, isOwn] of Object.entries(OUTPUTS)) {
    const path = join(folder, name);
    if (fresh.includes(name) || !existsSync(path)) continue;
    if (Deno.statSync(path).size === 0 || await isOwn(path)) {
      warn(`${path} is left from an earlier export.`);
    }
  }
}

function buildsFor(
  formats: ExportFormat[],
  flags: { target?: string; cc?: string; "state-dir"?: string },
): { deno?: Build; c?: Build } {
  const target = flags.target === undefined ? undefined : resolveTarget(flags.target);
  if (flags.cc !== undefined && !formats.includes("c")) {
    throw new CisternError("--cc builds main.c, so --format must include c");
  }
  if (flags["state-dir"] === "") throw new CisternError("--state-dir needs a folder");
  if (target && flags.cc === undefined && !formats.includes("ts")) {
    throw new CisternError("--target has nothing to compile: add ts to --format, or give --cc");
  }
  return {
    deno: formats.includes("ts") ? denoBuild(target, flags["state-dir"]) : undefined,
    c: flags.cc === undefined ? undefined : cBuild(compilerWords(flags.cc), target),
  };
}

/** No shell is involved: the command is an existing file, or words between spaces. */
function compilerWords(command: string): string[] {
  if (command.trim() === "") throw new CisternError("--cc needs a C compiler, such as --cc gcc");
  const isPath = (word: string): boolean => /[\\/]/.test(word);
  const isWhole = isPath(command) && existsSync(callerPath(command));
  const [program, ...flags] = isWhole ? [command] : command.trim().split(/\s+/);
  return [isPath(program) ? callerPath(program) : program, ...flags];
}

async function exampleModel(): Promise<Model> {
  printLine("No snapshot was given, so this is a small model of the Lorenz system.");
  const model = new ESN({ nodes: 200, ridge: 1e-6, seed: 1 });
  await model.train(simulate("lorenz", { dt: 0.02, steps: 5000 }));
  return model;
}

async function readRows(path: string, model: Model): Promise<Series> {
  const columns = model.inputColumns;
  return await readSeries(callerPath(path), isNamed(columns) ? { columns } : {});
}

function shellWord(word: string): string {
  if (/^[\w./=:+-]+$/.test(word)) return word;
  return Deno.build.os === "windows" ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}

function instructions({ command }: Build, folder: string): string {
  return `  cd ${shellWord(folder)}\n  ${command.map(shellWord).join(" ")}`;
}

async function tryBuild(
  recipe: Build,
  files: Record<string, string>,
  folder: string,
  signal: AbortSignal,
): Promise<boolean> {
  const path = join(folder, recipe.output);
  signal.throwIfAborted();
  try {
    const { bytes, platform, tested } = await build(recipe, files, folder);
    const check = tested ? "self-test passed" : "run its --self-test there";
    printLine(`built:     ${path} for ${platform}, ${formatBytes(bytes)}; ${check}`);
    return true;
  } catch (error) {
    // Ctrl-C reaches the compiler too, which then fails.
    signal.throwIfAborted();
    if (!(error instanceof CisternError)) throw error;
    printError(`error: ${error.message}`);
    printError(`The sources are kept. To compile them:\n${instructions(recipe, folder)}`);
    return false;
  }
}
