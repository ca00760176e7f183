/** Sizes past which Cistern refuses at once, rather than exhausting the machine. */
import { CisternError, formatBytes, sum } from "../../support/mod.ts";

/** The most nodes in a model, over all its reservoirs. */
export const MAX_NODES = 2_000_000;
/** The most features of one readout that can be fitted within WebAssembly's 4 GB. */
export const MAX_FEATURES = 12_000;
/** The most values that one call may return or save: 8 GB. */
export const MAX_VALUES = 1e9;

/** Refuses `count` reservoirs whose sizes are `nodes`, or all alike if only one is listed. */
export function checkSize(nodes: number[], count: number): void {
  const total = sum(nodes) * count / nodes.length;
  if (total <= MAX_NODES) return;
  const largest = nodes.reduce((most, each) => Math.max(most, each));
  throw new CisternError(
    `A model may have ${MAX_NODES} nodes in all, got ${total}. Its weights would take about ` +
      `${formatBytes(total * 200)}, and training ${formatBytes(8 * largest ** 2)} more.`,
  );
}

/** Refuses to fit a readout with too many features. */
export function checkFeatures(features: number): void {
  if (features <= MAX_FEATURES) return;
  throw new CisternError(
    `A readout may have ${MAX_FEATURES} features, got ${features}: fitting it would take at ` +
      `least ${formatBytes(16 * features ** 2)}. Use fewer nodes, features or delays, a ` +
      "lower degree, or several reservoirs (EnsembleESN, LocalESN).",
  );
}

/** Room for a result of `rows` × `columns`, unless that is beyond reason. */
export function allocateTable(what: string, rows: number, columns: number): Float64Array {
  checkTable(what, rows, columns);
  return new Float64Array(rows * columns);
}

/** Refuses a result of `rows` × `columns` that is too large to hold. */
export function checkTable(what: string, rows: number, columns: number): void {
  if (rows * columns <= MAX_VALUES) return;
  throw new CisternError(
    `${what} of ${rows} × ${columns} would take ${formatBytes(8 * rows * columns)}, and the ` +
      `limit is ${formatBytes(8 * MAX_VALUES)}`,
  );
}
