/** Turns checked lines into a short list of whole-vector operations, for kernels/equations. */
import type { Expression, Line, Operator, Reference } from "./tree.ts";

/** An operation's code is its place here. The kernels list them in the same order. */
const CODES = `+ - * / ^ < <= == != min max choose multiplyAdd
  copy negate abs sign sqrt relu tanh sigmoid exp log sin cos store`.split(/\s+/);

/** Whole powers up to this are products, which are exact where they can be, and far quicker. */
export const MAX_PRODUCT_POWER = 16;

/** A vector that the caller supplies. `uniform` is fresh at each step: see `fillUniform`. */
export type Source =
  | Reference
  | { kind: "number"; value: number }
  | { kind: "uniform"; stream: number };

/**
 * Plain data that a Worker can be sent. An operation is five words: its code, and the vectors of its
 * result and three operands. The vectors are the `sources`, some scratch, the `targets`, and a flag.
 */
export interface VectorProgram {
  sources: Source[];
  scratchCount: number;
  /** The names that it assigns. */
  targets: string[];
  /** What depends only on numbers and parameters, and so is run once. */
  setup: Int32Array;
  /** What is run at each step, for all nodes at once. */
  parallel: Int32Array;
  /** What depends on `upstream`, and so is run after that for one node at a time. */
  serial: Int32Array;
  /** What then copies the results to the targets, and sets the flag if any is not finite. */
  stores: Int32Array;
  /** The vector that has the new r before that, for `upstream`. */
  newR?: number;
}

const STAGES = ["setup", "parallel", "serial"] as const;
const [SETUP, PARALLEL, SERIAL] = STAGES.keys();

/** A source or an operation. Equal ones are one object, so nothing is computed twice. */
interface Value {
  id: number;
  stage: number;
  source?: Source;
  operator?: string;
  operands: Value[];
}

class Graph {
  readonly #values = new Map<string, Value>();
  /** The latest value of each name that has been assigned. */
  readonly assigned = new Map<string, Value>();

  constructor(readonly changing: readonly string[]) {}

  #intern(key: string, value: Omit<Value, "id">): Value {
    return this.#values.getOrInsert(key, { ...value, id: this.#values.size });
  }

  #source(source: Source): Value {
    const stage = this.#stage(source);
    return this.#intern(JSON.stringify(source), { source, stage, operands: [] });
  }

  #stage(source: Source): number {
    if (source.kind === "number") return SETUP;
    if (source.kind === "uniform" || source.kind === "variable" || source.end) return PARALLEL;
    if (source.kind === "parameter") return this.changing.includes(source.name) ? PARALLEL : SETUP;
    if (source.name === "upstream") return SERIAL;
    return ["z", "network", "input"].includes(source.name) ? PARALLEL : SETUP;
  }

  #number(value: number): Value {
    return this.#source({ kind: "number", value });
  }

  apply(operator: Operator | "copy" | "multiplyAdd", ...operands: Value[]): Value {
    const stage = Math.max(...operands.map((operand) => operand.stage));
    const key = `${operator} ${operands.map(({ id }) => id)}`;
    return this.#intern(key, { operator, stage, operands });
  }

  #power(base: Value, exponent: number): Value {
    if (exponent === 1) return base;
    const root = this.#power(base, exponent >> 1), square = this.apply("*", root, root);
    return exponent % 2 ? this.apply("*", square, base) : square;
  }

  /** Box and Muller's transform. */
  #normal(draw: number): Value {
    const [u, v] = [0, 1].map((k) => this.#source({ kind: "uniform", stream: 2 * draw + k }));
    const radius = this.apply("sqrt", this.apply("*", this.#number(-2), this.apply("log", u)));
    const angle = this.apply("*", this.#number(2 * Math.PI), v);
    return this.apply("*", radius, this.apply("cos", angle));
  }

  value(expression: Expression): Value {
    if (expression.kind === "randn") return this.#normal(expression.draw);
    if (expression.kind === "number") return this.#source(expression);
    if (expression.kind !== "operation") {
      return this.assigned.get(expression.name) ?? this.#source(expression);
    }
    const { operator } = expression, operands = expression.operands.map((each) => this.value(each));
    const [left, right] = operands;
    if (operator === ">" || operator === ">=") {
      return this.apply(operator === ">" ? "<" : "<=", right, left);
    }
    if (operator === "^" && right.source?.kind === "number") {
      const { value } = right.source;
      const isSmall = Number.isInteger(value) && value >= 1 && value <= MAX_PRODUCT_POWER;
      if (isSmall) return this.#power(left, value);
    }
    // A sum with a product is one pass over the nodes, unless the product can be made earlier.
    const product = operator === "+" &&
      operands.find((each) =>
        each.operator === "*" && each.stage === Math.max(left.stage, right.stage)
      );
    if (!product) return this.apply(operator, ...operands);
    return this.apply("multiplyAdd", ...product.operands, product === left ? right : left);
  }
}

/** `results` and all that they need, in an order in which they can be run. */
function schedule(results: Value[]): Value[] {
  const needed = new Set(results);
  for (const { operands } of needed) for (const operand of operands) needed.add(operand);
  return [...needed].sort((a, b) => a.stage - b.stage || a.id - b.id);
}

/** Gives each value a vector. One is used again after its last reader, so that few fill the cache. */
function allocate(sources: Value[], operations: Value[], results: Value[]): Map<Value, number> {
  const vectors = new Map(sources.map((source, at) => [source, at]));
  const lastReader = new Map(
    operations.flatMap((reader) => reader.operands.map((operand) => [operand, reader] as const)),
  );
  const free: number[] = [];
  let count = sources.length;
  for (const operation of operations) {
    for (const operand of new Set(operation.operands)) {
      const lasts = operand.source || operand.stage === SETUP || results.includes(operand);
      if (!lasts && lastReader.get(operand) === operation) free.push(vectors.get(operand)!);
    }
    vectors.set(operation, free.pop() ?? count++);
  }
  return vectors;
}

/**
 * The program that runs `lines` and gives the names in `wanted`, where the derivative of v is called
 * `dv/dt`. The parameters in `changing` may change between two runs.
 */
export function compileLines(
  lines: readonly Line[],
  wanted: readonly string[],
  changing: readonly string[] = [],
): VectorProgram {
  const graph = new Graph(changing);
  for (const { name, derivative, value } of lines) {
    graph.assigned.set(derivative ? `d${name}/dt` : name, graph.value(value));
  }
  const names = [...graph.assigned.keys()].filter((name) => wanted.includes(name));
  // A result that is another variable's old value must outlast the storing of the new one.
  const results = names.map((name) => graph.assigned.get(name)!)
    .map((value) => value.source ? graph.apply("copy", value) : value);
  const values = schedule(results);
  const sources = values.filter(({ source }) => source);
  const operations = values.filter(({ source }) => !source);
  const vectors = allocate(sources, operations, results);
  const words = (operation: Value): number[] => {
    const [a, b = a, c = a] = operation.operands.map((operand) => vectors.get(operand)!);
    return [CODES.indexOf(operation.operator!), vectors.get(operation)!, a, b, c];
  };
  const [setup, parallel, serial] = STAGES.map((_, stage) =>
    Int32Array.from(operations.filter((operation) => operation.stage === stage).flatMap(words))
  );
  const used = new Set(vectors.values()).size, flag = used + names.length;
  const store = CODES.indexOf("store");
  const stores = results.flatMap((each, at) => [store, used + at, vectors.get(each)!, flag, flag]);
  return {
    sources: sources.map(({ source }) => source!),
    scratchCount: used - sources.length,
    targets: names,
    setup,
    parallel,
    serial,
    stores: Int32Array.from(stores),
    newR: vectors.get(results[names.indexOf("r")]),
  };
}
