/** The wrappers that a snapshot may have. */
import { extname } from "node:path";
import {
  type Archive,
  DamagedFile,
  detectArchive,
  isZippedFile,
  pack,
  unpack,
  unzip,
  zipEntries,
} from "../io/mod.ts";
import type { Compression } from "../models/mod.ts";
import { CisternError } from "../support/mod.ts";
import { Collector, hasSignature } from "./container.ts";
import { checkSize, corrupt, foreign, truncated } from "./faults.ts";

const EXTENSIONS: Record<Archive, string> = { gzip: ".gz", zip: ".zip", xz: ".xz", bz2: ".bz2" };

export const COMPRESSIONS = ["none", ...Object.keys(EXTENSIONS)] as Compression[];

/** Extensions that promise a compression which Cistern does not write. */
const UNSUPPORTED = [".zst", ".zstd", ".lz4", ".lzma", ".br", ".7z", ".tar", ".tgz"];

/** The compression that a file's name asks for. */
export function compressionOf(path: string): Compression {
  const extension = extname(path).toLowerCase();
  if (UNSUPPORTED.includes(extension)) {
    const known = Object.values(EXTENSIONS).join(", ");
    throw new CisternError(`Cannot save ${path}: ${extension} is not supported. Use ${known}.`);
  }
  return COMPRESSIONS.find((name) => name !== "none" && EXTENSIONS[name] === extension) ?? "none";
}

export async function compress(
  bytes: Uint8Array<ArrayBuffer>,
  compression: Compression,
): Promise<Uint8Array> {
  return compression === "none" ? bytes : await pack(compression, bytes, "model.safetensors");
}

/** The bytes of an empty bzip2 stream; the other wrappers are longer. */
const MIN_WRAPPER_BYTES = 14;

/** Removes the wrapper, if the content shows one. */
export async function decompress(bytes: Uint8Array): Promise<Uint8Array> {
  // A plain file starts with its header's length, which may spell a magic number by chance.
  const archive = hasSignature(bytes) ? undefined : detectArchive(bytes);
  if (!archive) return bytes;
  if (bytes.length < MIN_WRAPPER_BYTES) throw truncated(`it has only ${bytes.length} bytes`);
  try {
    return await (archive === "zip" ? onlyFile(bytes) : unpack(archive, bytes, new Collector()));
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
    const what = `its ${error.format} ${archive === "zip" ? "archive" : "stream"}`;
    if (/unexpected end/i.test(error.reason)) throw truncated(`${what} ends early`);
    throw corrupt(`${what} is damaged (${error.reason})`);
  }
}

async function onlyFile(zip: Uint8Array): Promise<Uint8Array> {
  const entries = await zipEntries(zip);
  const { length } = entries.filter(isZippedFile);
  if (length !== 1) {
    throw foreign(`it is a zip archive ${length ? "of several files" : "without a file"}`);
  }
  checkSize(entries.reduce((sum, { originalSize }) => sum + originalSize, 0));
  const [[, content]] = await unzip(zip, entries).catch((error) => {
    // What is left are a password and a method that is not read.
    throw error instanceof DamagedFile ? error : foreign(error.message.replace(/\.$/, ""));
  });
  return content;
}
