/** Upper triangular matrices, packed row after row from the diagonal on. */

export function triangleLength(size: number): number {
  return size * (size + 1) / 2;
}

/** A view of each row. */
export function triangleRows(triangle: Float64Array): Float64Array[] {
  const size = Math.floor(Math.sqrt(2 * triangle.length));
  let at = 0;
  return Array.from({ length: size }, (_, row) => triangle.subarray(at, at += size - row));
}
