/** Arrays and sparse matrices as named tensors. */
import { CsrMatrix } from "../linalg/mod.ts";
import { show } from "../support/mod.ts";
import { type Dtype, DTYPES, type Tensor } from "./container.ts";
import { corrupt } from "./faults.ts";

type ArrayOf = { F64: Float64Array; U32: Uint32Array; U8: Uint8Array };

export class TensorStore {
  constructor(readonly tensors: Map<string, Tensor> = new Map(), readonly prefix = "") {}

  /** The same tensors, seen from within `name`. */
  within(name: string): TensorStore {
    return new TensorStore(this.tensors, `${this.prefix}${name}.`);
  }

  putIfPresent(name: string, values: Float64Array | null | undefined): void {
    if (values) this.put(name, values);
  }

  put(name: string, values: ArrayOf[Dtype], shape: number[] = [values.length]): void {
    const [dtype] = Object.entries(DTYPES).find(([, type]) => values instanceof type)!;
    const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
    this.tensors.set(this.prefix + name, { dtype, shape, bytes });
  }

  putMatrix(name: string, matrix: CsrMatrix): void {
    this.put(`${name}.row_offsets`, matrix.rowOffsets);
    this.put(`${name}.column_indices`, matrix.columnIndices);
    this.put(`${name}.values`, matrix.values);
  }

  /** Removes a tensor and returns a copy. Each is read once, so a model is no larger than its file. */
  take<Type extends Dtype>(own: string, dtype: Type): ArrayOf[Type] {
    const name = this.prefix + own;
    const tensor = this.tensors.get(name);
    if (tensor?.dtype !== dtype) throw corrupt(`it lacks the ${dtype} tensor ${show(name)}`);
    this.tensors.delete(name);
    return new DTYPES[dtype](new Uint8Array(tensor.bytes).buffer) as ArrayOf[Type];
  }

  takeIfPresent(name: string): Float64Array | null {
    return this.tensors.has(this.prefix + name) ? this.take(name, "F64") : null;
  }

  takeMatrix(name: string, columns: number): CsrMatrix {
    return CsrMatrix.fromArrays({
      columns,
      rowOffsets: this.take(`${name}.row_offsets`, "U32"),
      columnIndices: this.take(`${name}.column_indices`, "U32"),
      values: this.take(`${name}.values`, "F64"),
    });
  }
}
