/** The targets of a capacity: products of orthogonal polynomials of delayed inputs. */
import { addMultiple, dot } from "../linalg/mod.ts";

/** One polynomial of the input for each of some delays. */
export interface Product {
  /** The delays, in ascending order. */
  delays: number[];
  /** The degree of the polynomial at each of them. */
  degrees: number[];
}

/**
 * The polynomials of degree 1 to `degree` that are orthonormal under the law of `input`, at each of
 * its rows, by Gram–Schmidt. An input of k levels has none above degree k − 1.
 */
export function orthogonalPolynomials(input: Float64Array, degree: number): Float64Array[] {
  const levels = new Set<number>();
  for (let row = 0; row < input.length && levels.size <= degree; row++) levels.add(input[row]);
  const basis: Float64Array[] = [new Float64Array(input.length).fill(1)];
  while (basis.length < levels.size) {
    const next = basis.at(-1)!.map((value, row) => value * (basis[1] ?? input)[row]);
    // Once is not enough where the input is far from 0 for its spread.
    for (const earlier of [...basis, ...basis]) {
      addMultiple(next, -dot(next, earlier) / input.length, earlier);
    }
    const size = Math.sqrt(dot(next, next) / input.length);
    basis.push(next.map((value) => value / size));
  }
  return basis.slice(1);
}

/** Every product of total `degree` over the delays from `first` to `last`, with no factor above `highest`. */
export function* products(
  degree: number,
  highest: number,
  first: number,
  last: number,
): Generator<Product> {
  for (let delay = first; delay <= last && degree <= highest; delay++) {
    yield { delays: [delay], degrees: [degree] };
  }
  for (let own = Math.min(degree - 1, highest); own > 0; own--) {
    for (let delay = first; delay < last; delay++) {
      for (const { delays, degrees } of products(degree - own, highest, delay + 1, last)) {
        yield { delays: [delay, ...delays], degrees: [own, ...degrees] };
      }
    }
  }
}

/** How many products there are of each total degree from 1 to `degree`, over so many `delays`. */
export function productCounts(degree: number, highest: number, delays: number): number[] {
  let counts: number[] = [1, ...Array(degree).fill(0)];
  for (let delay = 0; delay < delays; delay++) {
    counts = counts.map((_, total) =>
      counts.slice(Math.max(0, total - highest), total + 1).reduce((sum, count) => sum + count)
    );
  }
  return counts.slice(1);
}
