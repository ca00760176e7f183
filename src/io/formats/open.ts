/** Gets a file's bytes, unpacks them, and tells the format by content. */
import { fileURLToPath } from "node:url";
import {
  checkSize,
  type FrameLike,
  frameTable,
  isFrame,
  MAX_JSON_BYTES,
  MAX_WORKBOOK_BYTES,
  type RawTable,
  type ReadOptions,
  type TableOptions,
  USE_READ_PANEL,
} from "../../series/mod.ts";
import { CisternError, messageOf, printable, show } from "../../support/mod.ts";
import { detectArchive, unpack, unzip, zipEntries } from "../archives.ts";
import { decodeChunks, decodeText, detectEncoding, startsWith } from "../text/lines.ts";
import { readText } from "../text/table.ts";
import { archiveFormat, type Text } from "./archive_text.ts";
import { readFrame } from "./arrow.ts";
import { isHdf5, readHdf5 } from "./hdf5.ts";
import { looksLikeJson, readJson } from "./json.ts";
import { matlabVariables } from "./matlab.ts";
import { netcdfVariables } from "./netcdf.ts";
import { NPY_MAGIC, readArrays } from "./npy.ts";
import { type Variable, variablesTable } from "./variables.ts";
import { readWav } from "./wav.ts";
import { readWorkbook } from "./workbook.ts";

/** Formats that are not read, by how they start. */
const FOREIGN = {
  "CDF\x05": "NetCDF in the CDF-5 format. Convert it with nccopy -k nc4",
  "\x80\x04\x95": "a Python pickle. Save the array as .npy",
  "\x80\x05\x95": "a Python pickle. Save the array as .npy",
  "\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or use gzip",
  "version https://git-lfs": "a Git LFS pointer. Run git lfs pull",
};
const TEXT_OPTIONS = ["delimiter", "header", "skipRows"] as const;
const MAX_LAYERS = 3;

/** A file whose format is known. */
export interface OpenFile {
  /** Set for the formats that hold no table. */
  format?: "tsf" | "ts";
  text?: Text;
  /** Reads its cells. */
  table(options: TableOptions): RawTable | Promise<RawTable>;
}

/** The options that only some formats have. */
const FORMAT_OPTIONS = [...TEXT_OPTIONS, "encoding", "decimal", "array", "sheet"] as const;

/** A file in a format, which refuses the options that are not among its `own`. */
function fileOf(
  format: string,
  own: readonly (typeof FORMAT_OPTIONS[number])[],
  read: OpenFile["table"],
): OpenFile {
  return {
    table(options) {
      const given = FORMAT_OPTIONS.find((name) =>
        options[name] !== undefined && !own.includes(name)
      );
      if (given) throw new CisternError(`it is ${format}, to which ${given} does not apply.`);
      return read(options);
    },
  };
}

const NO_TABLE = {
  tsf: `it is a .tsf file, with a line for each of many series. ${USE_READ_PANEL}`,
  ts: "it is a classification file (.ts), with a labelled sequence on each line. Read it with " +
    "readSequences, and learn from it with SequenceClassifier.",
};

function openText(whole: Uint8Array, options: ReadOptions): OpenFile {
  const encoding = detectEncoding(whole, options.encoding);
  // A logger that loses power leaves zeros after its last line.
  const end = /^utf-?16/i.test(encoding) ? 0 : whole.findLastIndex((byte) => byte !== 0) + 1;
  const bytes = whole.subarray(0, end || undefined);
  const [head = ""] = decodeChunks(bytes, encoding);
  if (head.includes("\0")) {
    throw new CisternError(
      "it has zero bytes in it: it is damaged, or a binary format that is not read.",
    );
  }
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(head)) {
    throw new CisternError("it is HTML or XML, not a table.");
  }
  const [text, format] = [{ bytes, encoding }, archiveFormat(head)];
  if (format) {
    const table = (): never => {
      throw new CisternError(NO_TABLE[format]);
    };
    return { format, text, table };
  }
  if (!looksLikeJson(head) || TEXT_OPTIONS.some((name) => options[name] !== undefined)) {
    const own = [...TEXT_OPTIONS, "encoding", "decimal"] as const;
    return { ...fileOf("a text table", own, (asked) => readText(bytes, encoding, asked)), text };
  }
  checkSize("the JSON", bytes.length, MAX_JSON_BYTES, 10);
  const own = ["encoding", "decimal", "array"] as const;
  return fileOf("JSON", own, (asked) => readJson(decodeText(bytes, encoding), asked));
}

function workbookFile(bytes: Uint8Array, size: number): OpenFile {
  const own = ["sheet", "header", "skipRows", "decimal"] as const;
  return fileOf("a workbook", own, (asked) => readWorkbook(bytes, size, asked));
}

function variablesFile(format: string, list: () => Variable[] | Promise<Variable[]>): OpenFile {
  return fileOf(format, ["array"], async (asked) => variablesTable(await list(), asked));
}

async function openZip(bytes: Uint8Array, options: ReadOptions, layers: number): Promise<OpenFile> {
  const entries = await zipEntries(bytes);
  if (entries.some(({ name }) => /^(?:xl\/|content\.xml$)/.test(name))) {
    const size = entries.reduce((sum, { originalSize }) => sum + originalSize, 0);
    checkSize("the workbook's content", size, MAX_WORKBOOK_BYTES, 6);
    // The library checks no checksums.
    await unzip(bytes, entries);
    return workbookFile(bytes, size);
  }
  const files = await unzip(bytes, entries);
  if (files.length && files.every(([name]) => name.endsWith(".npy"))) {
    const arrays = new Map(files.map(([name, file]) => [name.slice(0, -4), file]));
    return fileOf("an .npz file", ["array"], (asked) => readArrays(arrays, asked));
  }
  if (files.length === 1) return await open(files[0][1], options, layers + 1);
  throw new CisternError(`it is a zip of ${show(files.map(([name]) => name))}. Unpack one.`);
}

async function open(bytes: Uint8Array, options: ReadOptions, layers = 0): Promise<OpenFile> {
  const is = (magic: string): boolean => startsWith(bytes, magic);
  if (bytes.length === 0) throw new CisternError("it is empty.");
  if (layers > MAX_LAYERS) throw new CisternError("it is an archive within archives.");
  const archive = detectArchive(bytes);
  if (archive === "zip") return await openZip(bytes, options, layers);
  if (archive) return await open(await unpack(archive, bytes), options, layers + 1);
  if (is("\xd0\xcf\x11\xe0")) {
    checkSize("the workbook", bytes.length, MAX_WORKBOOK_BYTES, 10);
    return workbookFile(bytes, bytes.length);
  }
  if (is(NPY_MAGIC)) {
    return fileOf("an .npy file", [], (asked) => readArrays(new Map([["", bytes]]), asked));
  }
  const frame = is("PAR1\x15")
    ? "Parquet"
    : is("ARROW1\0")
    ? "Arrow"
    : is("\xff\xff\xff\xff") && "Arrow stream";
  if (frame) return fileOf(frame, ["decimal"], (asked) => readFrame(bytes, frame, asked));
  const foreign = Object.entries(FOREIGN).find(([magic]) => is(magic));
  if (foreign) throw new CisternError(`it is ${foreign[1]}.`);
  if (isHdf5(bytes) || is("MATLAB 7.3") || is("\x89HDF")) {
    return fileOf("HDF5", ["array"], (asked) => readHdf5(bytes, asked));
  }
  if (is("MATLAB 5.0")) return variablesFile("a MATLAB file", () => matlabVariables(bytes));
  if (is("CDF\x01") || is("CDF\x02")) return variablesFile("NetCDF", () => netcdfVariables(bytes));
  if (["RIFF", "RIFX", "RF64", "BW64"].some(is) && startsWith(bytes.subarray(8), "WAVE")) {
    return fileOf("WAV", [], (asked) => readWav(bytes, asked));
  }
  return openText(bytes, options);
}

/** Opens a source for `read`, and puts its name before the errors and the warnings. */
export async function withFile<Result extends { warnings: string[] }>(
  source: DataSource,
  options: ReadOptions,
  read: (file: OpenFile) => Result | Promise<Result>,
): Promise<Result> {
  const name = sourceName(source);
  try {
    const result = await read(
      isFrame(source)
        ? fileOf("a frame", ["decimal"], (asked) => frameTable(source, asked))
        : await open(source instanceof Uint8Array ? source : await readBytes(source), options),
    );
    const warnings = [...new Set(result.warnings)].map((text) => printable(`${name}: ${text}`));
    return { ...result, warnings };
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    throw new CisternError(printable(`Cannot read ${name}: ${error.message}`), {
      cause: error.cause,
    });
  }
}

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
