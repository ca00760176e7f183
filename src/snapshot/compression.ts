/** The wrappers that a snapshot may have. */
import { Buffer } from "node:buffer";
import { extname } from "node:path";
import type { Compression } from "../models/mod.ts";
import { CisternError, messageOf } from "../support/mod.ts";
import { Collector, hasSignature } from "./container.ts";
import { checkSize, corrupt, foreign, SnapshotFault, truncated } from "./faults.ts";

export type { Compression };

type Bytes = Uint8Array<ArrayBuffer>;

interface Codec {
  extension: string;
  magic: number[];
  pack(bytes: Bytes): Promise<Uint8Array>;
  unpack(bytes: Uint8Array): Promise<Uint8Array>;
}

function sevenZipCodec(type: "xz" | "bzip2"): Pick<Codec, "pack" | "unpack"> {
  return {
    pack: async (bytes) => (await import("./seven_zip.ts")).pack(type, bytes),
    unpack: async (bytes) => (await import("./seven_zip.ts")).unpack(type, bytes),
  };
}

const CODECS: Record<Exclude<Compression, "none">, Codec> = {
  gzip: { extension: ".gz", magic: [0x1f, 0x8b, 0x08], pack: gzip, unpack: gunzip },
  zip: { extension: ".zip", magic: [0x50, 0x4b, 0x03, 0x04], pack: zip, unpack: unzip },
  xz: { extension: ".xz", magic: [0xfd, 0x37, 0x7a, 0x58, 0x5a], ...sevenZipCodec("xz") },
  bz2: { extension: ".bz2", magic: [0x42, 0x5a, 0x68], ...sevenZipCodec("bzip2") },
};

export const COMPRESSIONS = ["none", ...Object.keys(CODECS)] as Compression[];

/** Extensions that promise a compression which Cistern does not write. */
const UNSUPPORTED = [".zst", ".zstd", ".lz4", ".lzma", ".br", ".7z", ".tar", ".tgz"];

/** The compression that a file's name asks for. */
export function compressionOf(path: string): Compression {
  const extension = extname(path).toLowerCase();
  if (UNSUPPORTED.includes(extension)) {
    const known = Object.values(CODECS).map((codec) => codec.extension).join(", ");
    throw new CisternError(`Cannot save ${path}: ${extension} is not supported. Use ${known}.`);
  }
  return COMPRESSIONS.find((name) => name !== "none" && CODECS[name].extension === extension) ??
    "none";
}

export async function compress(bytes: Bytes, compression: Compression): Promise<Uint8Array> {
  return compression === "none" ? bytes : await CODECS[compression].pack(bytes);
}

/** The bytes of an empty bzip2 stream; the other wrappers are longer. */
const SHORTEST_WRAPPER = 14;

/** Removes the wrapper, if the content shows one. */
export async function decompress(bytes: Uint8Array): Promise<Uint8Array> {
  // A plain file starts with its header's length, which may spell a magic number by chance.
  if (hasSignature(bytes)) return bytes;
  const codec = Object.values(CODECS)
    .find(({ magic }) => magic.every((byte, at) => bytes[at] === byte));
  if (!codec) return bytes;
  if (bytes.length < SHORTEST_WRAPPER) throw truncated(`it has only ${bytes.length} bytes`);
  return await codec.unpack(bytes);
}

function gzip(bytes: Bytes): Promise<Uint8Array> {
  return new Response(new Blob([bytes]).stream().pipeThrough(new CompressionStream("gzip")))
    .bytes();
}

async function gunzip(bytes: Uint8Array): Promise<Uint8Array> {
  const { createGunzip } = await import("node:zlib");
  const collector = new Collector();
  try {
    for await (const chunk of createGunzip().end(bytes)) collector.add(chunk);
  } catch (error) {
    if (error instanceof SnapshotFault) throw error;
    if (/unexpected end/i.test(messageOf(error))) throw truncated("its gzip stream ends early");
    throw corrupt(`its gzip stream is damaged (${messageOf(error)})`);
  }
  return collector.bytes();
}

async function zip(bytes: Bytes): Promise<Uint8Array> {
  const { zipSync } = await import("../deps/fflate.ts");
  // A fixed date makes equal models give equal files.
  return zipSync({ "model.safetensors": bytes }, { mtime: new Date(1980, 0, 2) });
}

const ZIP_END_RECORD = "PK\x05\x06";
const ZIP_END_BYTES = 22;

async function unzip(bytes: Uint8Array): Promise<Uint8Array> {
  const { unzipSync } = await import("../deps/fflate.ts");
  let files = 0;
  const filter = ({ name, originalSize }: { name: string; originalSize: number }): boolean => {
    if (name.endsWith("/") || name.startsWith("__MACOSX/")) return false;
    if (++files > 1) throw foreign("it is a zip archive of several files");
    // fflate has already refused a size that the compressed bytes cannot expand to.
    checkSize(originalSize);
    return true;
  };
  try {
    const [content] = Object.values(unzipSync(bytes, { filter }));
    if (!content) throw foreign("it is a zip archive without a file");
    return content;
  } catch (error) {
    if (error instanceof SnapshotFault) throw error;
    const end = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
      .lastIndexOf(ZIP_END_RECORD);
    if (end < 0 || end + ZIP_END_BYTES > bytes.length) {
      throw truncated("its zip directory is missing");
    }
    throw corrupt(`its zip archive is damaged (${messageOf(error)})`);
  }
}
