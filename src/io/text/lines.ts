/**
 * Bytes as text, lines and fields, whichever way an editor or spreadsheet saved them. CSV libraries
 * want the delimiter and the first row of data in advance, and do not split on runs of spaces; here
 * both are found from the lines.
 */
import { isUtf8 } from "node:buffer";
import { checkSize, isMissing } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";

/** A line, or several when a quoted field runs over them. */
export interface Line {
  /** From 1, as an editor counts. */
  number: number;
  text: string;
  /** Set where the file stops in this line, without a line end. */
  unended?: boolean;
}

/** A line as the subject of a warning. */
export const quoteLine = ({ number, text }: Line): string => `line ${number}, ${show(text)},`;

/** The delimiter of a file that has one column. */
export const NO_DELIMITER = "";

const LINE_END = /\r\n|[\r\n\x85\u2028\u2029]/;
const MAX_LINE_LENGTH = 20e6;
const MAX_LINES_IN_A_FIELD = 100;
const QUOTED = '"([^"]*(?:""[^"]*)*)"';
const CLOSED_FIELD = new RegExp(`(?<=^|[,;|\\s])${QUOTED}(?!")`, "g");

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
    const names = '"utf-8", "windows-1251" or "shift_jis"';
    throw new CisternError(`encoding must be a name such as ${names}, got ${show(encoding)}`);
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

/** The lines of a file, many at a time. It returns what follows the last line end. */
export function* lineBatches(bytes: Uint8Array, encoding: string): Generator<string[], string> {
  let [rest, afterReturn] = ["", false];
  for (const chunk of decodeChunks(bytes, encoding)) {
    const lines = (afterReturn && chunk[0] === "\n" ? chunk.slice(1) : chunk).split(LINE_END);
    afterReturn = chunk.endsWith("\r");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    checkSize("one line", rest.length, MAX_LINE_LENGTH, 20);
    yield lines;
  }
  // DOS programs end a file with Ctrl-Z.
  return rest.replace("\x1a", "");
}

/** Whether a line is a comment, or a rule drawn across a table. */
export function isComment(text: string): boolean {
  if (!/^\s*[-#%!@/=+|_*:]/.test(text)) return false;
  if (/^[-=+|_*:\s]+$/.test(text)) return /-{4}|={3}|_{3}|\|[ :]?---/.test(text);
  // A spreadsheet's #N/A is a cell.
  if (/^\s*#\w/.test(text) && isMissing(text.trim().split(/[,;|\s]/, 1)[0])) return false;
  return /^\s*(?:[#%!@]|\/\/)/.test(text) && !/^#{3,}[,;\t]-?\d/.test(text);
}

/** Whether a quoted field is still open at the end of a text. */
export function endsInsideQuotes(text: string): boolean {
  return text.includes('"') && /(?:^|[,;|\t]) ?"/.test(text.replace(CLOSED_FIELD, ""));
}

/** The lines after the first `skip`. */
export function* linesOf(bytes: Uint8Array, encoding: string, skip = 0): Generator<Line> {
  let number = 0;
  let open: Line | undefined;
  const batches = lineBatches(bytes, encoding);
  reading: for (let ended = false; !ended;) {
    const { done, value } = batches.next();
    ended = done === true;
    for (const text of done ? [value] : value) {
      if (++number <= skip) continue;
      const line: Line = open ? { ...open, text: `${open.text}\n${text}` } : { number, text };
      if (done && !open) return yield { ...line, unended: true };
      open = endsInsideQuotes(line.text) && !isComment(line.text) ? line : undefined;
      if (!open) yield line;
      else if (number - open.number > MAX_LINES_IN_A_FIELD) break reading;
    }
  }
  if (open) throw new CisternError(`line ${open.number} opens a quote that is not closed.`);
}

const fieldPatterns = new Map<string, RegExp>();

function fieldPattern(delimiter: string): RegExp {
  const mark = delimiter && `\\u{${delimiter.codePointAt(0)!.toString(16)}}`;
  const source = delimiter === " "
    ? `(?:${QUOTED}|([^ \\t]*))([ \\t]+|$)`
    : `(?: *${QUOTED} *|([^${mark}]*))([${mark}]|$)`;
  return new RegExp(source, "uy");
}

/** What `split` gives, but faster on short lines. */
function cutAt(text: string, delimiter: string): string[] {
  const fields = [];
  let from = 0;
  for (let to; (to = text.indexOf(delimiter, from)) >= 0; from = to + delimiter.length) {
    fields.push(text.slice(from, to));
  }
  fields.push(text.slice(from));
  return fields;
}

/** The fields of a line, unquoted but not trimmed. `" "` stands for any run of spaces and tabs. */
export function splitFields(line: string, delimiter: string): string[] {
  const quoted = line.includes('"');
  const remark = !quoted && line.includes("# ") ? line.search(/(?<=\d)\s+# /) : -1;
  let text = remark < 0 ? line : line.slice(0, remark);
  if (delimiter === " ") text = text.trim();
  if (!quoted && delimiter === " ") return text.split(/[ \t]+/);
  if (!quoted) return delimiter ? cutAt(text, delimiter) : [text];
  const pattern = fieldPatterns.getOrInsertComputed(delimiter, fieldPattern);
  const fields = [];
  for (pattern.lastIndex = 0;;) {
    const [, inside, bare, end] = pattern.exec(text)!;
    fields.push(inside?.replaceAll('""', '"') ?? bare);
    if (!end) return fields;
  }
}

/** The number that is most common; the larger one of a tie. */
export function commonest(numbers: number[]): number {
  const groups = [...Map.groupBy(numbers, (each) => each)];
  return groups.sort(([a, as], [b, bs]) => bs.length - as.length || b - a)[0]?.[0] ?? 0;
}
