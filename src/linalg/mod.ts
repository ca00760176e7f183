/** Sparse matrices, eigenvalues, least squares and the lasso. */
export * from "./public.ts";
export { hessenbergEigenvalues } from "./eigen/hessenberg.ts";
export { dot } from "./eigen/vectors.ts";
export { solveLasso } from "./lasso/lasso.ts";
export { LeastSquares, type RowSums, type Solver } from "./least_squares/least_squares.ts";
export { type CsrArrays, emptyArrays, groupOffsets, transposed } from "./sparse/csr_arrays.ts";
export { ridgeRegression } from "./least_squares/small.ts";
export {
  diagonalTriangle,
  type RecursiveFactor,
  RecursiveLeastSquares,
} from "./least_squares/recursive.ts";
export { triangleLength, triangleRows } from "./least_squares/triangle.ts";
export { leaveOneOut, type Regression, ridgeWeights } from "./least_squares/leave_one_out.ts";
export { backendOfFit } from "./least_squares/engine.ts";
