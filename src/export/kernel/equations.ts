/**
 * Nodes that are given as equations. The code comes from the checked tree alone, and numbers its
 * variables and parameters, so it holds none of a user's text or names.
 */
import {
  checkedEquations,
  type Expression,
  type GivenName,
  type Line,
  type NodeEquations,
  references,
} from "../../equations/mod.ts";
import { type Layer, layersOf, type ModelState, type ModelStructure } from "../../models/mod.ts";
import { deviceVariables } from "../../snapshot/mod.ts";
import { indices, real, reals, size } from "../constants.ts";
import type { Code } from "../syntax.ts";
import type { Operand } from "../writer.ts";
import { operate, randn } from "./operators.ts";
import { concat, type Elements, type Scope } from "./scope.ts";

/** What the network and the data give node i of `layer`. */
export interface Drives {
  /** r is the start of v. */
  v: Elements;
  z: Elements;
  /** Each adds its part to the variable `total`. */
  addNetwork(total: string): Code;
  addInput(total: string): Code;
  bias: Operand;
  /** `leakRate` in discrete time, and `timeConstant` in continuous time. */
  rate: Operand;
}

/** The layers that have the same equations, and so share their code. */
interface Kind {
  name: string;
  tree: NodeEquations;
  layers: Set<Layer>;
}

/** The lines that the last values of `wanted` depend on, and the names that those read first. */
function neededLines(lines: Line[], wanted: string[]): { lines: Line[]; inputs: Set<string> } {
  const inputs = new Set(wanted);
  const needed = lines.toReversed().filter((line) => {
    if (!inputs.delete(line.name)) return false;
    for (const { kind, name } of references(line.value)) if (kind !== "parameter") inputs.add(name);
    return true;
  });
  return { lines: needed.reverse(), inputs };
}

export class EquationNodes {
  /** Every variable but r: the first of each node, then the second, and so on. */
  readonly variables: Elements;
  readonly variableCount: number;
  readonly #w: Scope;
  readonly #drives: Drives;
  readonly #layers: Layer[];
  readonly #kinds: Kind[];
  /** The count of steps from which `randn()` follows, if any line uses that. */
  readonly #steps?: string;

  /** Without a `state`, the nodes start at rest. */
  constructor(w: Scope, structure: ModelStructure, state: ModelState | null, drives: Drives) {
    [this.#w, this.#drives] = [w, drives];
    this.#layers = structure.reservoirs.flatMap(layersOf);
    const tree = ({ equations }: Layer): NodeEquations => checkedEquations(equations!);
    const groups = Map.groupBy(
      this.#layers.filter(({ equations }) => equations),
      (layer) => JSON.stringify([tree(layer).lines, tree(layer).state]),
    );
    this.#kinds = [...groups.values()]
      .map((own, at) => ({ name: `kind${at + 1}`, tree: tree(own[0]), layers: new Set(own) }));

    const { count, places, stepPlaces } = deviceVariables(structure.reservoirs);
    const [values, initial] = [concat(state?.reservoirs ?? []), new Float64Array(count)];
    for (const [from, to] of places) initial[to] = values[from] ?? 0;
    const doc = "The nodes' variables besides r: the first of every node, then the second.";
    this.variables = count ? w.memory("variables", initial, doc) : () => "";
    this.variableCount = count;
    if (stepPlaces.length === 0) return;
    const keys = this.#layers.map(({ equations }) => equations?.noiseKey ?? 0);
    w.declare({ type: "u32", name: "NOISE_KEYS", value: keys, doc: "Each layer's seed." });
    const steps = Math.round(values[stepPlaces[0]] ?? 0) >>> 0;
    this.#steps = w.counter("steps", "count", steps, "The steps since a reset, for the noise.");
  }

  /** One step in discrete time. `builtIn` is that of a layer without equations. */
  step(builtIn: Code): Code {
    const w = this.#w;
    const code = this.#eachLayer("step", "Steps the nodes of a layer.", builtIn, (kind) => {
      const { lines, state } = kind.tree;
      const changed = state.filter((name) => lines.some((line) => line.name === name));
      return this.#eachNode(kind, lines, changed, (values) => [
        changed.map((name, at) => name !== "r" && w.set(this.#variable(kind, name), values[at])),
        // A variable that is no longer finite makes r NaN, so that the output shows it.
        w.set(
          this.#drives.v("i"),
          values.reduce((r, value) => w.plusProduct(r, 0, value), values[changed.indexOf("r")]),
        ),
      ]);
    });
    const steps = this.#steps;
    return [code, !!steps && `${steps} = ${w.syntax.wrapping(steps, "+", "1")};`];
  }

  /** In continuous time: puts each derivative times `time` in z for r, and in `changes` for the rest. */
  slopes(builtIn: Code, changes: Elements, time: Operand): Code {
    const w = this.#w, { z } = this.#drives;
    const doc = "How far each variable of a layer moves in a step, at its present rate.";
    return this.#eachLayer("slopes", doc, builtIn, (kind) => {
      // A derivative is no new value of its variable, so it gets a name that no user's can be.
      const lines = kind.tree.lines.filter((line) => line.derivative || line.name !== "r")
        .map((line) => line.derivative ? { ...line, name: `d ${line.name}` } : line);
      const moving = kind.tree.lines.filter((line) => line.derivative).map(({ name }) => name);
      return this.#eachNode(kind, lines, moving.map((name) => `d ${name}`), (values) => [
        !moving.includes("r") && w.set(z("i"), 0),
        moving.map((name, at) =>
          w.set(this.#variable(kind, name, z, changes), w.op(time, "*", values[at]))
        ),
      ]);
    });
  }

  /** In continuous time: works r out from the other variables, where it has no derivative. */
  outputs(): Code {
    return this.#eachLayer("outputs", "Works out r of a layer.", false, (kind) => {
      const lines = kind.tree.lines.filter((line) => !line.derivative);
      return lines.some(({ name }) => name === "r") &&
        this.#eachNode(kind, lines, ["r"], ([r]) => this.#w.set(this.#drives.v("i"), r));
    });
  }

  /** A loop over the layers, which calls the routine that `write` gives the body of for each kind. */
  #eachLayer(job: string, doc: string, builtIn: Code, write: (kind: Kind) => Code): Code {
    const w = this.#w;
    const calls = this.#kinds.map((kind) => {
      const [name, body] = [`${kind.name}_${job}`, write(kind)];
      return body && w.call(w.routine({ name, doc, scalars: { layer: "index" }, body }), "layer");
    });
    const numbers = this.#layers
      .map((layer) => 1 + this.#kinds.findIndex(({ layers }) => layers.has(layer)));
    const bodies = [numbers.includes(0) && builtIn, ...calls];
    if (!bodies.some(Boolean)) return false;
    w.declare(size("LAYER_COUNT", numbers.length, "Layers, over all reservoirs."));
    if (new Set(numbers).size === 1) return w.each("layer", "LAYER_COUNT", bodies);
    w.declare(indices("LAYER_KINDS", numbers, "Each layer's equations; 0 is the built-in node."));
    return w.each(
      "layer",
      "LAYER_COUNT",
      bodies.map((body, at) => body && w.when(`LAYER_KINDS[layer] == ${at}`, body)),
    );
  }

  /** Runs `lines` on each node of a layer, and gives the last values of `wanted` to `store`. */
  #eachNode(kind: Kind, all: Line[], wanted: string[], store: (values: string[]) => Code): Code {
    const w = this.#w, { v, z, addNetwork, addInput, bias, rate } = this.#drives;
    const { lines, inputs } = neededLines(all, wanted);
    const [first, end] = ["layer", "layer + 1"].map((at) => w.lookUp("LAYER_PTR", at));
    const eachNode = (...body: Code[]): Code => w.between("i", first, end, body);
    const sum = (name: string, add: (total: string) => Code): Code => {
      const code = add(name);
      return code ? [w.variable(name, 0), code] : w.constant(name, 0);
    };
    const given: Record<GivenName, Operand> = {
      z: "drive",
      network: z("i"),
      input: "input",
      bias,
      upstream: "upstream",
      leakRate: rate,
      timeConstant: rate,
    };
    const locals = new Map<string, string>();
    const translate = (expression: Expression): Operand => {
      switch (expression.kind) {
        case "operation":
          return operate(w, expression.operator, ...expression.operands.map(translate));
        case "number":
          return this.#number(expression.value);
        case "parameter":
          return this.#parameter(kind, expression.name);
        case "given":
          return given[expression.name];
        case "variable":
          return locals.get(expression.name)!;
        case "randn":
          return randn(w, "NOISE_KEYS[layer]", this.#steps!, expression.draw, "node");
      }
    };
    const assign = (name: string, local: string, value: Operand): Code => {
      locals.set(name, local);
      return w.constant(local, value);
    };
    const reads = (signal: GivenName): boolean => inputs.has(signal) || inputs.has("z");
    return [
      // Every node reads the r of the step before, so the network's sums come first.
      reads("network") && eachNode(sum("network", addNetwork), w.set(z("i"), "network")),
      eachNode(
        reads("input") && sum("input", addInput),
        inputs.has("z") && w.constant("drive", w.op(w.op(z("i"), "+", "input"), "+", bias)),
        inputs.has("upstream") && [
          w.index("after", "i", true),
          w.when(`i == ${first}`, `after = ${end};`),
          w.constant("upstream", v("after - 1")),
        ],
        lines.some(({ value }) => isNoisy(value)) && [
          w.index("place", `i - ${first}`),
          w.count("node", w.syntax.cast("place", "count")),
        ],
        kind.tree.state.map((name, at) =>
          inputs.has(name) && assign(name, `old${at}`, this.#variable(kind, name))
        ),
        lines.map(({ name, value }, at) => assign(name, `line${at}`, translate(value))),
        store(wanted.map((name) => locals.get(name)!)),
      ),
    ];
  }

  /** Node i's variable: in `first` if it is r, and otherwise in `rest`. */
  #variable({ tree }: Kind, name: string, first = this.#drives.v, rest = this.variables): string {
    const slot = tree.state.indexOf(name) - 1;
    return slot < 0 ? first("i") : rest(slot ? `${slot} * RESERVOIR_SIZE + i` : "i");
  }

  /** A number beyond the range of f32 is a constant, since the exporter checks the range of those. */
  #number(value: number): Operand {
    if (Number.isFinite(Math.fround(value))) return value;
    const name = `NUMBER_${String(value).replace(/\W+/g, "_").toUpperCase()}`;
    this.#w.declare(real(name, value, "A number in the equations."));
    return name;
  }

  /** One constant if all nodes of the kind have the same value, and otherwise a table. */
  #parameter({ name: kind, tree, layers }: Kind, parameter: string): string {
    const number = tree.parameters.indexOf(parameter);
    const name = `${kind.toUpperCase()}_PARAMETER_${number}`;
    const own = (layer: Layer): Float64Array => layer.equations!.parameters[parameter];
    const [value, ...others] = concat([...layers].map(own));
    if (others.every((other) => other === value)) {
      this.#w.declare(real(name, value, "A parameter of the equations."));
      return name;
    }
    const values = this.#layers.map((layer) =>
      layer.bias.map((_, node) => layers.has(layer) ? own(layer)[node] ?? own(layer)[0] : 0)
    );
    this.#w.declare(reals(name, concat(values), "A parameter of the equations, for each node."));
    return `${name}[i]`;
  }
}

function isNoisy(expression: Expression): boolean {
  return expression.kind === "operation"
    ? expression.operands.some(isNoisy)
    : expression.kind === "randn";
}
