/** The kinds of constant that generated code holds, and how their values are spelled. */
import { sum } from "../support/mod.ts";

/** The floating-point type of an export's weights, state and arithmetic. */
export type ExportPrecision = "f32" | "f64";

export type Constant =
  & { name: string; doc?: string; /** Set to `learner` if nothing else reads it. */ owner?: string }
  & (
    | { type: "size" | "real"; value: number }
    | { type: "u16" | "u32" | "reals"; value: number[] }
    | { type: "texts"; value: readonly string[] }
  );

export function size(name: string, value: number, doc?: string): Constant {
  return { type: "size", name, value, doc };
}

export function real(name: string, value: number, doc?: string): Constant {
  return { type: "real", name, value, doc };
}

export function reals(name: string, values: ArrayLike<number>, doc?: string): Constant {
  return { type: "reals", name, value: Array.from(values), doc };
}

export function indices(name: string, value: number[], doc?: string): Constant {
  return { type: value.every((index) => index <= 0xffff) ? "u16" : "u32", name, value, doc };
}

export function texts(name: string, value: readonly string[], doc?: string): Constant {
  return { type: "texts", name, value, doc };
}

export const REAL_BYTES: Record<ExportPrecision, number> = { f32: 4, f64: 8 };

/** The bytes that the numeric arrays take. */
export function constantBytes(constants: Constant[], precision: ExportPrecision): number {
  const widths = { u16: 2, u32: 4, reals: REAL_BYTES[precision], size: 0, real: 0, texts: 0 };
  return sum(
    constants.map(({ type, value }) => Array.isArray(value) ? value.length * widths[type] : 0),
  );
}

/** Those that a program needs if it does not learn. */
export const withoutLearning = (constants: Constant[]): Constant[] =>
  constants.filter(({ owner }) => owner !== "learner");

/**
 * A literal, valid in all three languages, that reads back as exactly `value` in that precision.
 * Nine digits identify an f32 whether they are rounded to it directly or by way of f64.
 */
export function decimal(value: number, precision: ExportPrecision): string {
  const rounded = precision === "f32" ? Math.fround(value) : value;
  if (Object.is(rounded, -0)) return "-0.0";
  const text = String(precision === "f32" ? Number(rounded.toPrecision(9)) : rounded);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

/** The elements of a list. All but a few plain characters go through `escape`, so none can be code. */
export function elementTexts(
  { type, value }: Constant,
  literal: (value: number) => string,
  escape: (character: string) => string = unicodeEscape,
): string[] {
  if (type !== "texts") return (value as number[]).map(type === "reals" ? literal : String);
  return value.map((text) => `"${text.toWellFormed().replace(/[^\w .,:;()[\]=+%-]/gu, escape)}"`);
}

/** The escape that TypeScript and Rust share. */
function unicodeEscape(character: string): string {
  return `\\u{${character.codePointAt(0)!.toString(16)}}`;
}

const LINE_WIDTH = 100;

/** `items` between `open` and `close`, on one line if they fit and otherwise filling lines. */
export function listLines(open: string, items: string[], close: string, indent: string): string[] {
  if (items.length < LINE_WIDTH) {
    const whole = open + items.join(", ") + close;
    if (whole.length <= LINE_WIDTH) return [whole];
  }
  const lines = [open];
  let line = "";
  for (const item of items) {
    if (line && line.length + item.length + 2 > LINE_WIDTH) {
      lines.push(line);
      line = "";
    }
    line += `${line ? " " : indent}${item},`;
  }
  return [...lines, line, close];
}
