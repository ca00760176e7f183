import type * as Package from "npm:ml-matrix@6.15.1";
import "npm:ml-matrix@6.15.1" with { type: "text" };
import { onUse, requireModule } from "./on_use.ts";

const url = import.meta.resolve("npm:ml-matrix@6.15.1");

const matrices = onUse<typeof Package>(() => requireModule(url));

export type Matrix = Package.Matrix;
export const Matrix: typeof Package.Matrix = matrices.Matrix;
export const {
  CholeskyDecomposition,
  EigenvalueDecomposition,
  QrDecomposition,
  SingularValueDecomposition,
} = matrices;
