/** MATLAB's level 5 files, which its versions 5 to 7 write. Version 7.3 is HDF5. */
import { getBuiltinModule } from "node:process";
import { checkSize, MAX_FILE_BYTES } from "../../series/mod.ts";
import { damaged, dataView, NUMBERS } from "./binary.ts";
import type { Variable } from "./variables.ts";

const HEADER_BYTES = 128;
const [MATRIX, COMPRESSED] = [14, 15];
/** NumPy's code for each type of element. Its digit is the size in bytes. */
const TYPES: Record<number, string> = {
  1: "i1",
  2: "u1",
  3: "i2",
  4: "u2",
  5: "i4",
  6: "u4",
  7: "f4",
  9: "f8",
  12: "i8",
  13: "u8",
};
const [STRUCT, FIRST_NUMERIC, LAST_NUMERIC] = [2, 6, 15];
const COMPLEX = 0x800;
const MAX_DEPTH = 8;

interface Element {
  type: number;
  body: Uint8Array;
}

class MatFile {
  readonly variables: Variable[] = [];
  #unpacked = 0;

  constructor(readonly little: boolean) {}

  /** The tagged elements that follow each other in `bytes`. */
  *elements(bytes: Uint8Array): Generator<Element> {
    const view = dataView(bytes);
    for (let at = 0; at < bytes.length;) {
      const tag = view.getUint32(at, this.little);
      // Up to four bytes are packed into the tag itself.
      const small = tag >>> 16;
      const [type, from] = [tag & 0xffff, at + (small ? 4 : 8)];
      const length = small || view.getUint32(at + 4, this.little);
      if (from + length > bytes.length) throw new Error("an element runs past the end");
      yield { type, body: bytes.subarray(from, from + length) };
      at = small ? at + 8 : from + (type === COMPRESSED ? length : Math.ceil(length / 8) * 8);
    }
  }

  numbers({ type, body }: Element): Float64Array {
    const [get, size, view] = [NUMBERS[TYPES[type]], Number(TYPES[type][1]), dataView(body)];
    return new Float64Array(Math.floor(body.length / size)).map((_, at) =>
      get(view, at * size, this.little)
    );
  }

  /** Takes a numeric array, and those in the fields of a struct. A field has no name of its own. */
  take({ type, body }: Element, field?: string, depth = 0): void {
    if (type === COMPRESSED && depth === 0) {
      const { inflateSync } = getBuiltinModule("node:zlib");
      const inside = inflateSync(body, { maxOutputLength: MAX_FILE_BYTES });
      checkSize("its content", this.#unpacked += inside.length);
      for (const element of this.elements(inside)) this.take(element, undefined, 1);
      return;
    }
    if (type !== MATRIX) throw new Error(`an element has the type ${type}`);
    if (body.length === 0 || depth > MAX_DEPTH) return;
    const [flags, sizes, label, ...content] = this.elements(body);
    const [bits] = this.numbers(flags);
    const kind = bits & 0xff;
    if (kind !== STRUCT && (kind < FIRST_NUMERIC || kind > LAST_NUMERIC)) return;
    const text = (bytes: Uint8Array): string => new TextDecoder().decode(bytes).split("\0")[0];
    const [name, shape] = [field ?? text(label.body), [...this.numbers(sizes)]];
    if (!shape.every((length) => Number.isInteger(length) && length >= 0)) {
      throw new Error(`a size is ${shape}`);
    }
    // What MATLAB needs to rebuild its own objects is in an array without a name.
    if (name === "") return;
    if (kind === STRUCT) {
      const [[width], { body: names }] = [this.numbers(content[0]), content[1]];
      if (shape.some((length) => length !== 1)) return;
      const fieldAt = (at: number): string => text(names.subarray(at * width, (at + 1) * width));
      content.slice(2).forEach((each, at) => this.take(each, `${name}/${fieldAt(at)}`, depth + 1));
      return;
    }
    (bits & COMPLEX ? ["_re", "_im"] : [""]).forEach((suffix, at) => {
      const part = content[at];
      if (!(part.type in TYPES)) throw new Error(`its numbers have the type ${part.type}`);
      const read = (): Float64Array => this.numbers(part);
      this.variables.push({ name: name + suffix, shape, columnMajor: true, attributes: {}, read });
    });
  }
}

/** The numeric arrays of a file. Cells, sparse matrices, text and objects are passed over. */
export function matlabVariables(bytes: Uint8Array): Variable[] {
  try {
    const mark = String.fromCharCode(...bytes.subarray(HEADER_BYTES - 2, HEADER_BYTES));
    if (mark !== "IM" && mark !== "MI") throw new Error("the header has no mark of byte order");
    const file = new MatFile(mark === "IM");
    for (const element of file.elements(bytes.subarray(HEADER_BYTES))) file.take(element);
    return file.variables;
  } catch (error) {
    throw damaged("MATLAB", error instanceof TypeError ? "an array lacks one of its parts" : error);
  }
}
