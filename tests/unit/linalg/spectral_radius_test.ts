import assert from "node:assert/strict";
import { CsrMatrix } from "../../../src/linalg/sparse/csr_matrix.ts";
import { spectralRadius } from "../../../src/linalg/eigen/spectral_radius.ts";
import { randomStream } from "../../../src/support/random.ts";
import { fc } from "../../support/fast_check.ts";
import { denseRadius, near, refuses, square } from "../../support/matrices.ts";

function randomRows(size, degree, seed) {
  const random = randomStream(seed, "test");
  return square(size, () => random.next() < degree / size ? random.normal() : 0);
}

Deno.test("random matrices, reducible ones included, agree with ml-matrix", () => {
  const degree = fc.constantFrom(1.5, 2, 3, 6, 40);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 90 }), degree, fc.nat(), (size, degree, seed) => {
      const rows = randomRows(size, degree, seed);
      const radius = spectralRadius(rows);
      // A dense solver scatters the zero eigenvalues of a nilpotent matrix, so it cannot judge one.
      fc.pre(radius > 0);
      near(radius, denseRadius(rows), 1e-8);
    }),
    { seed: 1, numRuns: 100 },
  );
});

Deno.test("a matrix without a cycle gives exactly 0, however long its paths", () => {
  assert.equal(spectralRadius(square(40, (i, j) => j < i ? 1 + i : 0)), 0);
  const chain = new CsrMatrix(50_000);
  for (let next = 1; next < 50_000; next++) chain.rowBuilder().push(next, 2).finish();
  chain.rowBuilder().push(0, 1).finish();
  chain.mutableRow(49_999).set(0, 0);
  assert.equal(spectralRadius(chain), 0);
});

const CLOSED_FORMS = {
  "a signed cycle": [(n) => (i, j) => (j + 1) % n === i ? (i % 2 ? -4 : 1) : 0, () => 2],
  "a path": [() => (i, j) => +(Math.abs(i - j) === 1), (n) => 2 * Math.cos(Math.PI / (n + 1))],
  "a delay line with weak feedback, which is far from normal": [
    () => (i, j) => i - j === 1 ? 0.8 : j - i === 1 ? 0.05 : 0,
    (n) => 0.4 * Math.cos(Math.PI / (n + 1)),
  ],
  "a circle of eigenvalues off centre": [
    (n) => (i, j) => i === j ? -0.1 : +((j + 1) % n === i),
    () => 1.1,
  ],
  "an orthogonal matrix": [
    (n) => (i, j) => Math.sqrt((i ? 2 : 1) / n) * Math.cos(Math.PI * i * (j + 0.5) / n),
    () => 1,
  ],
  "rank one": [() => (i, j) => (i + j) % 2 ? -1 : 1, (n) => n],
  "rows that cancel": [() => (_, j) => j % 2 ? -1 : 1, () => 0],
};

for (const [name, [entries, radius]] of Object.entries(CLOSED_FORMS)) {
  Deno.test(`the closed form holds for ${name}`, () => {
    for (const n of [4, 30, 120]) near(spectralRadius(square(n, entries(n))), radius(n), 1e-7, n);
  });
}

Deno.test("the radius follows the matrix's scale, and ignores its nodes' scales", () => {
  for (const size of [10, 100]) {
    const rows = randomRows(size, 6, 1);
    const radius = denseRadius(rows);
    for (const factor of [1e-200, 1e200]) {
      near(spectralRadius(square(size, (i, j) => rows[i][j] * factor)) / factor, radius, 1e-9);
    }
    near(spectralRadius(square(size, (i, j) => rows[i][j] * 100 ** (i % 7 - j % 7))), radius, 1e-7);
  }
});

Deno.test("the matrix is left as it was, and must be square and finite", () => {
  const matrix = CsrMatrix.fromDense(randomRows(80, 6, 2));
  const before = matrix.clone();
  assert.equal(spectralRadius(matrix), spectralRadius(before.toArray()));
  assert.deepEqual(matrix, before);
  refuses(() => spectralRadius([[1, 2]]), /square matrix, got 1 × 2/);
  matrix.values[3] = NaN;
  refuses(() => spectralRadius(matrix), /finite entries, got NaN/);
});
