/** NumPy's .npy files, alone or as the members of an .npz file. */
import { CisternError, show, suggestion } from "../../support/mod.ts";
import { startsWith } from "../decode.ts";
import { checkShape } from "../limits.ts";
import { type ReadOptions, setting } from "../read_options.ts";
import { TableBuilder } from "../table/builder.ts";
import { namedColumns, type RawTable, rowPlace, WIDE } from "../table/raw.ts";
import { elementType } from "./npy_types.ts";

/** How an .npy file starts. */
export const NPY_MAGIC = "\x93NUMPY";

interface Header {
  /** The name and type of each field. A plain array has one, without a name. */
  fields: { name: string; code: string }[];
  fortran: boolean;
  shape: number[];
  body: DataView;
}

interface Column {
  name: string;
  textual?: boolean;
  at(row: number): number | string | null;
}

function parseHeader(bytes: Uint8Array): Header {
  if (!startsWith(bytes, NPY_MAGIC) || bytes.length < 12) {
    throw new CisternError("its .npy header is damaged or cut short.");
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const version = bytes[6];
  if (version < 1 || version > 3) throw new CisternError(`.npy version ${version} is unknown.`);
  const [start, length] = version === 1
    ? [10, view.getUint16(8, true)]
    : [12, view.getUint32(8, true)];
  if (start + length > bytes.length) throw new CisternError("its .npy header is cut short.");
  const text = new TextDecoder(version === 3 ? "utf-8" : "latin1")
    .decode(bytes.subarray(start, start + length)).replaceAll('"', "'");
  const descr = /'descr': *('[^']*'|\[(?:\('[^']*', *'[^']*'\),? *)+\])/.exec(text)?.[1];
  const order = /'fortran_order': *(True|False)/.exec(text)?.[1];
  const shape = /'shape': *\(((?:\d+L?, *)*(?:\d+L?)?)\)/.exec(text)?.[1];
  if (!descr || !order || shape === undefined) {
    throw new CisternError(
      `its .npy header is damaged, or has nested fields: ${show(text.trim())}.`,
    );
  }
  return {
    fields: descr.startsWith("[")
      ? [...descr.matchAll(/\('([^']*)', *'([^']*)'\)/g)].map(([, name, code]) => ({ name, code }))
      : [{ name: "", code: descr.slice(1, -1) }],
    fortran: order === "True",
    shape: (shape.match(/\d+/g) ?? []).map(Number),
    body: new DataView(
      bytes.buffer,
      bytes.byteOffset + start + length,
      bytes.length - start - length,
    ),
  };
}

/** Rows and columns. Further axes of length 1, as in a batch of one, are dropped. */
function tableShape({ shape }: Header): [number, number] {
  const axes = shape.length > 2 ? shape.filter((length) => length !== 1) : shape;
  if (axes[0] === 1 && axes[1] > WIDE) return [axes[1], 1];
  if (axes.length <= 2) return [axes[0] ?? 1, axes[1] ?? 1];
  throw new CisternError(
    `its shape is (${
      shape.join(", ")
    }), but a series has two axes. Save array.reshape(len(array), -1).`,
  );
}

function columnsOf(array: string, header: Header): Column[] {
  const { fortran, body, shape } = header;
  const [rows, width] = tableShape(header);
  let size = 0;
  const parts = header.fields.flatMap(({ name, code }) => {
    const { parts, textual, size: own } = elementType(code);
    const offset = (size += own) - own;
    return parts.map(({ suffix, get }) => ({ name, suffix, get, textual, offset }));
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
      parts.map(({ name, suffix, get, textual, offset }): Column => {
        const stem = name || array || (suffix && "x");
        return {
          name: stem && `${stem}${width > 1 ? column : ""}${suffix}`,
          textual,
          at: (row) =>
            get(body, offset + size * (fortran ? column * rows + row : row * width + column)),
        };
      }),
  ).flat();
}

/** The arrays that make the table: the one asked for, the only one, or columns of one length. */
function chooseArrays(files: Map<string, Uint8Array>, { array }: ReadOptions): [string, Header][] {
  const names = [...files.keys()];
  if (array !== undefined && !files.has(array)) {
    throw new CisternError(
      `it has no array ${show(array)} among ${show(names)}.${suggestion(array, names)}`,
    );
  }
  const all = (array === undefined ? names : [array])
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
  const names = columns.map(({ name }) => name);
  const warnings = joined
    ? [`the arrays ${show(arrays.map(([name]) => name))} were put side by side.`]
    : [];
  if (columns.some(({ textual }) => textual)) {
    const builder = new TableBuilder(names, count, options);
    for (let row = 0; row < count; row++) builder.add(columns.map(({ at }) => at(row)));
    return { ...builder.finish(rowPlace), warnings };
  }
  checkShape(count, columns.length);
  const data = new Float64Array(count * columns.length);
  for (let row = 0, to = 0; row < count; row++) {
    for (const { at } of columns) data[to++] = at(row) as number;
  }
  return { columns: namedColumns(names), rows: count, data, place: rowPlace, blanks: [], warnings };
}
