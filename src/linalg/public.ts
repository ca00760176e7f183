export type { CsrSource } from "./sparse/csr_arrays.ts";
export {
  CsrMatrix,
  type CsrMatrixView,
  type DenseLike,
  type MatrixLike,
} from "./sparse/csr_matrix.ts";
export type { CsrRow, CsrRowBuilder, MutableCsrRow } from "./sparse/csr_rows.ts";
export { spectralRadius } from "./eigen/spectral_radius.ts";
