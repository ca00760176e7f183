/** The default settings, chosen across many systems; docs/forecasting.md gives the method. */
export const DEFAULTS = {
  nodes: 500,
  spectralRadius: 0.4,
  topology: "erdos_renyi",
  inputScale: "auto",
  inputLayout: "dense",
  leakRate: 1,
  activation: "tanh_bias",
  biasScale: 1,
  mixRatio: 0.5,
  features: "output_bias",
  ridge: "auto",
  standardize: true,
  noise: 0,
  precision: "f64",
} as const;

/** `inputScale: "auto"`: the drive into a node has the same variance however many columns it reads. */
export function automaticInputScale(columnsPerNode: number): number {
  return 0.6 / Math.sqrt(columnsPerNode);
}

/** `timeConstant: "auto"`: a node forgets its state in about one sampling interval. */
export function automaticTimeConstant(dt: number): number {
  return 1 / dt;
}

/** The rows that only synchronise, when the caller does not say. */
export function defaultSyncSteps(shortestSequence: number): number {
  return Math.min(200, Math.floor(shortestSequence / 10));
}
