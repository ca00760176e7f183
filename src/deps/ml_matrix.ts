export {
  CholeskyDecomposition,
  EigenvalueDecomposition,
  Matrix,
  QrDecomposition,
} from "npm:ml-matrix@6.15.1";
