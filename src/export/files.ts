/** The files of each format: what prints them, and how they are told from a user's own. */
import { Buffer } from "node:buffer";
import { peek } from "../support/mod.ts";
import { checkValue, type Rule, satisfying } from "../support/options.ts";
import { VERSION } from "../version.ts";
import { cModel } from "./languages/c.ts";
import { rustModel } from "./languages/rust.ts";
import { typeScriptModel } from "./languages/typescript.ts";
import { arduinoSketch, cMain, typeScriptMain } from "./programs/assemble.ts";
import { type SourceJob, sourceText } from "./syntax.ts";

/** A language to export to, or the C as an Arduino library. */
export type ExportFormat = "ts" | "c" | "rust" | "arduino";

export const USUAL_FORMATS: ExportFormat[] = ["ts", "c", "rust"];
export const FORMATS: ExportFormat[] = [...USUAL_FORMATS, "arduino"];

export const PREFIX: Rule = satisfying(
  "a letter and then up to 30 letters, digits or underscores",
  (value) => typeof value === "string" && /^[a-z]\w{0,30}$/i.test(value),
);

/** What prints each file, by its path. */
type Printers = Record<string, (job: SourceJob) => string>;

/** A sketch sees every library's names, so the model's always have a prefix. */
function arduinoLibrary(prefix = "cistern"): Printers {
  const name = `${prefix[0].toUpperCase()}${prefix.slice(1)}Model`;
  const folder = `arduino/${name}`;
  return {
    [`${folder}/library.properties`]: ({ banner }) =>
      sourceText([
        `# ${banner[0]}`,
        `name=${name}`,
        `version=${VERSION}`,
        "author=Cistern",
        "maintainer=Cistern",
        "sentence=A trained model that needs no heap and no other library.",
        `paragraph=${banner[1]}`,
        "category=Data Processing",
        "url=",
        "architectures=*",
        `includes=${name}.h`,
      ]),
    [`${folder}/src/${name}.h`]: (job) => cModel({ ...job, prefix }),
    [`${folder}/examples/Readings/Readings.ino`]: (job) =>
      arduinoSketch({ ...job, prefix }, `${name}.h`),
  };
}

export function filePrinters(formats: readonly ExportFormat[], prefix?: string): Printers {
  const printers: Record<ExportFormat, Printers> = {
    ts: { "model.ts": typeScriptModel, "main.ts": typeScriptMain },
    c: { "model.h": cModel, "main.c": cMain },
    rust: { "model.rs": rustModel },
    arduino: arduinoLibrary(prefix),
  };
  return Object.assign({}, ...formats.map((format) => printers[format]));
}

export const fileNames = (formats: ExportFormat[], prefix?: string): string[] =>
  Object.keys(filePrinters(formats, checkValue("prefix", prefix, PREFIX.optional())));

/** Well above the size of Deno's runtime with the largest model. */
const MAX_PROGRAM_BYTES = 1e9;

/** Whether a source file starts with an export's banner. */
export async function isExportedSource(path: string): Promise<boolean> {
  return /^(\/\/|#) .*, exported by Cistern \d/.test(await peek(path));
}

/** Whether a compiled program holds the words of the edge program's self-test and `--info`. */
export async function isExportedProgram(path: string): Promise<boolean> {
  const info = await Deno.stat(path).catch(() => null);
  if (!info?.isFile || info.size > MAX_PROGRAM_BYTES) return false;
  const { buffer, byteOffset, length } = await Deno.readFile(path).catch(() => new Uint8Array());
  const bytes = Buffer.from(buffer, byteOffset, length);
  return ["--self-test", "s spread, over "].every((words) => bytes.includes(words));
}
