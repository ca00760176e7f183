/** The default settings, chosen across many systems; docs/forecasting.md gives the method. */
export const DEFAULTS = {
  nodes: 500,
  spectralRadius: 0.3,
  topology: "erdos_renyi",
  inputScale: "auto",
  inputLayout: "dense",
  leakRate: 0.5,
  activation: "tanh_bias",
  biasScale: 1,
  mixRatio: 0.5,
  features: "output_bias",
  ridge: "auto",
  standardize: true,
  noise: 0,
  precision: "f64",
} as const;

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
