/** gzip, bzip2 and zip, with sizes checked before the memory is taken. */
import { Buffer } from "node:buffer";
import { getBuiltinModule } from "node:process";
import { CisternError, show } from "../../support/mod.ts";
import { checkSize } from "../../series/mod.ts";
import { damaged, loadLibrary, parsing } from "./foreign.ts";

/** The ways in which a zip packs a file. */
const [STORED, DEFLATE, BZIP2, LZMA] = [0, 8, 12, 14];
const UNREAD_METHODS: Record<number, string> = {
  9: "Deflate64",
  93: "Zstandard",
  95: "xz",
  98: "PPMd",
};
/** The library for LZMA holds each byte as a number. */
const MOST_LZMA_BYTES = 100e6;

/** The content of a gzip file. */
export async function gunzip(bytes: Uint8Array): Promise<Uint8Array> {
  // The last four bytes give the size. Deflate cannot shrink anything much over a thousandfold.
  const declared = bytes.length > 18 ? Buffer.from(bytes.subarray(-4)).readUInt32LE() : 0;
  if (declared < 1100 * bytes.length) checkSize("unless it is cut short, its content", declared);
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    const { createGunzip } = getBuiltinModule("node:zlib");
    for await (const chunk of createGunzip({ chunkSize: 1 << 18 }).end(bytes)) {
      checkSize("the content so far", size += chunk.length);
      chunks.push(chunk);
    }
  } catch (error) {
    throw damaged("gzip", error);
  }
  return Buffer.concat(chunks);
}

/** The content of a bzip2 file. */
export async function bunzip(bytes: Uint8Array): Promise<Uint8Array> {
  const { Bunzip } = await loadLibrary("unpackers");
  const chunks = [new Uint8Array(1 << 18)];
  let [size, at] = [0, 0];
  const writeByte = (byte: number): void => {
    if (at === chunks[0].length) {
      checkSize("the content so far", size);
      chunks.push(new Uint8Array(at));
      at = 0;
    }
    chunks[chunks.length - 1][at++] = byte;
    size++;
  };
  await parsing("bzip2", 10 * bytes.length, () => Bunzip.decode(bytes, { writeByte }, true));
  return Buffer.concat(chunks, size);
}

/** A zip's LZMA has 4 bytes of version and 5 of settings, and lacks the size that follows those. */
async function unpackLzma(packed: Buffer, size: number): Promise<Uint8Array> {
  checkSize("a file that is packed with LZMA", size, MOST_LZMA_BYTES, 10);
  const { unlzma } = await loadLibrary("unpackers");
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

/** The files in a zip, without unpacking them. */
export async function zipEntries(bytes: Uint8Array): Promise<ZipEntry[]> {
  const { unzipSync } = await import("../../deps/fflate.ts");
  const entries: ZipEntry[] = [];
  // A damaged directory may claim billions of entries, each of which takes 46 bytes at least.
  const filter = (entry: ZipEntry): boolean => {
    if (entries.push(entry) > bytes.length / 46) throw new Error("its directory is too long");
    return false;
  };
  try {
    unzipSync(bytes, { filter });
  } catch (error) {
    throw damaged("zip", error);
  }
  return entries;
}

/** The content of those files. fflate ignores checksums and passwords, and knows only Deflate. */
export async function unzip(
  bytes: Uint8Array,
  entries: ZipEntry[],
): Promise<[string, Uint8Array][]> {
  const { unzipSync } = await import("../../deps/fflate.ts");
  const zip = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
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
      if (/\/$|^__MACOSX/.test(name)) continue;
      let file: Uint8Array = inflated[name];
      if (compression === BZIP2 || compression === LZMA) {
        const local = zip.readUInt32LE(records[index] + 42);
        const from = local + 30 + zip.readUInt16LE(local + 26) + zip.readUInt16LE(local + 28);
        const packed = zip.subarray(from, from + size);
        file = await (compression === BZIP2 ? bunzip(packed) : unpackLzma(packed, originalSize));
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
