/** NetCDF 3. Version 4 is HDF5. */
import { Buffer } from "node:buffer";
import { CisternError, show } from "../../support/mod.ts";
import { dataView, loadLibrary, NUMBERS, parsing } from "./binary.ts";
import type { Attributes } from "./cf.ts";
import { cellsIn, type Variable } from "./variables.ts";

/** NumPy's code for each type. Its digit is the size in bytes. */
const TYPES: Record<string, string> = {
  byte: "i1",
  char: "u1",
  short: "i2",
  int: "i4",
  float: "f4",
  double: "f8",
};

interface Attribute {
  name: string;
  type: string;
  value: string | number | number[];
}

/** Names and text are UTF-8, which the library gives byte by byte. */
const decoded = (text: string): string =>
  Buffer.from(text, "latin1").toString().replaceAll("\0", "");

function attributeValue({ type, value }: Attribute): Attributes[string] {
  if (typeof value === "string") return decoded(value);
  if (TYPES[type][0] === "f") return Float64Array.from([value].flat());
  return [value].flat().map((each) => type === "byte" ? each << 24 >> 24 : each);
}

/**
 * The variables of a file. netcdfjs reads the header. The values are read here, since it takes
 * bytes as unsigned, keeps the padding, and holds each number as an object.
 */
export async function netcdfVariables(bytes: Uint8Array): Promise<Variable[]> {
  const { NetCDFReader } = await loadLibrary("netcdf");
  const view = dataView(bytes);
  return await parsing("NetCDF", bytes.length, () => {
    const { variables = [], dimensions, recordDimension } = new NetCDFReader(bytes);
    const lone = variables.filter(({ record }) => record).length === 1;
    return variables.map(
      ({ name, type, offset, record, attributes, dimensions: axes }): Variable => {
        const [get, size] = [NUMBERS[TYPES[type]], Number(TYPES[type][1])];
        const shape = axes.map((axis, at) =>
          record && at === 0 ? recordDimension.length : dimensions[axis].size
        );
        const count = cellsIn(shape);
        const perRecord = record ? count / shape[0] : count;
        // Only a file's one record variable has no padding between its records.
        const step = lone ? perRecord * size : recordDimension.recordStep ?? 0;
        const place = (at: number): number =>
          offset + Math.floor(at / perRecord) * step + at % perRecord * size;
        if (
          count > 0 && !(count * size <= bytes.length && place(count - 1) + size <= bytes.length)
        ) {
          throw new CisternError(`its NetCDF data is cut short, in the variable ${show(name)}.`);
        }
        const textual = type === "char";
        const width = textual ? shape.pop() ?? 1 : 1;
        const textAt = (at: number): string =>
          new TextDecoder().decode(
            new Uint8Array(width).map((_, k) => bytes[place(at * width + k)]),
          ).replaceAll("\0", "");
        return {
          name: decoded(name),
          shape,
          dimensions: axes.slice(0, shape.length).map((axis) => decoded(dimensions[axis].name)),
          textual,
          type: TYPES[type],
          netcdf: true,
          attributes: Object.fromEntries(
            (attributes as Attribute[]).map((each) => [each.name, attributeValue(each)]),
          ),
          read: () =>
            textual
              ? Array.from({ length: count / width }, (_, at) => textAt(at))
              : new Float64Array(count).map((_, at) => get(view, place(at), false)),
        };
      },
    );
  });
}
