import { Arena } from "../wasm/heap.ts";
import type { BlasRoutines } from "./binding.ts";

/** Large and odd, so that a library uses both its main kernels and those for the edges. */
const SIZE = 109;

/**
 * Whether each call that the kernels make gives the right answer. The entries are small whole
 * numbers, so any order of summation is exact, and a product is checked through its action on a
 * vector (Freivalds' test), which takes far less time than multiplying it out.
 */
export function computesCorrectly({ gemm, syrk }: BlasRoutines): boolean {
  using arena = new Arena();
  const [a, b, c] = [7, 11, 13].map((period) => {
    const matrix = arena.f64(SIZE * SIZE);
    for (let i = 0; i < matrix.length; i++) matrix[i] = i % period - 3;
    return matrix;
  });
  const x = Float64Array.from({ length: SIZE }, (_, i) => i + 1);
  const pitch = SIZE * 8;
  const subtracts = (call: () => void, product: Float64Array, part: Part): boolean => {
    const before = times(c, x, part);
    call();
    return times(c, x, part).every((value, i) => value === before[i] - product[i]);
  };
  const [at, bt, ct] = [a.byteOffset, b.byteOffset, c.byteOffset];
  const multiplies = (part: Part): boolean =>
    subtracts(
      () =>
        gemm(+(part === "transposed"), SIZE, SIZE, SIZE, -1, at, pitch, bt, pitch, 1, ct, pitch),
      times(a, times(b, x, "plain"), part),
      "plain",
    );
  const square = times(a, times(a, x, "plain"), "transposed");
  return multiplies("plain") && multiplies("transposed") &&
    subtracts(() => syrk(SIZE, SIZE, -1, at, ct, pitch), square, "symmetric");
}

/** How a stored matrix is read. A symmetric one is read from its upper triangle. */
type Part = "plain" | "transposed" | "symmetric";

function times(matrix: Float64Array, x: Float64Array, part: Part): Float64Array {
  const result = new Float64Array(SIZE);
  for (let i = 0; i < SIZE; i++) {
    const mirrored = part === "plain" ? 0 : part === "transposed" ? SIZE : i;
    let sum = 0;
    for (let j = 0; j < SIZE; j++) sum += matrix[j < mirrored ? j * SIZE + i : i * SIZE + j] * x[j];
    result[i] = sum;
  }
  return result;
}
