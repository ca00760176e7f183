/** Bytes to text, whichever way an editor or spreadsheet saved them. */
import { isUtf8 } from "node:buffer";
import { CisternError, show } from "../../support/mod.ts";

/** What is assumed of text that is not Unicode. Digits are the same in all such code pages. */
export const LEGACY_ENCODING = "windows-1252";
const CHUNK_BYTES = 1 << 16;

/** Whether `bytes` begins with `start`, each character of which stands for one byte. */
export function startsWith(bytes: Uint8Array, start: string): boolean {
  return [...start].every((character, at) => bytes[at] === character.charCodeAt(0));
}

/** The encoding that a byte-order mark declares, else the one given, else the likeliest. */
export function detectEncoding(bytes: Uint8Array, given?: string): string {
  if (startsWith(bytes, "\xff\xfe\0\0") || startsWith(bytes, "\0\0\xfe\xff")) {
    throw new CisternError("the text is UTF-32, which is not supported. Save it as UTF-8.");
  }
  if (startsWith(bytes, "\xff\xfe")) return "utf-16le";
  if (startsWith(bytes, "\xfe\xff")) return "utf-16be";
  if (given !== undefined && !startsWith(bytes, "\xef\xbb\xbf")) return given;
  // Digits in UTF-16 have a zero in every other byte.
  const head = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  head.forEach((byte, at) => zeros[at % 2] += Number(byte === 0));
  if (zeros[1] > head.length / 4 && zeros[0] < zeros[1] / 8) return "utf-16le";
  if (zeros[0] > head.length / 4 && zeros[1] < zeros[0] / 8) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : LEGACY_ENCODING;
}

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw new CisternError(
      `encoding must be a name such as "utf-8", "windows-1251" or "shift_jis", got ${
        show(encoding)
      }`,
    );
  }
}

/** The text of a file, without its byte-order mark. */
export function decodeText(bytes: Uint8Array, encoding?: string): string {
  return decoderFor(detectEncoding(bytes, encoding)).decode(bytes);
}

/** The same text in pieces, so that a large file is never held twice. */
export function* decodeChunks(bytes: Uint8Array, encoding: string): Generator<string> {
  const decoder = decoderFor(encoding);
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    const end = at + CHUNK_BYTES;
    yield decoder.decode(bytes.subarray(at, end), { stream: end < bytes.length });
  }
}
