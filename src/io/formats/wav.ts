/**
 * WAV: a column for each channel, with the samples as they are stored, and time in seconds. The
 * chunks are read here, since wavefile, the library for them, takes a pad byte for a sample and
 * the floats of an extensible file for integers.
 */
import type { Buffer } from "node:buffer";
import {
  type RawTable,
  type TableOptions,
  type TypedColumn,
  typedTable,
} from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { bufferView, damaged, NUMBERS } from "./binary.ts";

const [PCM, FLOAT, A_LAW, MU_LAW, EXTENSIBLE] = [1, 3, 6, 7, 0xfffe];
/** A recorder that writes to a pipe cannot go back to fill in the length. */
const UNKNOWN_LENGTH = 0x7fff_f000;

/** The chunks of a file by their names, up to the samples and their format. */
function readChunks(file: Buffer, little: boolean): Map<string, DataView> {
  const chunks = new Map<string, DataView>();
  for (let at = 12; !(chunks.has("fmt ") && chunks.has("data"));) {
    if (at + 8 > file.length) throw new Error("it ends before its format or its samples");
    const name = file.toString("latin1", at, at + 4);
    let size = little ? file.readUInt32LE(at + 4) : file.readUInt32BE(at + 4);
    const left = file.length - (at += 8);
    if (name === "data" && size >= UNKNOWN_LENGTH) {
      // RF64 has the length in a chunk of its own.
      size = Number(chunks.get("ds64")?.getBigUint64(8, true) ?? 0) || left;
    }
    if (size > left) throw new Error(`a chunk has ${left} of its ${size} bytes`);
    chunks.set(name, new DataView(file.buffer, file.byteOffset + at, size));
    // A chunk of odd length is followed by a pad byte.
    at += size + size % 2;
  }
  return chunks;
}

/** ITU-T G.711 keeps a sign, three bits of exponent and four of mantissa. These give 16 bits. */
function fromALaw(byte: number): number {
  const [exponent, mantissa] = [(byte ^ 0x55) >> 4 & 7, (byte ^ 0x55) & 15];
  const size = exponent ? (16 * mantissa + 264) << (exponent - 1) : 16 * mantissa + 8;
  return byte & 0x80 ? size : -size;
}

function fromMuLaw(byte: number): number {
  const size = ((8 * (~byte & 15) + 132) << (~byte >> 4 & 7)) - 132;
  return byte & 0x80 ? size : 0 - size;
}

/** Reads a sample of `size` bytes in a coding. */
function sampleReader(coding: number, size: number): typeof NUMBERS[string] | undefined {
  if (coding === FLOAT) return size === 4 || size === 8 ? NUMBERS[`f${size}`] : undefined;
  if (coding === A_LAW && size === 1) return (view, at) => fromALaw(view.getUint8(at));
  if (coding === MU_LAW && size === 1) return (view, at) => fromMuLaw(view.getUint8(at));
  if (coding !== PCM) return undefined;
  if (size !== 3) return NUMBERS[size === 1 ? "u1" : `i${size}`];
  return (view, at, little) =>
    256 * view.getInt16(little ? at + 1 : at, little) + view.getUint8(little ? at : at + 2);
}

function readChannels(file: Buffer, options: TableOptions): RawTable {
  const little = file.toString("latin1", 0, 4) !== "RIFX";
  const chunks = readChunks(file, little);
  const [format, data] = [chunks.get("fmt ")!, chunks.get("data")!];
  const [tag, channels, frame, bits] = [0, 2, 12, 14].map((at) => format.getUint16(at, little));
  const rate = format.getUint32(4, little);
  const coding = tag === EXTENSIBLE ? format.getUint32(24, little) : tag;
  if (channels === 0 || rate === 0) throw new Error("it has no channels, or no rate");
  // A sample may lie in more bytes than its bits need, as 24 bits do in four.
  const size = Math.max(Math.ceil(bits / 8), Math.floor(frame / channels));
  const sample = sampleReader(coding, size);
  if (!sample) {
    throw new CisternError(
      `it is a WAV file in coding ${coding} with ${bits} bits, which is not read. Save it as PCM.`,
    );
  }
  const columns = Array.from({ length: channels }, (_, channel): TypedColumn => ({
    name: "",
    at: (row) => sample(data, (row * channels + channel) * size, little),
  }));
  columns.push({ name: "seconds", at: (row) => row / rate, declared: { axis: true } });
  return typedTable(columns, Math.floor(data.byteLength / size / channels), options);
}

/** Reads a WAV file. */
export function readWav(bytes: Uint8Array, options: TableOptions): RawTable {
  try {
    return readChannels(bufferView(bytes), options);
  } catch (error) {
    throw damaged("WAV", error);
  }
}
