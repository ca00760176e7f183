import assert from "node:assert/strict";
import { Matrix } from "../../../src/deps/ml_matrix.ts";
import { CsrMatrix } from "../../../src/linalg/sparse/csr_matrix.ts";
import { fc } from "../../support/fast_check.ts";
import { refuses } from "../../support/matrices.ts";

// Small whole numbers make every product exact, and make cancellation common.
const entry = fc.oneof(fc.constant(0), fc.integer({ min: -3, max: 3 }));
const listOf = (item, length) => fc.array(item, { minLength: length, maxLength: length });
const size = fc.integer({ min: 1, max: 7 });
const factors = fc.tuple(size, size, size).chain(([rows, inner, columns]) =>
  fc.tuple(listOf(listOf(entry, inner), rows), listOf(listOf(entry, columns), inner))
);
const forAllFactors = (check) => fc.assert(fc.property(factors, check), { seed: 1, numRuns: 200 });
const example = () => CsrMatrix.fromDense([[1, 0, 2], [0, 3, 0]]);

Deno.test("products and the transpose agree with ml-matrix", () => {
  forAllFactors(([left, right]) => {
    const sparse = CsrMatrix.fromDense(new Matrix(left));
    const product = new Matrix(left).mmul(new Matrix(right)).to2DArray();
    assert.deepEqual(sparse.multiplyDense(right), product);
    assert.deepEqual(
      sparse.multiplySparse(CsrMatrix.fromDense(right)),
      CsrMatrix.fromDense(product),
    );
    assert.deepEqual([...sparse.multiplyVector(right.map(([x]) => x))], product.map(([x]) => x));
    assert.deepEqual(sparse.transpose(), CsrMatrix.fromDense(new Matrix(left).transpose()));
  });
});

Deno.test("dense rows, the builder and JSON all give the same matrix", () => {
  forAllFactors(([rows]) => {
    const sparse = CsrMatrix.fromDense(rows);
    assert.deepEqual(sparse.toArray(), rows);
    assert.equal(sparse.nnz, rows.flat().filter(Boolean).length);
    assert.deepEqual(CsrMatrix.fromArrays(JSON.parse(JSON.stringify(sparse))), sparse);
    const built = new CsrMatrix(rows[0].length);
    rows.forEach((row, at) => {
      using builder = built.rowBuilder();
      for (let column = row.length - 1; column >= 0; column--) {
        builder.push(column, row[column]);
        assert.equal(sparse.get(at, column), row[column]);
      }
    });
    assert.deepEqual(built, sparse);
  });
});

Deno.test("the three arrays are standard CSR", () => {
  const { rowOffsets, columnIndices, values } = example();
  assert.deepEqual(rowOffsets, Uint32Array.of(0, 2, 3));
  assert.deepEqual(columnIndices, Uint32Array.of(0, 2, 1));
  assert.deepEqual(values, Float64Array.of(1, 2, 3));
});

Deno.test("toMatrix keeps the values, and the shape of an empty matrix", async () => {
  assert.deepEqual((await example().toMatrix()).to2DArray(), [[1, 0, 2], [0, 3, 0]]);
  const empty = await new CsrMatrix(4).toMatrix();
  assert.deepEqual([empty.rows, empty.columns], [0, 4]);
});

Deno.test("a zero threshold drops smaller magnitudes only", () => {
  const matrix = CsrMatrix.fromDense([[0.05, -0.1, -0.09]], 0.1);
  matrix.rowBuilder(2).push(0, -2).push(1, 1).finish();
  assert.deepEqual(matrix.toArray(), [[0, -0.1, 0], [-2, 0, 0]]);
  assert.equal(matrix.nnz, 2);
});

Deno.test("views follow the matrix as it grows, and clones do not", () => {
  const matrix = example();
  const [view, row, mutable] = [matrix.view(), matrix.row(0), matrix.mutableRow(0)];
  const clone = matrix.clone();
  for (let added = 0; added < 20; added++) matrix.rowBuilder().push(1, 1).finish();
  mutable.set(0, 5);
  mutable.update((value, column) => value + column);
  assert.deepEqual([...row], [[0, 5], [2, 4]]);
  assert.deepEqual([row.nnz, row.get(1), view.rows, view.nnz, view.get(0, 2)], [2, 0, 22, 23, 4]);
  assert.ok(!("set" in row) && !("values" in view) && !("mutableRow" in view));
  assert.deepEqual(clone, example());
  assert.notDeepEqual(clone, matrix);
});

Deno.test("clear keeps the width and reset changes it", () => {
  const matrix = example();
  matrix.clear();
  assert.deepEqual([matrix.rows, matrix.columns, matrix.nnz], [0, 3, 0]);
  matrix.reset(5);
  matrix.rowBuilder().push(4, 1).finish();
  assert.deepEqual(matrix.toArray(), [[0, 0, 0, 0, 1]]);
});

Deno.test("bad matrices and bad calls name the fault", () => {
  const arrays = (change) => () => CsrMatrix.fromArrays({ ...example().toJSON(), ...change });
  refuses(arrays({ rowOffsets: [0, 2, 4] }), /number of values, 3, got 0 to 4/);
  refuses(arrays({ rowOffsets: [0, 3, 1, 3] }), /got 1 after 3/);
  refuses(arrays({ columnIndices: [2, 0, 1] }), /ascend in row 0/);
  refuses(arrays({ columnIndices: [0, 3, 1] }), /no column 3/);
  refuses(arrays({ values: [1, 2, NaN] }), /NaN at row 1, column 1/);
  refuses(arrays({ values: undefined }), /values must be an array/);
  refuses(() => CsrMatrix.fromDense([[1, 2], [3]]), /ragged/);
  refuses(() => CsrMatrix.fromDense([1, 2]), /list of rows/);
  refuses(() => CsrMatrix.fromDense([[1]], -1), /zeroThreshold/);
  refuses(() => example().multiplyVector([1, 2]), /multiplies 3 values, got 2/);
  refuses(() => example().multiplySparse(example()), /multiplies 3 rows, got 2/);
  refuses(() => example().row(2), /no row 2/);
  refuses(() => example().mutableRow(0).set(1, 1), /stores nothing in column 1/);
  refuses(() => example().rowBuilder().push(0, 1).push(0, 2), /pushed twice/);
});
