/** Tells an export's files from a user's of the same names, by their content. */
import { Buffer } from "node:buffer";
import { peek } from "../support/mod.ts";

/** Well above the size of Deno's runtime with the largest model. */
const MOST_PROGRAM_BYTES = 1e9;

/** Whether a source file starts with an export's banner. */
export async function isExportedSource(path: string): Promise<boolean> {
  return /^(\/\/|#) .*, exported by Cistern \d/.test(await peek(path));
}

/** Whether a compiled program holds the words of the edge program's self-test and `--info`. */
export async function isExportedProgram(path: string): Promise<boolean> {
  const info = await Deno.stat(path).catch(() => null);
  if (!info?.isFile || info.size > MOST_PROGRAM_BYTES) return false;
  const { buffer, byteOffset, length } = await Deno.readFile(path).catch(() => new Uint8Array());
  const bytes = Buffer.from(buffer, byteOffset, length);
  return ["--self-test", "s spread, over "].every((words) => bytes.includes(words));
}
