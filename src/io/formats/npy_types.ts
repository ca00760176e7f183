/** NumPy's element types. */
import { CisternError, show } from "../../support/mod.ts";

/** Reads the element at a byte offset. */
export type Getter = (view: DataView, at: number) => number | string | null;

/** An element type: its size, and a getter for each column that it makes. */
export interface ElementType {
  size: number;
  parts: { suffix: string; get: Getter }[];
  /** Whether the getters give text. */
  textual?: boolean;
  /** For durations, the unit that they count. */
  unit?: string;
  /** For times that are finer than microseconds: the seconds from one element to another. */
  fine?(view: DataView, from: number, to: number): number;
}

/** Reads a number of the type that a code such as "f8" stands for. */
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

const MILLISECONDS: Record<string, number> = {
  W: 604_800_000,
  D: 86_400_000,
  h: 3_600_000,
  m: 60_000,
  s: 1000,
};
/** The digits of a second in each finer unit. */
const DIGITS: Record<string, number> = { ms: 3, us: 6, ns: 9, ps: 12, fs: 15, as: 18 };
const NOT_A_TIME = -(2 ** 63);

function dateText(count: bigint, unit: string): string | null {
  if (Number(count) === NOT_A_TIME) return null;
  if (unit === "Y") return String(1970n + count);
  const digits = DIGITS[unit] ?? 0;
  const perSecond = 10n ** BigInt(digits);
  const fraction = (count % perSecond + perSecond) % perSecond;
  const whole = Number((count - fraction) / perSecond);
  const date = new Date(
    unit === "M" ? Date.UTC(1970, whole) : whole * (MILLISECONDS[unit] ?? 1000),
  );
  if (Number.isNaN(date.getTime())) return "an impossible date";
  const text = date.toISOString().slice(0, unit === "M" ? 7 : "WD".includes(unit) ? 10 : 19);
  if (digits === 0) return text;
  // Milliseconds always show, and finer digits where they are not zero.
  return `${text}.${
    String(fraction).padStart(digits, "0").slice(0, 9).replace(/(?<=...)(?:000)+$/, "")
  }`;
}

/** The type that a code such as `<f8` stands for. */
export function elementType(code: string): ElementType {
  const [, order, kind, digits, unit] = /^([<>|=]?)([a-zA-Z])(\d{1,5})(?:\[(\w+)\])?$/.exec(code) ??
    [];
  const [size, little] = [Number(digits), order !== ">"];
  const single = (get: Getter, textual = false): ElementType => ({
    size,
    parts: [{ suffix: "", get }],
    textual,
  });
  const number = NUMBERS[kind === "c" ? `f${size / 2}` : `${kind}${size}`];
  if (number && kind !== "c") return single((view, at) => number(view, at, little));
  if (number) {
    const half = (offset: number): Getter => (view, at) => number(view, at + offset, little);
    return {
      size,
      parts: [{ suffix: "_re", get: half(0) }, { suffix: "_im", get: half(size / 2) }],
    };
  }
  if (kind === "m" && size === 8) {
    const get: Getter = (view, at) => {
      const count = NUMBERS.i8(view, at, little);
      return count === NOT_A_TIME ? NaN : count;
    };
    return { ...single(get), unit };
  }
  const [, multiple, base] = /^(\d*)([YMWDhms]|[munpfa]s)$/.exec(unit) ?? [];
  if (kind === "M" && size === 8 && base) {
    const count = (view: DataView, at: number): bigint => {
      const stored = view.getBigInt64(at, little);
      return Number(stored) === NOT_A_TIME ? stored : stored * BigInt(multiple || 1);
    };
    return {
      ...single((view, at) => dateText(count(view, at), base), true),
      fine: DIGITS[base] > 6
        ? (view, from, to) => Number(count(view, to) - count(view, from)) / 10 ** DIGITS[base]
        : undefined,
    };
  }
  if (kind === "V") return { size, parts: [] };
  if ((kind === "S" || kind === "U") && size > 0) {
    const [width, unitAt] = kind === "U" ? [4, NUMBERS.u4] : [1, NUMBERS.u1];
    const get: Getter = (view, at) =>
      Array.from(
        { length: size },
        (_, k) => String.fromCharCode(unitAt(view, at + k * width, little)),
      )
        .join("").replaceAll("\0", "");
    return { ...single(get, true), size: size * width };
  }
  throw new CisternError(
    /^\|?O/.test(code)
      ? "it holds pickled Python objects, which are never loaded. Save array.astype(float)."
      : `its element type, ${show(code)}, is not supported. Save array.astype(float).`,
  );
}
