/** gzip, bzip2, xz and zip, for data and for snapshots. Sizes are checked before memory is taken. */
import { Buffer } from "node:buffer";
import { getBuiltinModule } from "node:process";
import { checkSize } from "../series/mod.ts";
import { CisternError, isGranted, show } from "../support/mod.ts";
import { bufferView, damaged, parsing } from "./formats/binary.ts";
import { startsWith } from "./text/lines.ts";

/** A way to pack bytes. All but zip are streams, which hold one file without a name. */
export type Archive = "gzip" | "zip" | "xz" | "bz2";
type Stream = Exclude<Archive, "zip">;

/** Gathers what is unpacked, piece by piece. It throws to stop a stream that goes on too long. */
export interface Sink {
  add(chunk: Uint8Array): void;
  bytes(): Uint8Array;
}

const MAGIC: Record<Archive, string[]> = {
  gzip: ["\x1f\x8b"],
  zip: ["PK\x03\x04", "PK\x05\x06"],
  xz: ["\xfd7zXZ"],
  bz2: [..."123456789"].map((level) => `BZh${level}`),
};
const CHUNK_BYTES = 1 << 18;
/** As zlib and 7-Zip say it, so that one test tells every archive that is cut short. */
const CUT_SHORT = "unexpected end of file";

/** The ways in which a zip packs a file. */
const [STORED, DEFLATE, BZIP2, LZMA] = [0, 8, 12, 14];
const UNREAD_METHODS: Record<number, string> = {
  9: "Deflate64",
  93: "Zstandard",
  95: "xz",
  98: "PPMd",
};
/** The record that ends a zip. */
const ZIP_END_BYTES = 22;
/** The library for LZMA holds each byte as a number. */
const MAX_LZMA_BYTES = 100e6;

/** The archive that bytes are, by how they start. */
export function detectArchive(bytes: Uint8Array): Archive | undefined {
  return (Object.keys(MAGIC) as Archive[])
    .find((archive) => MAGIC[archive].some((magic) => startsWith(bytes, magic)));
}

/** Packs bytes, always alike. `name` is that of the file in a zip. */
export async function pack(
  archive: Archive,
  bytes: Uint8Array<ArrayBuffer>,
  name: string,
): Promise<Uint8Array> {
  if (archive === "gzip") {
    const stream = new Blob([bytes]).stream().pipeThrough(new CompressionStream("gzip"));
    return await new Response(stream).bytes();
  }
  if (archive === "zip") {
    const { zipSync } = await import("../deps/fflate.ts");
    return zipSync({ [name]: bytes }, { mtime: new Date(1980, 0, 2) });
  }
  const { FS, run } = await sevenZip(bytes);
  run("a", archive === "xz" ? "-txz" : "-tbzip2", "archive.out", "input");
  return FS.readFile("archive.out");
}

/** Takes all that fits the limit on files. */
function limitedSink(): Sink {
  const chunks: Uint8Array[] = [];
  let size = 0;
  return {
    add(chunk) {
      checkSize("the content so far", size += chunk.length);
      chunks.push(chunk);
    },
    bytes: () => Buffer.concat(chunks),
  };
}

/** The content of a stream. */
export async function unpack(stream: Stream, bytes: Uint8Array, sink?: Sink): Promise<Uint8Array> {
  // The last four bytes give the size. Deflate cannot shrink anything much over a thousandfold.
  if (stream === "gzip" && !sink && bytes.length > 18) {
    const declared = Buffer.from(bytes.subarray(-4)).readUInt32LE();
    if (declared < 1100 * bytes.length) checkSize("unless it is cut short, its content", declared);
  }
  sink ??= limitedSink();
  try {
    await { gzip: gunzip, bz2: bunzip, xz: unxz }[stream](bytes, sink);
  } catch (error) {
    throw damaged(stream === "bz2" ? "bzip2" : stream, error);
  }
  return sink.bytes();
}

async function gunzip(bytes: Uint8Array, sink: Sink): Promise<void> {
  const { createGunzip } = getBuiltinModule("node:zlib");
  for await (const chunk of createGunzip({ chunkSize: CHUNK_BYTES }).end(bytes)) sink.add(chunk);
}

/** 7-Zip could do this too, but only with leave to read Deno's cache. */
async function bunzip(bytes: Uint8Array, sink: Sink): Promise<void> {
  // The library misses a cut between blocks. The end is a mark, a checksum and up to 7 bits.
  const end = BigInt(`0x0${Buffer.from(bytes.subarray(-11)).toString("hex")}`);
  const marks = Array.from(
    { length: 8 },
    (_, bits) => BigInt.asUintN(48, end >> BigInt(32 + bits)),
  );
  if (!marks.includes(0x177245385090n)) throw new Error(CUT_SHORT);
  const { Bunzip } = await import("../deps/unpackers.ts");
  const chunk = new Uint8Array(CHUNK_BYTES);
  let at = 0;
  const writeByte = (byte: number): void => {
    chunk[at] = byte;
    at = (at + 1) % CHUNK_BYTES;
    if (at === 0) sink.add(chunk.slice());
  };
  await parsing("bzip2", 10 * bytes.length, () => Bunzip.decode(bytes, { writeByte }, true));
  sink.add(chunk.subarray(0, at));
}

async function unxz(bytes: Uint8Array, sink: Sink): Promise<void> {
  const { FS, run } = await sevenZip(bytes);
  const stdout = FS.getStream(1);
  stdout.stream_ops = {
    ...stdout.stream_ops,
    write(_: unknown, memory: Int8Array, offset: number, length: number): number {
      sink.add(new Uint8Array(memory.buffer, offset, length).slice());
      return length;
    },
  };
  run("e", "-txz", "-so", "input");
}

/** The part of 7-Zip's module that is used; the package's own types leave some of it out. */
interface SevenZip {
  callMain(args: string[]): number;
  FS: {
    writeFile(path: string, bytes: Uint8Array): void;
    readFile(path: string): Uint8Array;
    getStream(descriptor: number): { stream_ops: object };
  };
}

/** Starts 7-Zip, which sees only a file system in memory, with these bytes as the file "input". */
async function sevenZip(
  input: Uint8Array,
): Promise<{ FS: SevenZip["FS"]; run(...args: string[]): void }> {
  if (!isGranted({ name: "read" })) {
    throw new CisternError(
      "xz, and writing bz2, need --allow-read, to load their library from Deno's cache. " +
        "gzip and zip need no permission.",
    );
  }
  const { startSevenZip } = await import("../deps/seven_zip.ts");
  const start = startSevenZip as unknown as (options: object) => Promise<SevenZip>;
  let complaints = "";
  const printErr = (line: string): string => complaints += line;
  const program = await start({ print: () => {}, printErr, stdin: () => null });
  program.FS.writeFile("input", input);
  const run = (...args: string[]): void => {
    // 7-Zip's status must not become the process's exit code.
    const { exitCode } = Deno;
    try {
      if (program.callMain(args) === 0) return;
    } catch (error) {
      if (error instanceof CisternError) throw error;
    } finally {
      Deno.exitCode = exitCode;
    }
    if (args[0] === "a") {
      throw new CisternError(`Cannot compress ${input.length} bytes with 7-Zip. Use gzip or zip.`);
    }
    throw new Error(/unexpected end/i.test(complaints) ? CUT_SHORT : "7-Zip cannot unpack it");
  };
  return { FS: program.FS, run };
}

/** A zip's LZMA has 4 bytes of version and 5 of settings, and lacks the size that follows those. */
async function unpackLzma(packed: Buffer, size: number): Promise<Uint8Array> {
  checkSize("a file that is packed with LZMA", size, MAX_LZMA_BYTES, 10);
  const { unlzma } = await import("../deps/unpackers.ts");
  // The library would try to fill the huge tables that other settings ask for.
  const [lc, lp] = [packed[4] % 9, Math.floor(packed[4] / 9) % 5];
  if (packed[4] >= 225 || lc + lp > 8) throw new Error("the settings of LZMA are impossible");
  const header = Buffer.alloc(13);
  header[0] = packed[4];
  header.writeUInt32LE(Math.min(packed.readUInt32LE(5), Math.max(size, 4096)), 1);
  header.writeUInt32LE(size, 5);
  return await parsing("zip", size, () => unlzma(Buffer.concat([header, packed.subarray(9)])));
}

/** What a zip's directory says of a file. */
export interface ZipEntry {
  name: string;
  compression: number;
  size: number;
  originalSize: number;
}

/** Whether an entry is a file, and no folder or note of macOS's. */
export const isZippedFile = ({ name }: ZipEntry): boolean => !/\/$|^__MACOSX/.test(name);

/** The entries of a zip, without unpacking them. */
export async function zipEntries(bytes: Uint8Array): Promise<ZipEntry[]> {
  const { unzipSync } = await import("../deps/fflate.ts");
  const entries: ZipEntry[] = [];
  // A damaged directory may claim billions of entries, each of which takes 46 bytes at least.
  const filter = (entry: ZipEntry): boolean => {
    if (entries.push(entry) > bytes.length / 46) throw new Error("its directory is too long");
    return false;
  };
  try {
    unzipSync(bytes, { filter });
  } catch (error) {
    const zip = bufferView(bytes);
    const end = zip.lastIndexOf("PK\x05\x06");
    throw damaged("zip", end < 0 || end + ZIP_END_BYTES > zip.length ? CUT_SHORT : error);
  }
  return entries;
}

/** The content of those files. fflate ignores checksums and passwords, and knows only Deflate. */
export async function unzip(
  bytes: Uint8Array,
  entries: ZipEntry[],
): Promise<[string, Uint8Array][]> {
  const { unzipSync } = await import("../deps/fflate.ts");
  const zip = bufferView(bytes);
  checkSize("its content", entries.reduce((sum, { originalSize }) => sum + originalSize, 0));
  try {
    let at = zip.length;
    const records = entries.map(() => at = zip.lastIndexOf("PK\x01\x02", at - 1, "latin1"))
      .reverse();
    if (records.some((record) => zip.readUInt16LE(record + 8) & 1)) {
      throw new CisternError("it is a zip with a password. Unpack it.");
    }
    const inflated = unzipSync(bytes, {
      filter: ({ compression }) => compression === STORED || compression === DEFLATE,
    });
    const files: [string, Uint8Array][] = [];
    for (const [index, { name, compression, size, originalSize }] of entries.entries()) {
      if (!isZippedFile(entries[index])) continue;
      let file: Uint8Array = inflated[name];
      if (compression === BZIP2 || compression === LZMA) {
        const local = zip.readUInt32LE(records[index] + 42);
        const from = local + 30 + zip.readUInt16LE(local + 26) + zip.readUInt16LE(local + 28);
        const packed = zip.subarray(from, from + size);
        file =
          await (compression === BZIP2 ? unpack("bz2", packed) : unpackLzma(packed, originalSize));
      } else if (compression !== STORED && compression !== DEFLATE) {
        const method = UNREAD_METHODS[compression] ?? `method ${compression}`;
        throw new CisternError(`it is a zip packed with ${method}, which is not read. Unpack it.`);
      }
      const { crc32 } = getBuiltinModule("node:zlib");
      if (crc32(file) !== zip.readUInt32LE(records[index] + 16)) {
        throw new Error(`the checksum of ${show(name)} is wrong`);
      }
      files.push([name, file]);
    }
    return files;
  } catch (error) {
    throw damaged("zip", error);
  }
}
