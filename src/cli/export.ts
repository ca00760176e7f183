/** `deno task export`: a snapshot as source code and programs. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  type Build,
  build,
  cBuild,
  denoBuild,
  type ExportFormat,
  exportModel,
  FILE_NAMES,
  FORMATS,
  PRECISIONS,
  resolveTarget,
  TARGETS,
} from "../export/mod.ts";
import { ESN, isNamed, type Model } from "../models/mod.ts";
import { readSeries, type Series } from "../series/mod.ts";
import { load } from "../snapshot/mod.ts";
import { checkChoice, CisternError, formatBytes, warn, writeAtomically } from "../support/mod.ts";
import { simulate } from "../systems/mod.ts";
import { callerPath, parseFlags } from "./command.ts";

const DEFAULT_OUT = "out/export";
const OUTPUTS = [...FILE_NAMES, "model", "model.exe", "model_c", "model_c.exe"];

export const usage: string = `Usage: deno task export [SNAPSHOT] [options]

Turns a saved model into source code that depends on nothing, and compiles it.
Without SNAPSHOT, it exports a small model of the Lorenz system.

  --out DIR        where to write (default ${DEFAULT_OUT})
  --format LIST    any of ${FORMATS.join(",")} (default all)
  --precision P    ${PRECISIONS.join(", ")} (default auto: f32 where that is accurate)
  --data FILE      input rows to measure the error on (default: the model's own forecast)
  --target T       what to compile for (default this machine):
                   ${TARGETS.join(`\n${" ".repeat(19)}`)}
  --cc COMMAND     also build the C program, such as --cc "arm-linux-gnueabihf-gcc -static"
  --no-compile     do not run deno compile`;

const FLAGS = {
  out: { type: "string", default: DEFAULT_OUT },
  format: { type: "string", default: FORMATS.join(",") },
  precision: { type: "string", default: "auto" },
  data: { type: "string" },
  target: { type: "string" },
  cc: { type: "string" },
  "no-compile": { type: "boolean", default: false },
} as const;

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [snapshot] } = parseFlags(args, FLAGS);
  const formats = values.format.split(",")
    .map((name) => checkChoice("--format", name.trim(), FORMATS));
  const precision = checkChoice("--precision", values.precision, PRECISIONS);
  const { deno, c } = buildsFor(formats, values);
  const folder = callerPath(values.out);

  const model = snapshot === undefined ? await exampleModel() : await load(callerPath(snapshot));
  const data = values.data === undefined ? undefined : await readRows(values.data, model);
  const { files, report } = exportModel(model, { formats, precision, data });
  const earlier = OUTPUTS.filter((name) => existsSync(join(folder, name)));
  for (const [name, text] of Object.entries(files)) await writeAtomically(join(folder, name), text);
  console.log(report.summary);
  console.log(`wrote:     ${Object.keys(files).join(", ")} in ${folder}`);
  for (const warning of report.warnings) warn(warning);

  const fresh = Object.keys(files);
  let failed = false;
  for (const recipe of [c, values["no-compile"] ? undefined : deno]) {
    if (!recipe) continue;
    if (await tryBuild(recipe, files, folder)) fresh.push(recipe.output);
    else failed = true;
  }
  if (deno && values["no-compile"]) console.log(`To compile it:\n${instructions(deno, folder)}`);
  for (const name of earlier.filter((name) => !fresh.includes(name))) {
    warn(`${join(folder, name)} is left from an earlier export.`);
  }
  return failed ? 1 : 0;
}

function buildsFor(
  formats: ExportFormat[],
  flags: { target?: string; cc?: string },
): { deno?: Build; c?: Build } {
  const target = flags.target === undefined ? undefined : resolveTarget(flags.target);
  if (flags.cc !== undefined && !formats.includes("c")) {
    throw new CisternError("--cc builds main.c, so --format must include c");
  }
  if (target && flags.cc === undefined && !formats.includes("ts")) {
    throw new CisternError("--target has nothing to compile: add ts to --format, or give --cc");
  }
  return {
    deno: formats.includes("ts") ? denoBuild(target) : undefined,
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
  console.log("No snapshot was given, so this is a small model of the Lorenz system.");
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
): Promise<boolean> {
  const path = join(folder, recipe.output);
  try {
    const { bytes, platform, tested } = await build(recipe, files, folder);
    const check = tested ? "self-test passed" : "run its --self-test there";
    console.log(`built:     ${path} for ${platform}, ${formatBytes(bytes)}; ${check}`);
    return true;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    console.error(`error: ${error.message}`);
    console.error(`The sources are kept. To compile them:\n${instructions(recipe, folder)}`);
    return false;
  }
}
