/** What the readers of binary formats share: stored numbers, and parsers that meet damaged files. */
import { Buffer } from "node:buffer";
import { CisternError, importOnDemand, messageOf } from "../../support/mod.ts";

interface Libraries {
  sheetjs: typeof import("../../deps/sheetjs.ts");
  netcdf: typeof import("../../deps/netcdf.ts");
}

const MIN_MS = 10_000;
/** Far slower than any of the parsers is on a sound file. */
const BYTES_PER_MS = 200;

/** Loads a format's library, which Deno downloads on first use. */
export async function loadLibrary<Name extends keyof Libraries>(
  name: Name,
): Promise<Libraries[Name]> {
  try {
    return await importOnDemand(`../../deps/${name}`, import.meta.url);
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) throw cause;
    const reason = `the library for its format did not load: ${messageOf(cause)}`;
    throw new CisternError(reason, { cause });
  }
}

/** The error of a file whose parser gave up. */
export class DamagedFile extends CisternError {
  /** The first line of what the parser said. */
  readonly reason: string;

  constructor(readonly format: string, cause: unknown) {
    const reason = messageOf(cause).trim().split("\n")[0].slice(0, 200);
    super(`its ${format} data is damaged or cut short (${reason}).`, { cause });
    this.reason = reason;
  }
}

/** What to throw for whatever a parser threw. */
export function damaged(format: string, cause: unknown): CisternError {
  return cause instanceof CisternError ? cause : new DamagedFile(format, cause);
}

/** Runs a parser on `bytes` of input. Damage can send one round in circles, so time is limited. */
export async function parsing<Result>(
  format: string,
  bytes: number,
  parse: () => Result,
): Promise<Result> {
  const { runInNewContext } = await import("node:vm");
  const timeout = Math.ceil(Math.min(2 ** 31 - 1, MIN_MS + bytes / BYTES_PER_MS));
  try {
    return runInNewContext("parse()", { parse }, { timeout });
  } catch (error) {
    const endless = (error as { code?: string })?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    const overdue = `reading had not ended after ${Math.round(timeout / 1000)} s`;
    throw damaged(format, endless ? overdue : error);
  }
}

/** The same bytes, for reading numbers. */
export const dataView = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** The same bytes as a `Buffer`, without a copy. */
export const bufferView = (bytes: Uint8Array): Buffer =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** Reads a number of the type that NumPy's code, such as "f8", stands for. */
export const NUMBERS: Record<string, (view: DataView, at: number, little: boolean) => number> = {
  b1: (view, at) => Number(view.getUint8(at) !== 0),
  i1: (view, at) => view.getInt8(at),
  u1: (view, at) => view.getUint8(at),
  i2: (view, at, little) => view.getInt16(at, little),
  u2: (view, at, little) => view.getUint16(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  f2: (view, at, little) => view.getFloat16(at, little),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
  f16: longDouble,
};

/** x86's 80-bit float. Other machines write another format under the same name. */
function longDouble(view: DataView, at: number, little: boolean): number {
  const [digits, top] = [view.getBigUint64(at, true), view.getUint16(at + 8, true)];
  const [sign, exponent] = [top >> 15 ? -1 : 1, top & 0x7fff];
  if (exponent === 0x7fff) return digits === 1n << 63n ? sign * Infinity : NaN;
  const quadExponent = view.getUint16(at + 14, true) & 0x7fff;
  const zero = digits === 0n && exponent === 0 && Math.abs(quadExponent - 16383) > 64;
  if (little && (zero || digits >> 63n && Math.abs(exponent - 16383) < 1100)) {
    return sign * Number(digits) / 2 ** 63 * 2 ** (exponent - 16383);
  }
  throw new CisternError("its long doubles are not x86's, or too large. Save them as float64.");
}
