/** The Worker that reads one HDF5 file. */
import { Dataset, File, Group, type Metadata, Module, ready } from "../../deps/h5wasm.ts";
import { checkSize, MAX_COLUMNS, type RawTable, type TableOptions } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { startsWith } from "../text/lines.ts";
import { damaged, NUMBERS, parsing } from "./binary.ts";
import type { Attributes } from "./cf.ts";
import {
  baseName,
  cellsIn,
  chooseVariables,
  sizeOf,
  type Variable,
  variablesTable,
} from "./variables.ts";

/** HDF5's classes of types. */
const [INTEGER, FLOAT, STRING, BITFIELD, COMPOUND, ENUM] = [0, 1, 3, 4, 6, 8];
const UNREAD_CLASSES: Record<number, string> = {
  5: "opaque bytes",
  6: "records within records",
  7: "references",
  9: "lists of varying length",
  10: "arrays as elements",
  11: "HDF5 2.0's complex numbers",
};
const ATTRIBUTES = `units calendar month_lengths axis bounds climatology coordinates scale_factor
  add_offset _FillValue missing_value valid_range valid_min valid_max _Unsigned sample_dimension
  instance_dimension MATLAB_class MATLAB_empty kind value_type`.split(/\s+/);
/** Attributes that NetCDF's library writes, in some of its versions, and no other writer does. */
const NETCDF_MARKS = ["_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates"];
const MATLAB_NUMBERS = /^(?:double|single|u?int\d+|logical)$/;
/** Deflate, shuffle, Fletcher32, SZIP, N-bit and scale-offset. */
const LAST_BUILT_IN_FILTER = 6;
/** Links can make a group its own member. */
const [MAX_DEPTH, MAX_MEMBERS] = [12, 20_000];
/** The library holds the file and one array in 2 GB. */
const MAX_ARRAY_BYTES = 1.5e9;

/** The fields of a record, or the one element of another type. */
type Field = Metadata & { name: string; offset: number };

/** A path as a variable's name. NetCDF marks one that is called as a dimension is, but is none. */
const nameAt = (path: string): string => path.replace(/^\/+|(?<=\/)_nc4_non_coord_/g, "");

function attributesOf({ attrs }: Dataset): Attributes {
  return Object.fromEntries(
    ATTRIBUTES.filter((name) => name in attrs).map((name) => {
      const { value, metadata } = attrs[name];
      const values = typeof value === "object"
        ? Array.from(value as ArrayLike<unknown> ?? [])
        : [value];
      if (typeof values[0] === "string") return [name, values[0]];
      const numbers = values.map(Number);
      return [name, metadata.type === FLOAT ? Float64Array.from(numbers) : numbers];
    }),
  );
}

/** NetCDF 4 makes each dimension a "scale", and attaches it to the axes that run along it. */
function dimensionsOf(dataset: Dataset, shape: number[]): string[] | undefined {
  if (shape.length === 1 && dataset.get_scale_name() !== null) return [nameAt(dataset.path)];
  const paths = shape.map((_, axis) => dataset.get_attached_scales(axis)[0]);
  return paths.some(Boolean) ? paths.map((path, axis) => nameAt(path ?? `axis${axis}`)) : undefined;
}

/**
 * The elements of a dataset as bytes. The library's own decoding lacks floats of 16 bits, misreads
 * records of mixed byte order, and holds each record as an array.
 */
function storedIn({ file_id, path, metadata, filters }: Dataset): DataView {
  const size = cellsIn(metadata.shape!) * metadata.size;
  checkSize(`the array ${show(path)}`, size, MAX_ARRAY_BYTES);
  const filter = filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
  if (filter) {
    throw new CisternError(
      `${show(path)} is compressed with ${show(filter.name || filter.id)}, which is not read. ` +
        "Save it with gzip.",
    );
  }
  // The library would give fill values for what it cannot find.
  const source = metadata.virtual_sources?.find(({ file_name }) => file_name !== ".");
  if (source) {
    throw new CisternError(
      `${show(path)} is a virtual dataset, whose values are in ${show(source.file_name)}. ` +
        "Read that file.",
    );
  }
  const start = Module._malloc(size);
  if (start === 0) throw new CisternError(`there is no memory left for ${show(path)}.`);
  Module.get_dataset_data(file_id, path, null, null, null, BigInt(start));
  const { buffer } = Module.HEAPU8.slice(start, start + size);
  Module._free(start);
  return new DataView(buffer);
}

/** NumPy's code for a type of number that is read. Long doubles differ from machine to machine. */
function numberType({ type, size, signed }: Metadata): string | undefined {
  const code = `${type === FLOAT ? "f" : signed && type !== BITFIELD ? "i" : "u"}${size}`;
  return [INTEGER, FLOAT, BITFIELD, ENUM].includes(type) && size <= 8 && code in NUMBERS
    ? code
    : undefined;
}

/** The values of a field in each record of `stride` bytes. */
function fieldValues(
  view: DataView,
  stride: number,
  field: Field,
  little: boolean,
): ReturnType<Variable["read"]> {
  const { type, size, offset, vlen } = field;
  const length = view.byteLength / stride;
  if (type !== STRING) {
    const get = NUMBERS[numberType(field)!];
    const values = type === FLOAT && size < 8 ? new Float32Array(length) : new Float64Array(length);
    for (let at = 0; at < length; at++) values[at] = get(view, at * stride + offset, little);
    return values;
  }
  const decoder = new TextDecoder();
  return Array.from(
    { length },
    (_, at) =>
      vlen
        ? Module.UTF8ToString(view.getUint32(at * stride + offset, true))
        : decoder.decode(new Uint8Array(view.buffer, at * stride + offset, size)).split("\0")[0],
  );
}

/** A dataset as a variable, or as one for each field of its records. */
function variablesOf(dataset: Dataset, matlab: boolean): Variable[] {
  const { shape, metadata } = dataset;
  const attributes = attributesOf(dataset);
  const placeholder = dataset.get_scale_name()?.startsWith("This is a netCDF dimension but not");
  const foreign = matlab &&
    (attributes.MATLAB_empty || !MATLAB_NUMBERS.test(`${attributes.MATLAB_class}`));
  if (!shape || placeholder || foreign) return [];
  const common = {
    // MATLAB writes its arrays column by column, and so names their axes last to first.
    shape: matlab ? shape.toReversed() : shape,
    columnMajor: matlab,
    dimensions: dimensionsOf(dataset, shape),
    attributes,
  };
  const fields: Field[] = metadata.type === COMPOUND
    ? metadata.compound_type!.members
    : [{ ...metadata, name: "", offset: 0 }];
  const complex = ["r,i", "real,imag"].includes(fields.map(({ name }) => name).join());
  // The library turns the bytes round if all fields are big-endian, and else leaves them.
  const turned = fields.every(({ type, vlen, littleEndian }) =>
    type === STRING ? !vlen : !littleEndian
  );
  let stored: DataView | undefined;
  return fields.map((field, at): Variable => {
    const name = nameAt(dataset.path) +
      (complex ? ["_re", "_im"][at] : field.name && `/${field.name}`);
    const [type, textual] = [numberType(field), field.type === STRING];
    // The library fails to turn an enumeration round.
    const stuck = turned && fields.some(({ type }) => type === ENUM);
    const kind = stuck ? "a big-endian enumeration" : UNREAD_CLASSES[field.type] ??
      `${field.type === FLOAT ? "floats" : "integers"} of ${8 * field.size} bits`;
    const passedOver = (type || textual) && !stuck
      ? undefined
      : `${show(name)} holds ${kind}, a type that is not read. Save it as float64.`;
    const read: Variable["read"] = () => {
      if (passedOver) throw new CisternError(passedOver);
      const view = stored ?? storedIn(dataset);
      if (fields.length > 1) stored = view;
      return fieldValues(view, metadata.size, field, turned || field.littleEndian);
    };
    return { ...common, name, type, textual, passedOver, read };
  });
}

/**
 * The variables of a group in which pandas keeps a frame. Its "fixed" format has the index in
 * `axis1`, and blocks of columns with their names. Its "table" format has the names in pickles.
 */
function pandasVariables(group: string, format: string, parts: Variable[]): Variable[] {
  const part = (name: string): Variable | undefined =>
    parts.find((variable) => variable.name === `${group}/${name}`);
  const index = part("axis1");
  if (format !== "frame" || !index || !part("axis0")) {
    const layout = format === "frame" ? "MultiIndex" : "table format";
    const passedOver = `${show(group)} has pandas' ${layout}, which is not read. ` +
      "Save it with to_parquet.";
    return parts.map((variable) => ({ ...variable, passedOver }));
  }
  const units = (type: unknown): Attributes => {
    const [dated, unit = "ns"] = /^datetime64(?:\[(\w+))?/.exec(`${type}`) ?? [];
    return dated ? { units: `${unit} since 1970-01-01`, calendar: "proleptic_gregorian" } : {};
  };
  const name = `${group}/index`;
  const along = { shape: index.shape, dimensions: [name] };
  const columns = parts.filter(({ name }) => /\/block\d+_values$/.test(name)).flatMap((block) => {
    const labels = part(baseName(block.name).replace("values", "items"));
    if (!labels || sizeOf(labels) > MAX_COLUMNS) return [];
    let values: ReturnType<Variable["read"]>;
    return Array.from(labels.read(), (label, column): Variable => ({
      ...block,
      ...along,
      name: `${group}/${label}`,
      attributes: units(block.attributes.value_type),
      passedOver: block.passedOver && `${show(label)} holds Python objects, which are not read.`,
      read: () =>
        new Float64Array(index.shape[0]).map((_, row) =>
          Number((values ??= block.read())[row * block.shape[1] + column])
        ),
    }));
  });
  return [
    ...columns,
    { ...index, ...along, name, attributes: units(index.attributes.kind) },
    ...parts.map((variable) => ({ ...variable, passedOver: "" })),
  ];
}

function variablesIn(file: File, matlab: boolean): Variable[] {
  let [members, netcdf] = [0, false];
  const visit = (member: unknown, depth: number): Variable[] => {
    if (!(member instanceof Dataset || member instanceof Group) || depth > MAX_DEPTH) return [];
    const { attrs } = member;
    netcdf ||= NETCDF_MARKS.some((mark) => mark in attrs);
    if (member instanceof Dataset) return variablesOf(member, matlab);
    const found = member.keys().flatMap((key) =>
      members++ > MAX_MEMBERS || matlab && key.startsWith("#")
        ? []
        : visit(member.get(key), depth + 1)
    );
    const format = "pandas_type" in attrs ? `${attrs.pandas_type.value}` : "series";
    return format === "series" ? found : pandasVariables(nameAt(member.path), format, found);
  };
  return visit(file, 0).map((variable) => ({ ...variable, netcdf }));
}

/** The table of a file, or why there is none. */
export async function answer(
  bytes: Uint8Array,
  options: TableOptions,
): Promise<Omit<RawTable, "place"> | string> {
  const library = await ready;
  try {
    library.activate_throwing_error_handler();
    library.FS.writeFile("file", bytes, { canOwn: true } as never);
    const list = () => variablesIn(new File("file", "r"), startsWith(bytes, "MATLAB"));
    const all = await parsing("HDF5", bytes.length / 100, list);
    const choice = chooseVariables(all, options);
    const values = choice.chosen.reduce((sum, each) => sum + sizeOf(each), 0);
    const read = () => variablesTable(all, options, choice);
    const { place: _, ...table } = await parsing("HDF5", values, read);
    return table;
  } catch (error) {
    // The library's message is a trace of its own calls, with the cause last.
    const trace = error instanceof CisternError ? `${(error.cause as Error)?.message}` : "";
    const cause = [...trace.matchAll(/\(\): (.*)/g)].at(-1)?.[1];
    return damaged("HDF5", cause ?? error).message;
  }
}

const scope = self as unknown as Worker;
scope.onmessage = async ({ data: { bytes, options } }) => {
  const reply = await answer(bytes, options);
  scope.postMessage(reply, typeof reply === "string" ? [] : [reply.data.buffer as ArrayBuffer]);
};
