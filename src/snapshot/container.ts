/**
 * The safetensors container and its checksum, which are the same in every format version: a later
 * release's file can be told from a damaged one.
 */
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { z } from "../deps/zod.ts";
import { bufferView } from "../io/mod.ts";
import { parseJson, show } from "../support/mod.ts";
import { checkSize, corrupt, foreign, truncated } from "./faults.ts";

/** The element types in use, widest first, which is the order that keeps every tensor aligned. */
export const DTYPES = { F64: Float64Array, U32: Uint32Array, U8: Uint8Array } as const;
export type Dtype = keyof typeof DTYPES;

/** Little-endian, row-major values. */
export interface Tensor {
  dtype: string;
  shape: number[];
  bytes: Uint8Array;
}

export interface Container {
  metadata: Record<string, string>;
  tensors: Map<string, Tensor>;
}

const LENGTH_BYTES = 8;
/** The safetensors format's own bound. */
const MAX_HEADER_BYTES = 100e6;
const SIGNATURE = Buffer.from('{"__metadata__":{"format":"cistern","checksum":"sha256:');
const BLANK_DIGEST = "0".repeat(64);
const DIGEST_START = LENGTH_BYTES + SIGNATURE.length;
const DIGEST_END = DIGEST_START + BLANK_DIGEST.length;

const count = z.int().nonnegative();
const entrySchema = z.object({
  dtype: z.string(),
  shape: z.array(count),
  data_offsets: z.tuple([count, count]),
});
const headerSchema = z.object({ __metadata__: z.record(z.string(), z.string()) })
  .catchall(entrySchema);

interface Layout {
  metadata: Record<string, string>;
  entries: [string, z.infer<typeof entrySchema>][];
  dataStart: number;
  size: number;
}

function digest(file: Uint8Array): string {
  return createHash("sha256").update(file.subarray(0, DIGEST_START)).update(BLANK_DIGEST)
    .update(file.subarray(DIGEST_END)).digest("hex");
}

export function writeContainer({ metadata, tensors }: Container): Uint8Array<ArrayBuffer> {
  const ordered = Object.keys(DTYPES)
    .flatMap((dtype) => [...tensors].filter(([, tensor]) => tensor.dtype === dtype));
  const header: Record<string, unknown> = {
    __metadata__: { format: "cistern", checksum: `sha256:${BLANK_DIGEST}`, ...metadata },
  };
  let dataBytes = 0;
  for (const [name, { dtype, shape, bytes }] of ordered) {
    header[name] = { dtype, shape, data_offsets: [dataBytes, dataBytes += bytes.length] };
  }
  const text = Buffer.from(JSON.stringify(header));
  let at = LENGTH_BYTES + Math.ceil(text.length / 8) * 8;
  checkSize(at + dataBytes);
  const file = new Uint8Array(at + dataBytes).fill(" ".charCodeAt(0), 0, at);
  bufferView(file).writeBigUInt64LE(BigInt(at - LENGTH_BYTES));
  file.set(text, LENGTH_BYTES);
  for (const [, { bytes }] of ordered) {
    file.set(bytes, at);
    at += bytes.length;
  }
  bufferView(file).write(digest(file), DIGEST_START, "latin1");
  return file;
}

/** Checks the layout and the checksum. The tensors are views of `file`. */
export function readContainer(file: Uint8Array): Container {
  const layout = readLayout(file);
  if (!layout) throw truncated(`it ends inside its header, after ${file.length} bytes`);
  const { metadata, entries, dataStart, size } = layout;
  if (file.length < size) throw truncated(`it has ${file.length} of its ${size} bytes`);
  if (file.length > size) throw overrun(size);
  if (metadata.checksum !== `sha256:${digest(file)}`) {
    throw corrupt("its contents do not match its checksum");
  }
  const tensors = new Map<string, Tensor>();
  for (const [name, { dtype, shape, data_offsets: [from, to] }] of entries) {
    tensors.set(name, { dtype, shape, bytes: file.subarray(dataStart + from, dataStart + to) });
  }
  return { metadata, tensors };
}

/** Gathers a decompressor's output, and stops it once that is not what the header promises. */
export class Collector {
  #chunks: Uint8Array[] = [];
  #length = 0;
  #size: number | undefined;
  #nextLook = DIGEST_END;

  add(chunk: Uint8Array): void {
    this.#chunks.push(chunk);
    this.#length += chunk.length;
    if (this.#size === undefined && this.#length >= this.#nextLook) {
      this.#size = readLayout(this.bytes())?.size;
      this.#nextLook = 2 * this.#length;
    }
    if (this.#size !== undefined && this.#length > this.#size) throw overrun(this.#size);
  }

  bytes(): Uint8Array {
    return Buffer.concat(this.#chunks);
  }
}

function overrun(size: number): Error {
  return corrupt(`it goes on beyond the ${size} bytes that its header describes`);
}

/** Whether the file starts as a snapshot does, allowing for a few damaged bytes. */
export function hasSignature(file: Uint8Array): boolean {
  const found = file.subarray(LENGTH_BYTES, DIGEST_START);
  const wrong = found.filter((byte, at) => byte !== SIGNATURE[at]).length;
  return found.length > 0 && wrong <= found.length / 16;
}

/** What the header describes, or null when `file` ends inside the header. */
function readLayout(file: Uint8Array): Layout | null {
  const startsLikeLength = file.subarray(4, LENGTH_BYTES).every((byte) => byte === 0);
  if (file.length <= LENGTH_BYTES && startsLikeLength) return null;
  if (!hasSignature(file)) throw foreign(describeForeign(file));
  const headerBytes = Number(bufferView(file).readBigUInt64LE());
  const dataStart = LENGTH_BYTES + headerBytes;
  const text = file.subarray(LENGTH_BYTES, dataStart);
  // JSON holds no control bytes, so a header that has some has run on into the tensors.
  if (headerBytes > MAX_HEADER_BYTES || text.some((byte) => byte < 0x20)) {
    throw corrupt(`its header is not ${headerBytes} bytes of text, as it claims`);
  }
  if (file.length < dataStart) return null;
  const { __metadata__: metadata, ...tensors } = parseHeader(text);
  const entries = Object.entries(tensors);
  const size = dataStart + measureTensors(entries);
  checkSize(size);
  return { metadata, entries, dataStart, size };
}

function parseHeader(text: Uint8Array): z.infer<typeof headerSchema> {
  const { data } = headerSchema.safeParse(parseJson(bufferView(text).toString()));
  if (!data) throw corrupt("its header is not a safetensors header");
  return data;
}

/** The bytes of all tensors, which must follow one another and fit their shapes. */
function measureTensors(entries: Layout["entries"]): number {
  let end = 0;
  for (const [name, { dtype, shape, data_offsets: [from, to] }] of entries) {
    const elements = shape.reduce((product, length) => product * length, 1);
    const fits = Object.hasOwn(DTYPES, dtype)
      ? to - from === elements * DTYPES[dtype as Dtype].BYTES_PER_ELEMENT
      : to >= from;
    if (from !== end || !fits) throw corrupt(`the place of tensor ${show(name)} does not fit it`);
    end = to;
  }
  return end;
}

function describeForeign(file: Uint8Array): string {
  const start = bufferView(file).toString("latin1", 0, 16);
  if (start.startsWith('{"', LENGTH_BYTES)) return "it is another program's safetensors file";
  if (file[0] === 0x80 && file[1] <= 5) return "it is a Python pickle";
  if (start.startsWith("version https://")) return "it is a Git LFS pointer; run `git lfs pull`";
  return `it starts with ${show(start)}`;
}
