/** gzip and zip, with sizes checked before the memory is taken. */
import { Buffer } from "node:buffer";
import { crc32, createGunzip } from "node:zlib";
import { CisternError, messageOf, show } from "../../support/mod.ts";
import { checkSize } from "../limits.ts";

/** The end of a sentence that starts "it is". */
export const SPREADSHEET = "a spreadsheet. Save the sheet as CSV";

/** The content of a gzip file. */
export async function gunzip(bytes: Uint8Array): Promise<Uint8Array> {
  // The last four bytes give the size. Deflate cannot shrink anything much over a thousandfold.
  const declared = bytes.length > 18 ? Buffer.from(bytes.subarray(-4)).readUInt32LE() : 0;
  if (declared < 1100 * bytes.length) checkSize("unless it is cut short, its content", declared);
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of createGunzip({ chunkSize: 1 << 18 }).end(bytes)) {
      checkSize("the content so far", size += chunk.length);
      chunks.push(chunk);
    }
  } catch (error) {
    if (error instanceof CisternError) throw error;
    throw new CisternError(`its gzip data is damaged or cut short (${messageOf(error)}).`);
  }
  return Buffer.concat(chunks);
}

/** The checksums of the `count` entries of the directory at a zip's end. fflate ignores them. */
function checksums(bytes: Uint8Array, count: number): Set<number> {
  const zip = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = zip.length;
  return new Set(Array.from({ length: count }, () => {
    at = zip.lastIndexOf("PK\x01\x02", at - 1, "latin1");
    return zip.readUInt32LE(at + 16);
  }));
}

/** The files in a zip, by name. */
export async function unzip(bytes: Uint8Array): Promise<[string, Uint8Array][]> {
  const { unzipSync } = await import("../../deps/fflate.ts");
  let [size, count] = [0, 0];
  try {
    unzipSync(bytes, {
      filter({ name, originalSize }): boolean {
        if (/^(?:xl\/|content\.xml$)/.test(name)) throw new CisternError(`it is ${SPREADSHEET}.`);
        [size, count] = [size + originalSize, count + 1];
        return false;
      },
    });
    checkSize("its content", size);
    const files = Object.entries(
      unzipSync(bytes, { filter: ({ name }) => !/\/$|^__MACOSX/.test(name) }),
    );
    const sums = checksums(bytes, count);
    const damaged = files.find(([, file]) => !sums.has(crc32(file)));
    if (damaged) throw new Error(`the checksum of ${show(damaged[0])} is wrong`);
    return files;
  } catch (error) {
    if (error instanceof CisternError) throw error;
    throw new CisternError(`its zip data is damaged or cut short (${messageOf(error)}).`);
  }
}
