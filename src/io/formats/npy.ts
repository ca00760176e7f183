/** NumPy's .npy files, alone or as the members of an .npz file. */
import {
  checkShape,
  countedDate,
  NOT_A_TIME,
  type RawTable,
  type ReadOptions,
  SECOND_DIGITS,
  setting,
  type TypedColumn,
  typedTable,
  WIDE,
} from "../../series/mod.ts";
import { CisternError, show, suggestion } from "../../support/mod.ts";
import { startsWith } from "../text/lines.ts";
import { dataView, NUMBERS } from "./binary.ts";

/** How an .npy file starts. */
export const NPY_MAGIC = "\x93NUMPY";

interface Header {
  /** The name and type of each field. A plain array has one, without a name. */
  fields: { name: string; code: string }[];
  fortran: boolean;
  shape: number[];
  body: DataView;
}

/** A string as Python prints it, in whichever quotes it does not hold. */
const STRING = String.raw`(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")`;
/** A field of a record: its name, perhaps after a title, its type, and a length if it is a vector. */
const FIELD = String.raw`\((?:\(${STRING}, *)?(${STRING})\)?, *(${STRING})(?:, *\((\d{1,4}),\))?\)`;
const DESCR = new RegExp(String.raw`["']descr["']: *(${STRING}|\[(?:${FIELD},? *)+\])`);
/** Times that are closer than this, in seconds, are told apart only as numbers. */
const FINEST_DATE_STEP = 20e-6;

function unquote(literal: string): string {
  return literal.slice(1, -1).replace(
    /\\(?:x(\w\w)|u(\w{4})|(.))/g,
    (_, byte, wide, other) =>
      other ? other.replace(/[nrt]/, " ") : String.fromCharCode(parseInt(byte ?? wide, 16)),
  );
}

function fieldsOf(descr: string): Header["fields"] {
  if (!descr.startsWith("[")) return [{ name: "", code: unquote(descr) }];
  return [...descr.matchAll(new RegExp(FIELD, "g"))].flatMap(([, name, code, length]) =>
    Array.from(
      { length: Number(length ?? 1) },
      (_, at) => ({ name: unquote(name) + (length ? at : ""), code: unquote(code) }),
    )
  );
}

function parseHeader(bytes: Uint8Array): Header {
  if (!startsWith(bytes, NPY_MAGIC) || bytes.length < 12) {
    throw new CisternError("its .npy header is damaged or cut short.");
  }
  const view = dataView(bytes);
  const version = bytes[6];
  if (version < 1 || version > 3) throw new CisternError(`.npy version ${version} is unknown.`);
  const [start, length] = version === 1
    ? [10, view.getUint16(8, true)]
    : [12, view.getUint32(8, true)];
  if (start + length > bytes.length) throw new CisternError("its .npy header is cut short.");
  const text = new TextDecoder(version === 3 ? "utf-8" : "latin1")
    .decode(bytes.subarray(start, start + length));
  const descr = DESCR.exec(text)?.[1];
  const order = /["']fortran_order["']: *(True|False)/.exec(text)?.[1];
  const shape = /["']shape["']: *\(((?:\d+L?, *)*(?:\d+L?)?)\)/.exec(text)?.[1];
  if (!descr && order && /, *(?:\[\(|\(\d+, *\d)/.test(text.split("fortran_order")[0])) {
    throw new CisternError("its records have records or matrices in them. Save flat fields.");
  }
  if (!descr || !order || shape === undefined) {
    throw new CisternError(`its .npy header is damaged: ${show(text.trim())}.`);
  }
  return {
    fields: fieldsOf(descr),
    fortran: order === "True",
    shape: (shape.match(/\d+/g) ?? []).map(Number),
    body: dataView(bytes.subarray(start + length)),
  };
}

/** Rows and columns. Further axes of length 1, as in a batch of one, are dropped. */
function tableShape({ shape }: Header): [number, number] {
  const axes = shape.length > 2 ? shape.filter((length) => length !== 1) : shape;
  if (axes[0] === 1 && axes[1] > WIDE) return [axes[1], 1];
  if (axes.length <= 2) return [axes[0] ?? 1, axes[1] ?? 1];
  throw new CisternError(
    `its shape is (${shape.join(", ")}), but a series has two axes. ` +
      "Save array.reshape(len(array), -1).",
  );
}

function columnsOf(array: string, header: Header): TypedColumn[] {
  const { fortran, body, shape } = header;
  const [rows, width] = tableShape(header);
  let size = 0;
  const parts = header.fields.flatMap(({ name, code }) => {
    const [bytes, ...parts] = elementType(code);
    const offset = (size += bytes) - bytes;
    return parts.map((part) => ({ ...part, name, offset }));
  });
  if (rows * width * size !== body.byteLength) {
    const longer = rows * width * size < body.byteLength;
    throw new CisternError(
      `its shape, (${shape.join(", ")}), needs ${rows * width * size} bytes, but it has ` +
        `${body.byteLength}: ${longer ? "more follows the array" : "it is cut short"}.`,
    );
  }
  if (body.byteLength === 0 || parts.length === 0) {
    throw new CisternError("it has no rows of numbers.");
  }
  checkShape(rows, width * parts.length);
  return Array.from(
    { length: width },
    (_, column) =>
      parts.map(({ name, suffix = "", get, textual, fine, unit, offset }): TypedColumn => {
        const stem = name || array || (suffix && "x");
        const label = stem && `${stem}${width > 1 ? column : ""}${suffix}`;
        const place = (row: number): number =>
          offset + size * (fortran ? column * rows + row : row * width + column);
        const seconds = (row: number): number => fine!(body, place(0), place(row));
        // A date holds whole microseconds.
        const step = fine && rows > 1 ? Math.abs(seconds(1)) : Infinity;
        return step < FINEST_DATE_STEP && Math.abs(step * 1e6 - Math.round(step * 1e6)) > 1e-9
          ? { name: label, at: seconds, declared: { axis: true } }
          : { name: label, textual, unit, at: (row) => get(body, place(row)) };
      }),
  ).flat();
}

/** The arrays that make the table: the one asked for, the only one, or columns of one length. */
function chooseArrays(files: Map<string, Uint8Array>, { array }: ReadOptions): [string, Header][] {
  const names = [...files.keys()];
  const asked = array === undefined ? names : files.has(array) ? [array] : array.split(",");
  const absent = asked.find((name) => !files.has(name));
  if (absent !== undefined) {
    throw new CisternError(
      `it has no array ${show(absent)} among ${show(names)}.${suggestion(absent, names)}`,
    );
  }
  const all = asked
    .map((name): [string, Header] => [name, parseHeader(files.get(name)!)]);
  const tables = all.length > 1
    ? all.filter(([, { shape }]) => shape.some((length) => length > 1))
    : all;
  const lengths = new Set(tables.map(([, { shape }]) => shape[0]));
  if (lengths.size === 1 && tables.filter(([, { shape }]) => shape.length > 1).length < 2) {
    return tables;
  }
  const listed = all.slice(0, 12).map(([name, { shape }]) =>
    `${show(name)} (${shape.join(" × ")})`
  );
  throw new CisternError(
    `it has the arrays ${listed.join(", ")}. Choose one, as in ${setting("array", names[0])}.`,
  );
}

/** Reads arrays by name. That of a lone .npy file is empty. */
export function readArrays(files: Map<string, Uint8Array>, options: ReadOptions): RawTable {
  const arrays = chooseArrays(files, options);
  const [count] = tableShape(arrays[0][1]);
  const joined = arrays.length > 1;
  const columns = arrays.flatMap(([name, header]) => columnsOf(joined ? name : "", header));
  const warnings = joined && options.array === undefined
    ? [`the arrays ${show(arrays.map(([name]) => name))} were put side by side.`]
    : [];
  return typedTable(columns, count, options, warnings);
}

/** Reads the element at a byte offset. */
type Getter = (view: DataView, at: number) => number | string | null;

/** What an element gives to one column. */
interface Part extends Pick<TypedColumn, "textual" | "unit"> {
  get: Getter;
  /** What follows the column's name. */
  suffix?: string;
  /** For times that are finer than microseconds: the seconds from one element to another. */
  fine?(view: DataView, from: number, to: number): number;
}

/** The size and the parts of the type that a code such as `<f8` stands for. */
function elementType(code: string): [bytes: number, ...parts: Part[]] {
  const [, order, kind, digits, unit] = /^([<>|=]?)([a-zA-Z])(\d{1,5})(?:\[(\w+)\])?$/.exec(code) ??
    [];
  const [size, little] = [Number(digits), order !== ">"];
  const type = kind === "c" ? `f${size / 2}` : `${kind}${size}`;
  const number = NUMBERS[type];
  const from = (offset: number): Getter => (view, at) => number(view, at + offset, little);
  if (type in NUMBERS && kind !== "c") return [size, { get: from(0) }];
  if (type in NUMBERS) {
    return [size, { suffix: "_re", get: from(0) }, { suffix: "_im", get: from(size / 2) }];
  }
  if (kind === "m" && size === 8) {
    const get: Getter = (view, at) => {
      const count = NUMBERS.i8(view, at, little);
      return count === NOT_A_TIME ? NaN : count;
    };
    return [size, { get, unit }];
  }
  const [, multiple, base] = /^(\d*)([YMWDhms]|[munpfa]s)$/.exec(unit) ?? [];
  if (kind === "M" && size === 8 && base) {
    const count = (view: DataView, at: number): bigint => {
      const stored = view.getBigInt64(at, little);
      return Number(stored) === NOT_A_TIME ? stored : stored * BigInt(multiple || 1);
    };
    const get: Getter = (view, at) => countedDate(count(view, at), base);
    const fine: Part["fine"] = (view, from, to) =>
      Number(count(view, to) - count(view, from)) / 10 ** SECOND_DIGITS[base];
    return [size, { get, textual: true, fine: SECOND_DIGITS[base] > 6 ? fine : undefined }];
  }
  if (kind === "V") return [size];
  if ((kind === "S" || kind === "U") && size > 0) {
    const [width, unitAt] = kind === "U" ? [4, NUMBERS.u4] : [1, NUMBERS.u1];
    const get: Getter = (view, at) =>
      Array.from({ length: size }, (_, k) => unitAt(view, at + k * width, little))
        .map((code) => code ? String.fromCharCode(code) : "").join("");
    return [size * width, { get, textual: true }];
  }
  throw new CisternError(
    /^\|?O/.test(code)
      ? "it holds pickled Python objects, which are never loaded. Save array.astype(float)."
      : `its element type, ${show(code)}, is not supported. Save array.astype(float).`,
  );
}
