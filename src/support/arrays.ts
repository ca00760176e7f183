/** The values of all `parts`, end to end. */
export function concatenate(parts: readonly Float64Array[]): Float64Array {
  const whole = new Float64Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

/** Row-major tables of `rows` rows each, joined side by side. */
export function joinColumns(tables: readonly Float64Array[], rows: number): Float64Array {
  if (tables.length === 1) return tables[0];
  const whole = new Float64Array(tables.reduce((sum, table) => sum + table.length, 0));
  const stride = whole.length / rows;
  let first = 0;
  for (const table of tables) {
    const width = table.length / rows;
    for (let from = 0, at = first, column = 0; from < table.length; from++) {
      whole[at + column] = table[from];
      if (++column < width) continue;
      column = 0;
      at += stride;
    }
    first += width;
  }
  return whole;
}

/** A copy of some columns of a row-major table that is `width` wide. */
export function pickColumns(values: Float64Array, width: number, columns: number[]): Float64Array {
  if (columns.length === width && columns.every((own, at) => own === at)) return values.slice();
  const picked = new Float64Array(values.length / width * columns.length);
  for (let row = 0, at = 0; row < values.length; row += width) {
    for (let k = 0; k < columns.length; k++) picked[at++] = values[row + columns[k]];
  }
  return picked;
}

/** Whether no value is NaN or infinite. The built-in searches are fast from the first call on. */
export function allFinite(values: Float64Array): boolean {
  return !values.includes(NaN) && !values.includes(Infinity) && !values.includes(-Infinity);
}

/** A length padded to a whole number of `unit`s. */
export function roundUp(length: number, unit: number): number {
  return Math.ceil(length / unit) * unit;
}

/** The sum of `values`, added from first to last. */
export function sum(values: Float64Array | readonly number[]): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += values[at];
  return total;
}

/** 0, then the running total of `lengths`. */
export function offsets(lengths: number[]): number[] {
  let total = 0;
  return [0, ...lengths.map((length) => total += length)];
}
