import assert from "node:assert/strict";
import { EigenvalueDecomposition, Matrix } from "../../../src/deps/ml_matrix.ts";
import { leastSquaresBytes } from "../../../src/linalg/least_squares/least_squares.ts";
import { fc } from "../../support/fast_check.ts";
import { onEachBackend } from "../../support/backends.ts";
import { feed, fit, open, randomRows, relativeError } from "./problems.ts";

const SOLVERS = ["cholesky", "qr"];

const shapes = fc.record({
  rows: fc.integer({ min: 1, max: 60 }),
  features: fc.integer({ min: 1, max: 45 }),
  outputs: fc.integer({ min: 1, max: 22 }),
  chunk: fc.integer({ min: 1, max: 60 }),
  seed: fc.nat(),
});

/**
 * V·diag(σ / (σ² + λ))·UᵀY over the non-zero singular values. The eigenvalues of [0 Φ; Φᵀ 0] are ±σ,
 * with vectors [u; ±v]/√2, so each pair adds up to one term.
 */
function ridgeBySvd(phi, y, ridge) {
  const [rows, size] = [phi.length, phi.length + phi[0].length];
  const upper = Matrix.zeros(size, size).setSubMatrix(phi, 0, rows);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    upper.add(upper.transpose()),
  );
  const gains = realEigenvalues.map((s) => Math.abs(s) < 1e-11 ? 0 : s / (s * s + ridge));
  const u = eigenvectorMatrix.subMatrix(0, rows - 1, 0, size - 1);
  const v = eigenvectorMatrix.subMatrix(rows, size - 1, 0, size - 1);
  return new Matrix(y).transpose().mmul(u).mulRowVector(gains).mmul(v.transpose()).to1DArray();
}

/** How far the weights are from making the gradient Φᵀ(ΦWᵀ − Y) + λWᵀ zero. */
function gradientError(phi, y, ridge, weights) {
  const p = new Matrix(phi);
  const w = Matrix.from1DArray(y[0].length, phi[0].length, [...weights]).transpose();
  const left = p.transpose().mmul(p.mmul(w)).add(Matrix.mul(w, ridge));
  return relativeError(left.to1DArray(), p.transpose().mmul(y).to1DArray());
}

for (const solver of SOLVERS) {
  onEachBackend(`${solver} agrees with ml-matrix on any shape`, () => {
    const ridges = fc.constantFrom(1e-3, 0.5, 100);
    const property = fc.property(shapes, ridges, (shape, ridge) => {
      const phi = randomRows(shape.rows, shape.features, shape.seed);
      const y = randomRows(shape.rows, shape.outputs, shape.seed + 1);
      const [weights] = fit(phi, y, solver, [ridge], { chunk: shape.chunk });
      assert.ok(relativeError(weights, ridgeBySvd(phi, y, ridge)) < 1e-9);
    });
    fc.assert(property, { seed: 1, numRuns: 80 });
  });

  onEachBackend(`${solver} is right across the edges of panels and blocks`, () => {
    for (
      const [features, outputs] of [[60, 9], [127, 1], [129, 140], [257, 2], [513, 3], [1030, 5]]
    ) {
      const phi = randomRows(530, features, features);
      const y = randomRows(530, outputs, 7);
      const [weights] = fit(phi, y, solver, [0.1]);
      assert.ok(gradientError(phi, y, 0.1, weights) < 1e-11, `${features} features`);
    }
  });

  onEachBackend(`${solver} gives a λ the same bits whatever else is solved, and when`, () => {
    const phi = randomRows(600, 150, 1);
    const y = randomRows(600, 3, 2);
    using problem = open(phi, y, solver);
    feed(problem, phi.slice(0, 200), y.slice(0, 200), 100);
    problem.nextBlock();
    const [, early] = problem.solve([0, 1e-4, 3]);
    feed(problem, phi.slice(200), y.slice(200), 100);
    const alone = (rows) => fit(phi.slice(0, rows), y, solver, [1e-4], { chunk: 100 })[0];
    assert.deepEqual(early, alone(200));
    assert.deepEqual(problem.solve([7, 1e-9, 1e-4])[2], alone(600));
  });

  onEachBackend(`${solver} gives null for data that are not finite`, () => {
    const y = randomRows(30, 2, 2);
    for (const bad of [NaN, Infinity]) {
      const phi = randomRows(30, 9, 1);
      phi[4][5] = bad;
      assert.deepEqual(fit(phi, y, solver, [1e-3, 0]), [null, null]);
    }
  });
}

onEachBackend("qr with λ = 0 is the pseudo-inverse at any rank", () => {
  const property = fc.property(shapes, fc.integer({ min: 1, max: 45 }), (shape, rank) => {
    const mixing = randomRows(rank, shape.features, shape.seed + 2);
    const phi = new Matrix(randomRows(shape.rows, rank, shape.seed)).mmul(mixing).to2DArray();
    const y = randomRows(shape.rows, shape.outputs, shape.seed + 1);
    const [weights] = fit(phi, y, "qr", [0], { chunk: shape.chunk });
    assert.ok(relativeError(weights, ridgeBySvd(phi, y, 0)) < 1e-7);
  });
  fc.assert(property, { seed: 2, numRuns: 120 });
});

Deno.test("misuse is refused", () => {
  const problem = open([[1]], [[1]], "qr");
  assert.throws(() => problem.commit(1), /after nextBlock/);
  problem.nextBlock();
  assert.throws(() => problem.commit(problem.blockRows + 1), RangeError);
  problem[Symbol.dispose]();
  problem[Symbol.dispose]();
  assert.throws(() => problem.solve([1]), /disposed/);
});

Deno.test("10,000 features fit in the heap, and 20,000 do not", () => {
  assert.ok(leastSquaresBytes(10_000, 3) < 2e9);
  assert.ok(leastSquaresBytes(20_000, 3) > 2 ** 32);
});
