/** Where the readers get their bytes. */
import { fileURLToPath } from "node:url";
import { CisternError, messageOf, show } from "../../support/mod.ts";
import { checkSize, type FrameLike, isFrame } from "../../series/mod.ts";

const READ_BYTES = 1 << 22;

/** What is read: a path, a `file:` URL, a file's bytes or a Polars frame. */
export type DataSource = string | URL | Uint8Array | FrameLike;

/** What messages call a source. */
export function sourceName(source: unknown): string {
  if (source instanceof Uint8Array) return "the data";
  if (isFrame(source)) return "the frame";
  if (typeof source === "string" || source instanceof URL) return String(source);
  throw new CisternError(
    `The file to read must be a path, a URL, bytes or a frame, got ${show(source)}`,
  );
}

/** `Deno.readFile` holds a file twice at its peak. */
async function readSized(path: string | URL, size: number): Promise<Uint8Array> {
  using file = await Deno.open(path);
  const bytes = new Uint8Array(size);
  let done = 0;
  while (done < size) {
    const count = await file.read(bytes.subarray(done, done + READ_BYTES));
    if (count === null) break;
    done += count;
  }
  return bytes.subarray(0, done);
}

/** The bytes of a local file. */
export async function readBytes(source: string | URL): Promise<Uint8Array> {
  if (/^(?:https?|ftp|s3):\/\//.test(String(source))) {
    throw new CisternError(
      "only local files are read. Download it, and pass the path or the bytes.",
    );
  }
  try {
    const path = /^file:\/\//.test(String(source)) ? fileURLToPath(source) : source;
    const { size, isDirectory, isFile } = await Deno.stat(path);
    if (isDirectory) throw new CisternError("it is a folder.");
    checkSize("the file", size);
    return isFile && size > 0 ? await readSized(path, size) : await Deno.readFile(path);
  } catch (error) {
    if (error instanceof CisternError || error instanceof Deno.errors.NotCapable) throw error;
    const absent = error instanceof Deno.errors.NotFound;
    throw new CisternError(absent ? "there is no such file." : messageOf(error), { cause: error });
  }
}
