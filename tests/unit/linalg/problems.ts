import { LeastSquares } from "../../../src/linalg/least_squares/least_squares.ts";

/** A seeded matrix with entries uniform on ±1. */
export function randomRows(rows, columns, seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return state / 2 ** 31;
  };
  return Array.from({ length: rows }, () => Array.from({ length: columns }, next));
}

export function open(phi, y, solver, threads = 1) {
  // A huge expected row count makes the helper threads start.
  return new LeastSquares({
    features: phi[0].length,
    outputs: y[0].length,
    solver,
    rows: 1e9,
    threads,
  });
}

export function feed(problem, phi, y, chunk = problem.blockRows) {
  for (let start = 0; start < phi.length; start += chunk) {
    const rows = Math.min(chunk, phi.length - start);
    const block = problem.nextBlock();
    for (let i = 0; i < rows; i++) {
      block.set(phi[start + i], i * problem.stride);
      block.set(y[start + i], i * problem.stride + phi[0].length);
    }
    problem.commit(rows);
  }
}

export function fit(phi, y, solver, ridges, { threads = 1, chunk } = {}) {
  using problem = open(phi, y, solver, threads);
  feed(problem, phi, y, chunk);
  return problem.solve(ridges);
}

/** The largest difference, as a share of the largest expected entry. */
export function relativeError(actual, expected) {
  const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return largest(expected.map((value, i) => actual[i] - value)) / (largest(expected) || 1);
}
