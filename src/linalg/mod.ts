/** Sparse matrices, eigenvalues, least squares and the lasso. */
export * from "./public.ts";
export { hessenbergEigenvalues } from "./eigen/hessenberg.ts";
export { addMultiple, dot } from "./eigen/kernels.ts";
export { solveLasso } from "./lasso.ts";
export {
  LeastSquares,
  type RowSums,
  type Solver,
  triangleLength,
  triangleRows,
} from "./least_squares/least_squares.ts";
export { type CsrArrays, emptyArrays, groupOffsets, transposed } from "./sparse/csr_arrays.ts";
export {
  factorQuadratic,
  leaveOneOut,
  type Regression,
  ridgeRegression,
  ridgeWeights,
  solveFactored,
} from "./least_squares/in_memory.ts";
export {
  diagonalTriangle,
  type RecursiveFactor,
  RecursiveLeastSquares,
} from "./least_squares/recursive.ts";
export { GappedSquares } from "./least_squares/gapped_squares.ts";
export { laggedProducts, type Tap } from "./least_squares/lagged_products.ts";
export { backendOfFit } from "./least_squares/layout.ts";
export { ProductSums } from "./least_squares/product_sums.ts";
export { type Moments, relevanceRegression } from "./least_squares/relevance.ts";
