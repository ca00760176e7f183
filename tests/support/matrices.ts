import assert from "node:assert/strict";
import { EigenvalueDecomposition, Matrix } from "../../src/deps/ml_matrix.ts";

export function near(actual, expected, tolerance, label = "") {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${label} ${actual} is not ${expected}`);
}

export function refuses(action, message) {
  assert.throws(action, { name: "CisternError", message });
}

export function square(size, entry) {
  return Array.from(
    { length: size },
    (_, i) => Array.from({ length: size }, (_, j) => entry(i, j)),
  );
}

export function denseRadius(rows) {
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(new Matrix(rows));
  return Math.max(...realEigenvalues.map((re, at) => Math.hypot(re, imaginaryEigenvalues[at])));
}
