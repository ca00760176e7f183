/** The values that may be drawn for an option in a search, or for a parameter of each node. */
export type Distribution =
  | {
    /** Any number between the two bounds, each as likely. */
    uniform: [number, number];
  }
  | {
    /** A positive number between the two bounds, each decade as likely. */
    logUniform: [number, number];
  }
  | {
    /** A whole number between the two bounds, both included. */
    integer: [number, number];
  }
  | {
    /** One of the listed values. */
    choice: unknown[];
  };

/** The quantile `u` of a distribution, for `u` in [0, 1). */
export function valueAt(distribution: Distribution, u: number): unknown {
  if ("choice" in distribution) {
    return distribution.choice[Math.floor(u * distribution.choice.length)];
  }
  if ("integer" in distribution) {
    const [low, high] = distribution.integer;
    return low + Math.floor(u * (high - low + 1));
  }
  const linear = "uniform" in distribution;
  const [low, high] = linear ? distribution.uniform : distribution.logUniform;
  const value = linear ? low + u * (high - low) : low * Math.exp(u * Math.log(high / low));
  return Math.min(high, value);
}
