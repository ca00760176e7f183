import type { Rows, Runner } from "./runner.ts";

/**
 * Feeds rows `from` up to `to` to a runner whose one reservoir reads all their columns, and writes
 * φ after each into a row of `block`. The block is in kernel memory, with rows of `stride` values.
 */
export function writeFeatureRows(
  runner: Runner,
  rows: Rows,
  [from, to]: [number, number],
  block: Float64Array,
  stride: number,
): void {
  const [reservoir] = runner.reservoirs, width = reservoir.input.length;
  let row = from;
  // The last row takes the usual way, which leaves the runner as if all had.
  const early = rows.values.subarray(from * width, (to - 1) * width);
  if (!rows.timeline && reservoir.drive?.(early, block, stride)) {
    row = to - 1;
    runner.history.position += row - from;
  }
  for (; row < to; row++) {
    runner.feed(rows, row);
    reservoir.writeFeatures(block, (row - from) * stride);
  }
}
