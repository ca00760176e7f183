/** What `"auto"` stands for. Runs are replayed from their options, so these formulas are fixed. */

/**
 * `inputScale: "auto"`. From four columns on, the drive into a node keeps the same variance. Fewer
 * columns seldom hold a system's whole state, and rebuilding it takes a more nonlinear response.
 */
export function automaticInputScale(columnsPerNode: number): number {
  return Math.max(1 / columnsPerNode, 0.5 / Math.sqrt(columnsPerNode));
}

/** `timeConstant: "auto"`: a node forgets its state in about two sampling intervals. */
export function automaticTimeConstant(dt: number): number {
  return 0.5 / dt;
}

/** The rows that only synchronise, when the caller does not say. */
export function defaultSyncSteps(shortestSequence: number): number {
  return Math.min(200, Math.floor(shortestSequence / 10));
}
