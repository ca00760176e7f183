import { Arena } from "../../backends/mod.ts";
import { kernels, largestMagnitude } from "./kernels.ts";

/** A complex number. */
export interface Complex {
  re: number;
  im: number;
}

const MAX_SWEEPS = 300;
const SWEEPS_PER_EXCEPTIONAL_SHIFT = 10;

function eigenvaluesOfTwo(a: number, b: number, c: number, d: number): Complex[] {
  const mean = (a + d) / 2;
  const discriminant = ((a - d) / 2) ** 2 + b * c;
  const root = Math.sqrt(Math.abs(discriminant));
  return discriminant < 0
    ? [{ re: mean, im: root }]
    : [{ re: mean + root, im: 0 }, { re: mean - root, im: 0 }];
}

/**
 * The eigenvalues of the leading `size` × `size` part of a row-major upper Hessenberg matrix whose
 * rows are `n` long and whose entries are of order 1, by double-shift QR. A conjugate pair is given
 * once. The result is undefined if the iteration stalls.
 */
export function hessenbergEigenvalues(
  matrix: Float64Array,
  n: number,
  size: number,
): Complex[] | undefined {
  using arena = new Arena();
  const h = arena.copyOf(matrix.subarray(0, n * size));
  const negligible = Number.EPSILON * largestMagnitude(h);
  const found: Complex[] = [];
  for (let last = size - 1, sweeps = 0; last >= 0;) {
    let first = last;
    while (first > 0 && Math.abs(h[first * n + first - 1]) > negligible) first--;
    const corner = last * n + last;
    if (first === last) found.push({ re: h[corner], im: 0 });
    else {
      const a = h[corner - n - 1], b = h[corner - n], c = h[corner - 1], d = h[corner];
      if (first === last - 1) found.push(...eigenvaluesOfTwo(a, b, c, d));
      else {
        if (++sweeps > MAX_SWEEPS) return undefined;
        // Symmetric spectra can hold the usual shifts in a cycle, which an arbitrary one breaks.
        const kick = Math.abs(c) + Math.abs(h[corner - n - 2]);
        const [sum, product] = sweeps % SWEEPS_PER_EXCEPTIONAL_SHIFT === 0
          ? [2 * (d + 0.75 * kick), (d + 0.75 * kick) ** 2 + 0.4375 * kick ** 2]
          : [a + d, a * d - b * c];
        kernels.sweep(h.byteOffset, n, first, last, sum, product);
        continue;
      }
    }
    last = first - 1;
    sweeps = 0;
  }
  return found;
}

/**
 * ‖Bx − θx‖/‖x‖ for the Ritz vector x of θ, where `h` holds `size` Arnoldi steps on B. The vector
 * comes from back substitution, which satisfies every row of h but the first and the extra last.
 */
export function ritzResidual(h: Float64Array, n: number, size: number, theta: Complex): number {
  const re = new Float64Array(size);
  const im = new Float64Array(size);
  re[size - 1] = 1;
  let squaredLength = 1;
  for (let row = size - 1;; row--) {
    let restRe = theta.re * re[row] - theta.im * im[row];
    let restIm = theta.re * im[row] + theta.im * re[row];
    for (let column = row; column < size; column++) {
      restRe -= h[row * n + column] * re[column];
      restIm -= h[row * n + column] * im[column];
    }
    if (row === 0) {
      return Math.hypot(restRe, restIm, h[size * n + size - 1]) / Math.sqrt(squaredLength);
    }
    re[row - 1] = restRe / h[row * n + row - 1];
    im[row - 1] = restIm / h[row * n + row - 1];
    squaredLength += re[row - 1] ** 2 + im[row - 1] ** 2;
  }
}
