export { type BackendInfo, type BackendName, getBackend, setBackend } from "./backend.ts";
export type { CsrSource } from "./csr_arrays.ts";
export { CsrMatrix, type CsrMatrixView, type DenseLike } from "./csr_matrix.ts";
export type { CsrRow, CsrRowBuilder, MutableCsrRow } from "./csr_rows.ts";
export { spectralRadius } from "./spectral_radius.ts";
