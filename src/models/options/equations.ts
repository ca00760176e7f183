/** What a layer's `equations`, `activation`, `parameters` and `plasticity` come to together. */
import { z } from "../../deps/zod.ts";
import {
  ACTIVATION_FORMULAS,
  checkEquations,
  type GivenName,
  type LayerEquations,
  leakyEquations,
  MAX_LENGTH,
  nearestName,
  type NodeEquations,
  type Parameter,
  references,
  reservation,
} from "../../equations/mod.ts";
import type { Distribution } from "../../numerics/mod.ts";
import { CisternError, isFields, show } from "../../support/mod.ts";
import { rule } from "../../support/options.ts";

function bounds(bound: z.ZodNumber): z.ZodType<[number, number]> {
  return z.tuple([bound, bound]).refine(
    ([low, high]) => low <= high,
    "the lower bound must come first",
  );
}

function distributionOf(choice: z.ZodType): z.ZodType<Distribution> {
  return z.strictObject({
    uniform: bounds(z.number()).optional(),
    logUniform: bounds(z.number().positive()).optional(),
    integer: bounds(z.int()).optional(),
    choice: z.array(choice).min(1).optional(),
  }).refine(
    (distribution) => Object.keys(distribution).length === 1,
    "give exactly one of uniform, logUniform, integer and choice",
  ).meta({ minProperties: 1, maxProperties: 1 }) as z.ZodType<Distribution>;
}

/** Validates a `Distribution`. */
export const distributionSchema: z.ZodType<Distribution> = z.lazy(() =>
  distributionOf(z.unknown())
);

/** As `model.reservoirs` gives a parameter. */
const finiteVector = z.custom((value) =>
  value instanceof Float64Array && value.every(Number.isFinite)
);

/** `parameters` as JSON. */
export function plainParameters(parameters: Readonly<Record<string, Parameter>>): object {
  const plain = (value: Parameter): Parameter => value instanceof Float64Array ? [...value] : value;
  return Object.fromEntries(Object.entries(parameters).map(([name, own]) => [name, plain(own)]));
}

export const parameterSchema: z.ZodType = z.union(
  [z.number(), z.array(z.number()).min(1), finiteVector, z.lazy(() => distributionOf(z.number()))],
  rule("a finite number, a list with one for each node, or a draw such as { uniform: [0, 1] }"),
);

export const textSchema: z.ZodType = z.string(rule("text")).max(MAX_LENGTH, {
  error: ({ input }) => `may have at most ${MAX_LENGTH} characters, got ${String(input).length}`,
});

/** The activations that have kernels of their own, as formulas for when `plasticity` is given. */
const TANH_FORMULAS = new Map([
  ["tanh_simple", "tanh(z)"],
  ["tanh_bias", "tanh(z)"],
  ["tanh_squared", "tanh(z)^2"],
  ["mixed", undefined],
]);

export const ACTIVATION_NAMES: string[] = [
  "simple",
  ...TANH_FORMULAS.keys(),
  ...ACTIVATION_FORMULAS.keys(),
];

/** Whether `activation` is one of those that releases had before there were equations. */
export const isTanhActivation = (activation: string): boolean => TANH_FORMULAS.has(activation);

const activationRule = rule(
  `one of ${ACTIVATION_NAMES.join(", ")}, or a formula in z`,
  ACTIVATION_NAMES,
);

/** A single word is taken for a name, which is then more likely misspelt than a formula. */
export const activationSchema: z.ZodType = z.union([
  z.enum(ACTIVATION_NAMES),
  z.string().regex(/\W|^z$/, activationRule),
], activationRule);

/** The settings of a layer that bear on its node. */
type NodeSettings = {
  weights?: unknown;
  equations?: string;
  activation?: string;
  parameters?: Readonly<Record<string, Parameter>>;
  plasticity?: string;
  adaptEpochs?: number;
  driver?: unknown;
  /** Set in continuous time. */
  solver?: string;
};

/** A layer's equations as text, and checked. */
export type OwnEquations = Omit<LayerEquations, "parameters" | "noiseKey"> & {
  tree: NodeEquations;
};

const checked = new WeakMap<NodeSettings, OwnEquations | undefined>();

/** The equations of a layer with these settings, unless its node is a built-in one. */
export function layerEquations(own: NodeSettings): OwnEquations | undefined {
  return checked.getOrInsertComputed(own, checkNode);
}

function checkNode(own: NodeSettings): OwnEquations | undefined {
  const { equations, activation = "tanh_bias", parameters = {}, plasticity } = own;
  const isBuiltIn = equations === undefined && isTanhActivation(activation);
  if (own.driver || isBuiltIn && plasticity === undefined) return undefined;
  const declared = Object.entries(parameters).map(([name, value]) => {
    const reason = reservation(name);
    if (reason) throw new CisternError(`${show(name)} cannot be a parameter, because ${reason}`);
    return [name, { shared: typeof value === "number" }] as const;
  });
  const context = { continuous: Boolean(own.solver), parameters: new Map(declared) };
  const formula = isBuiltIn
    ? TANH_FORMULAS.get(activation)
    : ACTIVATION_FORMULAS.get(activation) ?? activation;
  if (formula === undefined) {
    throw new CisternError(
      `plasticity cannot go with activation ${show(activation)}. Write the node as equations.`,
    );
  }
  const text = equations ?? leakyEquations(formula, context);
  const tree = checkEquations(text, plasticity, context);
  return {
    text,
    ...plasticity !== undefined && { plasticity },
    continuous: context.continuous,
    tree,
  };
}

/** Whether a layer has equations, and they read none of `names`. */
export function ignores(own: NodeSettings, ...names: GivenName[]): boolean {
  const tree = layerEquations(own)?.tree;
  return !!tree && ![...tree.lines, ...tree.plasticity].flatMap(({ value }) => references(value))
    .some(({ kind, name }) => kind === "given" && names.includes(name));
}

/** Why the parameter `name` can change no trained model with these layers, if it cannot. */
export function whyParameterIsIdle(name: string, layers: NodeSettings[]): string | undefined {
  const trees = layers.flatMap((own) => layerEquations(own)?.tree ?? []);
  if (!trees.some(({ parameters }) => parameters.includes(name))) return "no line names it";
  const isRead = trees.flatMap(({ lines }) => lines).flatMap(({ value }) => references(value))
    .some((reference) => reference.name === name);
  if (isRead || layers[0].adaptEpochs) return undefined;
  return "only plasticity reads it, which training leaves off unless adaptEpochs is given";
}

/** The parameter that an option such as `parameters.a` stands for, as searches name them. */
export function parameterName(option: string): string | undefined {
  return /^parameters\.(.*)$/s.exec(option)?.[1];
}

/**
 * What `resolve` makes of `options`, once those such as `parameters.a` are among `parameters`. Such a
 * name is misspelt if neither the other options nor the layers that result know it.
 */
export function withNamedParameters<Result>(
  options: unknown,
  resolve: (options: unknown) => Result,
  layers: (result: Result) => NodeSettings[],
): Result {
  const entries = isFields(options) ? Object.entries(options) : [];
  const named = entries.flatMap(([option, value]) => {
    const name = parameterName(option);
    return name === undefined ? [] : [[name, value] as const];
  });
  if (named.length === 0) return resolve(options);
  const others = Object.fromEntries(entries.filter(([name]) => parameterName(name) === undefined));
  const { parameters = {} } = others;
  if (!isFields(parameters)) return resolve(others);
  const result = resolve({
    ...others,
    parameters: { ...parameters, ...Object.fromEntries(named) },
  });
  const known = layers(result).flatMap((own) => layerEquations(own)?.tree.parameters ?? []);
  const [stray] =
    named.find(([name]) => !Object.hasOwn(parameters, name) && !known.includes(name)) ?? [];
  if (stray === undefined) return result;
  throw new CisternError(`The model has no parameter ${show(stray)}.${nearestName(stray, known)}`);
}
