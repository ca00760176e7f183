/** The usual nodes, in the language that a user's own is written in. */
import type { Distribution } from "../numerics/mod.ts";

/** One value for all nodes, a list with one for each, or a distribution that each is drawn from. */
export type Parameter = number | readonly number[] | Float64Array | Distribution;

/** A kind of node: plain options, to spread into a model's. */
export interface NodeType {
  /** The lines that each node runs at each step. */
  readonly equations: string;
  /** The values of the names that no line of `equations` assigns. */
  readonly parameters: Readonly<Record<string, Parameter>>;
  /** The lines that `adapt` runs after each step. */
  readonly plasticity?: string;
}

/** The activations that are shorthand for a formula. */
export const ACTIVATION_FORMULAS: ReadonlyMap<string, string> = new Map([
  ["relu", "relu(z)"],
  ["sigmoid", "sigmoid(z)"],
  ["identity", "z"],
  ["sin", "sin(z)"],
]);

const lines = (...each: string[]): string => each.join("\n");

/**
 * Nodes from the literature, each as the options `equations`, `parameters` and `plasticity`. Print
 * one to read it, and copy it to start your own.
 *
 * ```ts
 * import { ESN, nodeTypes } from "../mod.ts";
 *
 * const { equations, parameters } = nodeTypes.lif;
 * console.log(new ESN({ equations, parameters: { ...parameters, threshold: 0.5 } }));
 * ```
 */
export const nodeTypes: {
  /** Gallicchio's Euler state network. It needs `topology: "antisymmetric"`. */
  readonly euler: NodeType;
  /** Leaky integrate-and-fire: r is 1 at a spike. A row's input can first cause one at the next. */
  readonly lif: NodeType;
  /** Appeltant and others' delay line: one Mackey–Glass node, multiplexed in time. It has no W. */
  readonly delayLine: NodeType;
  /** A driven, damped oscillator with a stiffness and a damping of its own. r is its position. */
  readonly oscillator: NodeType;
  /** A tanh node whose gain and shift `adapt` moves until r is normal, with `mu` and `sigma`. */
  readonly intrinsicPlasticity: NodeType;
  /** A tanh node whose links `adapt` changes by Oja's rule. */
  readonly oja: NodeType;
} = {
  euler: {
    equations: "r = r + epsilon * tanh(z - gamma * r)",
    parameters: { epsilon: 0.5, gamma: 1 },
  },
  lif: {
    equations: lines(
      "v = (1 - a) * (v + network + held)",
      "r = v > threshold",
      "v = r ? 0 : v",
      "held = input",
    ),
    parameters: { a: 0.1, threshold: 1 },
  },
  delayLine: {
    equations: lines(
      "s = eta * r + input + bias",
      "r = (1 - epsilon) * upstream + epsilon * s / (1 + abs(s)^p)",
    ),
    parameters: { epsilon: 0.8, eta: 0.5, p: 2 },
  },
  oscillator: {
    equations: lines(
      "v = v + dt * (tanh(z) - stiffness * r - damping * v)",
      "r = r + dt * v",
    ),
    parameters: { dt: 0.5, stiffness: { uniform: [0.5, 2] }, damping: { uniform: [1, 2] } },
  },
  intrinsicPlasticity: {
    equations: lines("v = (1 - a) * v + a * z", "r = tanh(gain * v + shift)"),
    plasticity: lines(
      "d = (mu - r * (2 * sigma^2 + 1 - r^2 + mu * r)) / sigma^2",
      "gain = gain + eta * (1 / gain + d * v)",
      "shift = shift + eta * d",
    ),
    parameters: { a: 0.5, gain: 1, shift: 0, mu: 0, sigma: 0.3, eta: 5e-4 },
  },
  oja: {
    equations: lines("p = v", "v = (1 - a) * r + a * z", "r = tanh(v)"),
    plasticity: "W = W + eta * v_post * (p_pre - v_post * W)",
    parameters: { a: 0.5, eta: 1e-5 },
  },
};
