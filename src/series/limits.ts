/** What the readers refuse, before they take the memory. */
import { CisternError, formatBytes } from "../support/mod.ts";

/** The largest file, before and after decompression. */
export const MAX_FILE_BYTES = 2e9;
/** The largest JSON file: it is parsed in one piece, into objects. */
export const MAX_JSON_BYTES = 250e6;
/** The largest workbook, unpacked: each sheet is parsed in one piece too. */
export const MAX_WORKBOOK_BYTES = 400e6;
/** The most values in a table. */
export const MAX_VALUES = 5e8;
/** The most columns in a table. */
export const MAX_COLUMNS = 100_000;

/** Refuses content of `bytes`, which takes about `growth` times as much once it is read. */
export function checkSize(what: string, bytes: number, most = MAX_FILE_BYTES, growth = 3): void {
  if (bytes <= most) return;
  throw new CisternError(
    `${what} is ${formatBytes(bytes)}, and the limit is ${formatBytes(most)}: reading it would ` +
      `take about ${formatBytes(bytes * growth)} of memory. Keep fewer rows or columns.`,
  );
}

/** Refuses a table that is too large. */
export function checkShape(rows: number, columns: number): void {
  if (columns <= MAX_COLUMNS && rows * columns <= MAX_VALUES) return;
  throw new CisternError(
    `${rows} rows of ${columns} columns would take ${formatBytes(8 * rows * columns)} of memory; ` +
      `the limits are ${MAX_COLUMNS} columns and ${MAX_VALUES} values. Rows must be time steps.`,
  );
}
