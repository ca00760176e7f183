/** Gets a file's bytes, unpacks them, and tells its format by content. */
import { fileURLToPath } from "node:url";
import { CisternError, messageOf, show } from "../../support/mod.ts";
import { decodeChunks, decodeText, detectEncoding, startsWith } from "../decode.ts";
import { checkSize, MAX_JSON_BYTES } from "../limits.ts";
import type { ReadOptions } from "../read_options.ts";
import type { RawTable } from "../table/raw.ts";
import { gunzip, SPREADSHEET, unzip } from "./archives.ts";
import { readFrame } from "./frame.ts";
import { looksLikeJson, readJson } from "./json.ts";
import { NPY_MAGIC, readArrays } from "./npy.ts";
import { readText } from "./text.ts";

const REPACK = "Unpack it, or use gzip";
/** Formats that are not read, by how they start. */
const FOREIGN = {
  "\xd0\xcf\x11\xe0": SPREADSHEET,
  "\x89HDF": "HDF5 or NetCDF. Save the array as .npy or CSV",
  "CDF\x01": "NetCDF. Save the array as .npy or CSV",
  "CDF\x02": "NetCDF. Save the array as .npy or CSV",
  "MATLAB 5.0": "a MATLAB file. Save the matrix with writematrix",
  "MATLAB 7.3": "a MATLAB file. Save the matrix with writematrix",
  "\x80\x04\x95": "a Python pickle. Save the array as .npy",
  "\x80\x05\x95": "a Python pickle. Save the array as .npy",
  "\xfd7zXZ": `compressed with xz. ${REPACK}`,
  "BZh9": `compressed with bzip2. ${REPACK}`,
  "\x28\xb5\x2f\xfd": `compressed with Zstandard. ${REPACK}`,
  "version https://git-lfs": "a Git LFS pointer. Run git lfs pull",
};
const TEXT_OPTIONS = ["delimiter", "header", "skipRows"] as const;
const MOST_LAYERS = 3;
const READ_BYTES = 1 << 22;

/** What messages call a source. */
export function sourceName(source: unknown): string {
  if (source instanceof Uint8Array) return "the data";
  if (typeof source === "string" || source instanceof URL) return String(source);
  throw new CisternError(`The file to read must be a path, a URL or bytes, got ${show(source)}`);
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

async function readBytes(source: string | URL): Promise<Uint8Array> {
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

function refuseOptions(
  options: ReadOptions,
  format: string,
  names: readonly (keyof ReadOptions)[],
): void {
  const given = names.find((name) => options[name] !== undefined);
  if (given) throw new CisternError(`it is ${format}, to which ${given} does not apply.`);
}

function parseText(bytes: Uint8Array, options: ReadOptions): Promise<RawTable> | RawTable {
  const encoding = detectEncoding(bytes, options.encoding);
  const [head = ""] = decodeChunks(bytes, encoding);
  if (head.includes("\0")) {
    throw new CisternError(
      "it has zero bytes in it: it is damaged, or a binary format that is not read.",
    );
  }
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(head)) {
    throw new CisternError("it is HTML or XML, not a table.");
  }
  if (!looksLikeJson(head) || TEXT_OPTIONS.some((name) => options[name] !== undefined)) {
    refuseOptions(options, "a text table", ["array"]);
    return readText(bytes, encoding, options);
  }
  checkSize("the JSON", bytes.length, MAX_JSON_BYTES, 10);
  return readJson(decodeText(bytes, encoding), options);
}

async function parse(bytes: Uint8Array, options: ReadOptions, layers = 0): Promise<RawTable> {
  const is = (magic: string): boolean => startsWith(bytes, magic);
  const binary = (format: string, ...more: (keyof ReadOptions)[]): void =>
    refuseOptions(options, format, [...TEXT_OPTIONS, "encoding", ...more]);
  if (bytes.length === 0) throw new CisternError("it is empty.");
  if (layers > MOST_LAYERS) throw new CisternError("it is an archive within archives.");
  if (is("\x1f\x8b")) return await parse(await gunzip(bytes), options, layers + 1);
  if (is("PK\x03\x04") || is("PK\x05\x06")) {
    const files = await unzip(bytes);
    if (files.length && files.every(([name]) => name.endsWith(".npy"))) {
      binary("an .npz file", "decimal");
      return readArrays(new Map(files.map(([name, file]) => [name.slice(0, -4), file])), options);
    }
    if (files.length === 1) return await parse(files[0][1], options, layers + 1);
    throw new CisternError(`it is a zip of ${show(files.map(([name]) => name))}. Unpack one.`);
  }
  if (is(NPY_MAGIC)) {
    binary("an .npy file", "decimal", "array");
    return readArrays(new Map([["", bytes]]), options);
  }
  const frame = is("PAR1\x15")
    ? "Parquet"
    : is("ARROW1\0")
    ? "Arrow"
    : is("\xff\xff\xff\xff") && "Arrow stream";
  if (frame) {
    binary(frame, "array");
    return await readFrame(bytes, frame, options);
  }
  const foreign = Object.entries(FOREIGN).find(([magic]) => is(magic));
  if (foreign) throw new CisternError(`it is ${foreign[1]}.`);
  return await parseText(bytes, options);
}

/** The cells of a file in any format that is read. */
export async function openTable(
  source: string | URL | Uint8Array,
  options: ReadOptions,
): Promise<RawTable> {
  return await parse(source instanceof Uint8Array ? source : await readBytes(source), options);
}
