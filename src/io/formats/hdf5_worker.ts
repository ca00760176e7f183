/** The Worker that reads one HDF5 file. */
import { Dataset, File, Group, Module, ready } from "../../deps/h5wasm.ts";
import { CisternError, show } from "../../support/mod.ts";
import { checkSize, type RawTable, startsWith, type TableOptions } from "../../series/mod.ts";
import type { Attributes } from "./cf.ts";
import { damaged, parsing } from "./foreign.ts";
import { chooseVariables, sizeOf, type Variable } from "./variable_choice.ts";
import { variablesTable } from "./variables.ts";

/** HDF5's classes of types. */
const [INTEGER, FLOAT, STRING, COMPOUND, ENUM] = [0, 1, 3, 6, 8];
const ATTRIBUTES =
  "units calendar axis bounds climatology coordinates scale_factor add_offset _FillValue missing_value _Unsigned MATLAB_class MATLAB_empty"
    .split(" ");
const MATLAB_NUMBERS = /^(?:double|single|u?int\d+|logical)$/;
/** Deflate, shuffle, Fletcher32, SZIP, N-bit and scale-offset. */
const LAST_BUILT_IN_FILTER = 6;
/** Links can make a group its own member. */
const [DEEPEST, MOST_MEMBERS] = [12, 20_000];
/** The library holds the file and one array in 2 GB. */
const MOST_ARRAY_BYTES = 1.5e9;

function attributesOf(dataset: Dataset): Attributes {
  const { attrs } = dataset;
  return Object.fromEntries(
    ATTRIBUTES.filter((name) => name in attrs).map((name) => {
      const { value } = attrs[name];
      const values = typeof value === "object"
        ? Array.from(value as ArrayLike<unknown> ?? [])
        : [value];
      return [name, typeof values[0] === "string" ? values[0] : values.map(Number)];
    }),
  );
}

/** NetCDF 4 makes each dimension a "scale", and attaches it to the axes that run along it. */
function dimensionsOf(dataset: Dataset, shape: number[]): string[] | undefined {
  const short = (path?: string): string | undefined => path?.slice(path.lastIndexOf("/") + 1);
  if (shape.length === 1 && dataset.get_scale_name() !== null) return [short(dataset.path)!];
  const names = shape.map((_, axis) => short(dataset.get_attached_scales(axis)[0]));
  return names.some(Boolean) ? names.map((name, axis) => name ?? `axis${axis}`) : undefined;
}

/** The library gives floats of 16 bits only as bytes. */
function halves({ file_id, path, metadata }: Dataset, count: number): Float32Array {
  const start = Module._malloc(2 * count);
  Module.get_dataset_data(file_id, path, null, null, null, BigInt(start));
  const view = new DataView(Module.HEAPU8.buffer, start);
  return new Float32Array(count).map((_, at) => view.getFloat16(2 * at, metadata.littleEndian));
}

function storedIn(dataset: Dataset, count: number): ArrayLike<unknown> {
  checkSize(`the array ${show(dataset.path)}`, count * dataset.metadata.size, MOST_ARRAY_BYTES);
  const filter = dataset.filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
  if (filter) {
    throw new CisternError(
      `${show(dataset.path)} is compressed with ${
        show(filter.name || filter.id)
      }, which is not read. Save it with gzip.`,
    );
  }
  if (dataset.metadata.type === FLOAT && dataset.metadata.size === 2) return halves(dataset, count);
  const { value } = dataset;
  return typeof value === "object" ? value as ArrayLike<unknown> ?? [] : [value];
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
    name: dataset.path.replace(/^\/+/, ""),
    // MATLAB writes its arrays column by column, and so names their axes last to first.
    shape: matlab ? shape.toReversed() : shape,
    columnMajor: matlab,
    dimensions: dimensionsOf(dataset, shape),
    attributes,
  };
  let stored: ArrayLike<unknown>;
  const all = (): ArrayLike<unknown> =>
    stored ??= storedIn(dataset, shape.reduce((a, b) => a * b, 1));
  const fields = metadata.type === COMPOUND
    ? metadata.compound_type!.members
    : [{ ...metadata, name: "" }];
  return fields.flatMap(({ name, type, size }, at) => {
    if (![INTEGER, FLOAT, STRING, ENUM].includes(type)) return [];
    const suffix = /^(?:r|real)$/.test(name)
      ? "_re"
      : /^(?:i|imag)$/.test(name) && at === 1
      ? "_im"
      : name && `/${name}`;
    const read = (): ArrayLike<unknown> =>
      name ? Array.from(all() as unknown[][], (record) => record[at]) : all();
    return {
      ...common,
      name: common.name + suffix,
      textual: type === STRING,
      bits: 8 * size,
      read: read as Variable["read"],
    };
  });
}

function variablesIn(file: File, matlab: boolean): Variable[] {
  const found: Variable[] = [];
  let members = 0;
  const visit = (group: Group, depth: number): void => {
    for (const key of group.keys()) {
      if (members++ > MOST_MEMBERS || matlab && key.startsWith("#")) continue;
      const member = group.get(key);
      if (member instanceof Dataset) found.push(...variablesOf(member, matlab));
      else if (member instanceof Group && depth < DEEPEST) visit(member, depth + 1);
    }
  };
  visit(file, 0);
  return found;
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
    const all = await parsing(
      "HDF5",
      bytes.length / 100,
      () => variablesIn(new File("file", "r"), startsWith(bytes, "MATLAB")),
    );
    const values = chooseVariables(all, options).chosen.reduce(
      (sum, each) => sum + sizeOf(each),
      0,
    );
    const { place: _, ...table } = await parsing(
      "HDF5",
      values,
      () => variablesTable(all, options),
    );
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
