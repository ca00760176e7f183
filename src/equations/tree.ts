/** A node's equations once they are checked. The engine and the exporter both work from this. */

/** The functions of the language, with the number of arguments that each takes. */
export const FUNCTIONS = {
  tanh: 1,
  sigmoid: 1,
  relu: 1,
  sin: 1,
  cos: 1,
  exp: 1,
  log: 1,
  sqrt: 1,
  abs: 1,
  sign: 1,
  min: 2,
  max: 2,
} as const;

/** Each gives 1 or 0. */
export const COMPARISONS = ["<", "<=", ">", ">=", "==", "!="] as const;
export const ARITHMETIC = ["+", "-", "*", "/", "^"] as const;

/** `choose` takes c, a and b, and gives b where c is 0 and a elsewhere. */
export type Operator =
  | typeof ARITHMETIC[number]
  | typeof COMPARISONS[number]
  | keyof typeof FUNCTIONS
  | "negate"
  | "choose";

/** What the network and the data give each node. */
export const SIGNALS = ["z", "network", "input", "bias", "upstream"] as const;

/** The options that equations can read, in discrete and in continuous time. */
export const OPTION_NAMES = ["leakRate", "timeConstant"] as const;

/** A value that the model supplies. */
export type GivenName = typeof SIGNALS[number] | typeof OPTION_NAMES[number];

/** A value that is read by its name. In a line that assigns W, `end` says at which end of the link. */
export type Reference =
  & ({ kind: "variable" | "parameter"; name: string } | { kind: "given"; name: GivenName })
  & { end?: "pre" | "post" };

export type Expression =
  | Reference
  | { kind: "number"; value: number }
  /** Each `randn()` of the text has a `draw` of its own, counted from 0. */
  | { kind: "randn"; draw: number }
  | { kind: "operation"; operator: Operator; operands: Expression[] };

/** `name = value`, or `dname/dt = value`. */
export interface Line {
  name: string;
  derivative: boolean;
  value: Expression;
}

/** All that the `equations` and `plasticity` of one layer say. */
export interface NodeEquations {
  lines: Line[];
  /** A line that assigns the variable W runs on every link. */
  plasticity: Line[];
  /** The variables that last from step to step, r first. */
  state: string[];
  /** The parameters that some line names. */
  parameters: string[];
  /** Those of them that `plasticity` assigns. */
  adapted: string[];
  /** What `lines` read of the model. */
  given: GivenName[];
  /** How many times `randn()` is written. */
  draws: number;
}

/** Every name that an expression reads. */
export function references(expression: Expression): Reference[] {
  if (expression.kind === "operation") return expression.operands.flatMap(references);
  return "name" in expression ? [expression] : [];
}

/** The values that a layer remembers: each node's variables, and for `randn()` a count of steps. */
export function stateSize(nodes: number, tree?: NodeEquations): number {
  return tree ? nodes * tree.state.length + Math.sign(tree.draws) : nodes;
}
