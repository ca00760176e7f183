/** Holds parsed lines to the language, and finds what each name stands for. */
import type { AnyNode } from "../deps/acorn.ts";
import { CisternError, counted, show, suggestion } from "../support/mod.ts";
import {
  MAX_NESTING,
  NAME,
  type ParsedLine,
  parseFormula,
  parseLines,
  type SourceLine,
  sourceLines,
  TOO_DEEP,
} from "./parse.ts";
import {
  ARITHMETIC,
  COMPARISONS,
  type Expression,
  FUNCTIONS,
  type GivenName,
  type Line,
  type NodeEquations,
  type Operator,
  OPTION_NAMES,
  type Reference,
  references,
  SIGNALS,
} from "./tree.ts";

/** What a text is checked against. */
export interface Context {
  continuous: boolean;
  /** Each parameter, and whether all nodes have the same value of it. */
  parameters: ReadonlyMap<string, { shared: boolean }>;
}

const ARITIES = new Map<string, number>([...Object.entries(FUNCTIONS), ["randn", 0]]);
const DECIMAL = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const LINK_END = /^(.+)_(pre|post)$/;

const isOneOf = <Name extends string>(names: readonly Name[], name: string): name is Name =>
  names.includes(name as Name);

/** Why `name` cannot be a variable or a parameter, if it cannot. */
export function reservation(name: string): string | undefined {
  if (!NAME.test(name)) {
    return "a name is a letter, then at most 63 letters, digits and underscores";
  }
  if (isOneOf(SIGNALS, name)) return "the model gives it";
  if (ARITIES.has(name)) return "it is a function";
  if (name === "pi") return "it is a constant";
  if (name === "W") return "it is a link's weight, which only plasticity assigns";
  if (LINK_END.test(name)) return "_pre and _post mark the ends of a link";
}

/** Advice on the nearest of `known`. A letter is part of many words, so longer names go first. */
export function nearestName(name: string, known: readonly string[]): string {
  const alike = known.filter(({ length }) => length >= name.length - 2);
  return suggestion(name, alike) || suggestion(name, known);
}

/** Turns formulas into expressions. `variables` are the names that they may read as such. */
class Checker {
  readonly variables = new Set<string>();
  draws = 0;
  readonly #context: Context;
  /** The option that a formula may read, unless a parameter has its name. */
  readonly #option: GivenName;
  #source!: SourceLine;
  #onLinks = false;

  constructor(context: Context) {
    this.#context = context;
    this.#option = context.continuous ? "timeConstant" : "leakRate";
  }

  formula(source: SourceLine, node: AnyNode, { onLinks = false } = {}): Expression {
    [this.#source, this.#onLinks] = [source, onLinks];
    return this.#expression(node, 1);
  }

  #refuse(node: { start: number }, message: string): never {
    throw this.#source.mistake(node.start, message);
  }

  #expression(node: AnyNode, depth: number): Expression {
    if (depth > MAX_NESTING) this.#refuse(node, TOO_DEEP);
    const operation = (operator: Operator, ...nodes: AnyNode[]): Expression => {
      const operands = nodes.map((operand) => this.#expression(operand, depth + 1));
      return { kind: "operation", operator, operands };
    };
    switch (node.type) {
      case "Literal":
        return this.#number(node, node.raw!);
      case "Identifier":
        return node.name === "pi" ? { kind: "number", value: Math.PI } : this.#name(node);
      case "ParenthesizedExpression":
        return this.#expression(node.expression, depth + 1);
      case "ConditionalExpression":
        return operation("choose", node.test, node.consequent, node.alternate);
      case "UnaryExpression":
        if (node.operator === "+") return this.#expression(node.argument, depth + 1);
        if (node.operator === "-") return operation("negate", node.argument);
        break;
      case "BinaryExpression":
        return operation(this.#operator(node), node.left, node.right);
      case "CallExpression": {
        const name = this.#callee(node.callee, node.arguments.length);
        if (name === "randn") return { kind: "randn", draw: this.draws++ };
        return operation(name as Operator, ...node.arguments);
      }
      case "AssignmentExpression":
        this.#refuse(node, 'a line assigns only one name. A comparison is written "==".');
    }
    const text = this.#source.text.slice(node.start, node.end);
    this.#refuse(node, `${show(text)} is no part of the language.`);
  }

  #number(node: AnyNode, text: string): Expression {
    if (DECIMAL.test(text) && Number.isFinite(+text)) return { kind: "number", value: +text };
    this.#refuse(node, `${show(text)} is not a finite decimal number.`);
  }

  #operator({ operator: spelled, left }: AnyNode & { type: "BinaryExpression" }): Operator {
    const operator: string = spelled === "**" ? "^" : spelled;
    if (isOneOf(ARITHMETIC, operator)) return operator;
    const place = { start: this.#source.text.indexOf(operator, left.end) };
    if (!isOneOf(COMPARISONS, operator)) {
      const known = [...ARITHMETIC, ...COMPARISONS].join(" ");
      this.#refuse(place, `${show(operator)} is no operator. The operators are ${known}.`);
    }
    if (left.type === "BinaryExpression" && isOneOf(COMPARISONS, left.operator)) {
      this.#refuse(place, "comparisons cannot be chained. Write (a < b) * (b < c).");
    }
    return operator;
  }

  #callee(node: AnyNode, count: number): string {
    if (node.type !== "Identifier") {
      this.#refuse({ start: node.end }, 'an operator is missing before "(".');
    }
    const { name } = node, arity = ARITIES.get(name), known = [...ARITIES.keys()];
    if (arity === undefined) {
      const advice = this.#lookUp(name)
        ? ` A product is written ${name} * (…).`
        : suggestion(name, known) || ` The functions are ${known.join(", ")}.`;
      this.#refuse(node, `there is no function ${show(name)}.${advice}`);
    }
    if (count !== arity) {
      this.#refuse(node, `${name} takes ${counted(arity, "argument")}, got ${count}.`);
    }
    if (name === "randn") this.#needsSteps(node, "randn()");
    return name;
  }

  #needsSteps(node: AnyNode, what: string): void {
    if (!this.#context.continuous) return;
    this.#refuse(node, `${what} needs discrete steps, which a ContinuousESN does not take.`);
  }

  #lookUp(name: string): Reference | undefined {
    if (this.#context.parameters.has(name)) return { kind: "parameter", name };
    if (this.variables.has(name)) return { kind: "variable", name };
    if (isOneOf([...SIGNALS, this.#option], name)) return { kind: "given", name };
  }

  #name(node: AnyNode & { type: "Identifier" }): Reference {
    const [, name = node.name, end] = LINK_END.exec(node.name) ?? [];
    if ((end || name === "W") && !this.#onLinks) {
      this.#refuse(node, `only a line of plasticity that assigns W can read ${show(node.name)}.`);
    }
    if (node.name === "W") return { kind: "variable", name };
    if (ARITIES.has(name)) this.#refuse(node, `${name} is a function, so it needs "(…)".`);
    const found = this.#lookUp(name) ?? this.#unknown(node, name, end ? `_${end}` : "");
    if (name === "upstream") {
      this.#needsSteps(node, name);
      if (this.#source.option === "plasticity") {
        this.#refuse(
          node,
          'plasticity cannot read upstream. Keep it in equations: "u = upstream".',
        );
      }
    }
    if (end) return { ...found, end: end as Reference["end"] };
    if (this.#onLinks && !this.#context.parameters.get(name)?.shared) {
      this.#refuse(node, `each node has its own ${name}, so write ${name}_pre or ${name}_post.`);
    }
    return found;
  }

  #unknown(node: AnyNode, name: string, suffix: string): never {
    // Of names that are as near the first wins, and r is the least likely to have been meant.
    const [r, ...variables] = this.variables;
    const known = [...this.#context.parameters.keys(), ...variables, ...SIGNALS, r, this.#option];
    const near = nearestName(name + suffix, [...known, "pi"].map((each) => each + suffix));
    this.#refuse(
      node,
      `${show(name + suffix)} is no parameter, and no line assigns it.` +
        (near || ` The names are ${known.join(", ")}.`),
    );
  }
}

function checkTarget({ source, name, start, derivative }: ParsedLine, context: Context): void {
  const inPlasticity = source.option === "plasticity";
  const refuse = (message: string): never => {
    throw source.mistake(start, message);
  };
  const reason = inPlasticity && name === "W" ? undefined : reservation(name);
  if (reason) refuse(`${name} cannot be assigned, because ${reason}.`);
  if (!inPlasticity && context.parameters.has(name)) {
    refuse(`${name} is a parameter, so only plasticity can assign it. State starts at 0.`);
  }
  if (isOneOf(OPTION_NAMES, name) && !context.parameters.has(name)) {
    refuse(`${name} is an option. To let plasticity change it, give a parameter of that name.`);
  }
  if (derivative && inPlasticity) refuse(`plasticity takes steps, so write "${name} = …".`);
  if (derivative && !context.continuous) {
    refuse(`d${name}/dt needs a ContinuousESN. In discrete time, write "${name} = …".`);
  }
}

const variablesRead = ({ value }: Line): string[] =>
  references(value).filter(({ kind }) => kind === "variable").map(({ name }) => name);

/** The variables that are read before any of `lines` has assigned them. */
function readEarly(lines: Line[]): string[] {
  const [assigned, early] = [new Set<string>(), new Set<string>()];
  for (const line of lines) {
    for (const name of variablesRead(line)) if (!assigned.has(name)) early.add(name);
    assigned.add(line.name);
  }
  return [...early];
}

/** In continuous time the lines hold at every instant, so each name has one, and none is circular. */
function checkContinuous(parsed: ParsedLine[], lines: Line[]): void {
  const integrated = lines.filter((line) => line.derivative).map(({ name }) => name);
  // Whether each name that is known so far depends on r, as z does.
  const needsR = new Map([["r", true], ["z", true], ["network", true], ["input", true]]);
  for (const name of integrated) needsR.set(name, false);
  lines.forEach((line, at) => {
    const { name, derivative, value } = line;
    const refuse = (message: string): never => {
      throw parsed[at].source.mistake(parsed[at].start, message);
    };
    if (lines.findIndex((other) => other.name === name) < at) {
      refuse(`in continuous time a name has one line, and this is the second for ${name}.`);
    }
    const early = variablesRead(line).find((read) => !needsR.has(read));
    if (early) refuse(`${early} is read before its line. State is given as "d${early}/dt = …".`);
    if (derivative) return;
    const cause = references(value).find((read) => needsR.get(read.name));
    if (name !== "r") needsR.set(name, Boolean(cause));
    else if (cause) {
      refuse(
        `in continuous time r must follow from the state alone, but it reads ${cause.name}. ` +
          'Write "dr/dt = …", or give r as a function of a variable that has a derivative.',
      );
    }
  });
  if (integrated.length > 0) return;
  throw parsed[0].source.mistake(parsed[0].start, 'a ContinuousESN needs a line "dv/dt = …".');
}

/** The tree of the options `equations` and `plasticity`. Throws at the first mistake. */
export function checkEquations(
  text: string,
  plasticityText: string | undefined,
  { continuous, parameters: declared }: Context,
): NodeEquations {
  const parsed = parseLines("equations", text);
  const rules = parseLines("plasticity", plasticityText ?? "");
  const adapted = [...declared.keys()].filter((name) => rules.some((rule) => rule.name === name));
  const parameters = new Map(declared);
  for (const name of adapted) parameters.set(name, { shared: false });
  const context = { continuous, parameters };
  const checker = new Checker(context);
  const check = (own: ParsedLine[]): Line[] => {
    for (const line of own) checkTarget(line, context);
    for (const { name } of own) if (!parameters.has(name)) checker.variables.add(name);
    return own.map(({ source, name, derivative, value }) => (
      { name, derivative, value: checker.formula(source, value, { onLinks: name === "W" }) }
    ));
  };
  checker.variables.add("r");
  const lines = check(parsed);
  if (!lines.some(({ name }) => name === "r")) {
    const message = "no line assigns r, which is what other nodes and the readout see.";
    const last = parsed.at(-1);
    throw last?.source.mistake(last.start, message) ?? new CisternError(`equations: ${message}`);
  }
  if (continuous) checkContinuous(parsed, lines);
  const plasticity = check(rules);
  const read = (own: Line[]): Reference[] => own.flatMap(({ value }) => references(value));
  const all = [...lines, ...plasticity];
  const lasting = new Set([
    ...readEarly(all),
    ...lines.filter((line) => line.derivative).map(({ name }) => name),
  ]);
  const named = new Set([...adapted, ...read(all).map(({ name }) => name)]);
  return {
    lines,
    plasticity,
    state: [...checker.variables].filter((name) =>
      name === "r" || name !== "W" && lasting.has(name)
    ),
    parameters: [...parameters.keys()].filter((name) => named.has(name)),
    adapted,
    given: [...new Set(read(lines).flatMap((each) => each.kind === "given" ? [each.name] : []))],
    draws: checker.draws,
  };
}

/** The equations of the leaky update with `formula` as its activation. Mistakes name `activation`. */
export function leakyEquations(formula: string, context: Context): string {
  const [line, second] = sourceLines("activation", formula);
  if (!line || second) {
    throw new CisternError(`activation must be a formula of one line, got ${show(formula)}`);
  }
  const checker = new Checker(context), node = parseFormula(line);
  checker.variables.add("r");
  checker.formula(line, node);
  const text = node.type === "BinaryExpression" || node.type === "ConditionalExpression"
    ? `(${line.text.trim()})`
    : line.text.trim();
  return context.continuous
    ? `dr/dt = timeConstant * (${text} - r)`
    : `r = (1 - leakRate) * r + leakRate * ${text}`;
}

/** A layer's own copy of its equations. The text is kept, so that no tree is ever taken on trust. */
export interface LayerEquations {
  /** The `equations` option, or the line that an `activation` stands for. */
  text: string;
  plasticity?: string;
  /** One value for all nodes, or one for each. */
  parameters: Record<string, Float64Array>;
  /** Seeds `randn()`. */
  noiseKey: number;
  /** Whether the text is for continuous time. */
  continuous: boolean;
}

const trees = new WeakMap<LayerEquations, NodeEquations>();

/** The tree of a layer's equations, which are never altered, and so are parsed once. */
export function checkedEquations(equations: LayerEquations): NodeEquations {
  return trees.getOrInsertComputed(equations, ({ text, plasticity, parameters, continuous }) => {
    const declared = Object.entries(parameters)
      .map(([name, { length }]) => [name, { shared: length === 1 }] as const);
    return checkEquations(text, plasticity, { continuous, parameters: new Map(declared) });
  });
}
