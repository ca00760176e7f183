/** Turns what a user wrote into the complete, checked settings that a model records. */
import { checkNetworkOptions } from "../../networks/mod.ts";
import { checkKeys, CisternError, show } from "../../support/mod.ts";
import type { FeatureMap } from "./extensions.ts";
import { readsInput } from "./features.ts";
import {
  type AnyOptions,
  KIND_OPTIONS,
  MODEL_KINDS,
  type ModelKind,
  OPTION_SCHEMAS,
  OPTIONS,
  ownOptions,
} from "./kinds.ts";
import { checkSize } from "./limits.ts";
import { reservoirCount } from "./neighborhoods.ts";
import { PEER_NAMES } from "./peer_names.ts";
import { impliedNodes, type OwnWeights } from "./weights.ts";

type Always = "nodes" | "seed" | "standardize" | "noise" | "precision" | "ridge" | "features";

/** Options with their defaults filled in and their synonyms replaced. They are valid options too. */
export type Settings =
  & Omit<AnyOptions, "weights" | "neighborhoods">
  & Required<Pick<AnyOptions, Always>>
  & { weights?: OwnWeights | OwnWeights[]; neighborhoods?: number[][] };

/** The settings of one reservoir. */
export type OwnSettings =
  & Omit<Settings, "weights">
  & { weights: OwnWeights; featureMaps: FeatureMap[] };

type Values = Record<string, unknown>;

/** Advice on options that a constructor may be given by mistake. */
const MISPLACED = Object.fromEntries(
  ["syncSteps", "targets", "trainer", "times", "dt", "workers", "batchSize"]
    .map((name) => [name, "Give it to train()."]),
);

const RELATED = Object.entries(OPTIONS).filter(([, { rival, follows }]) => rival || follows);

/** `base` with `changes`, dropping whatever in `base` a change makes meaningless. */
export function mergeOptions<Options extends AnyOptions>(
  base: Options,
  changes: AnyOptions,
): Options {
  const [merged, changed]: Values[] = [{ ...base }, changes];
  for (const [name, { rival, follows }] of RELATED) {
    if (rival && changed[name] !== undefined) delete merged[rival];
    if (rival && changed[rival] !== undefined) delete merged[name];
    if (follows && changed[follows] && changed[follows] !== (base as Values)[follows]) {
      delete merged[name];
    }
  }
  if (changes.quadratic === false && base.features === "quadratic") delete merged.features;
  if (changes.weights && changes.nodes === undefined) delete merged.nodes;
  return Object.assign(merged, changes) as Options;
}

/** The value that an option has when `given` leaves it out. */
export function defaultOf(name: string, given: Values): unknown {
  const value = OPTIONS[name].default;
  return typeof value === "function" ? value(given) : value;
}

/** The settings of reservoir `index`: the model's, then its own, with its own weights. */
export function reservoirSettings(settings: Settings, index: number): OwnSettings {
  const merged = mergeOptions(settings, settings.reservoirs?.[index] ?? {});
  const weights = (Array.isArray(settings.weights) ? settings.weights[index] : settings.weights) ??
    {};
  const featureMaps = [merged.features].flat() as FeatureMap[];
  return { ...merged, nodes: impliedNodes(weights) ?? merged.nodes, weights, featureMaps };
}

/** The settings of each reservoir, or of the first alone when all are alike. */
export function distinctSettings(settings: Settings): OwnSettings[] {
  const length = settings.reservoirs || Array.isArray(settings.weights)
    ? reservoirCount(settings)
    : 1;
  return Array.from({ length }, (_, index) => reservoirSettings(settings, index));
}

function checkNames(kind: ModelKind, options: unknown): void {
  const elsewhere = MODEL_KINDS.toReversed().flatMap((other) =>
    Object.entries(KIND_OPTIONS[other])
      .map(([name, option]) => [name, option.elsewhere ?? `It is an option of ${other}.`])
  );
  const hints = { ...Object.fromEntries(elsewhere), ...PEER_NAMES, ...MISPLACED };
  checkKeys(kind, options, Object.keys(KIND_OPTIONS[kind]), hints);
  const { reservoirs } = options as AnyOptions;
  for (const each of Array.isArray(reservoirs) ? reservoirs : []) {
    checkKeys("An entry of reservoirs", each, Object.keys(ownOptions(kind)), PEER_NAMES);
  }
}

function canonical(options: Values): Values {
  const given: Values = {};
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const { rival, canonical: rewrite } = OPTIONS[name];
    if (rival && options[rival] !== undefined) {
      throw new CisternError(
        `Give ${name} or ${rival}, not both: got ${show(value)} and ${show(options[rival])}`,
      );
    }
    const own = rewrite ? rewrite(value) : value;
    if (own !== undefined) given[name] = own;
  }
  if (given.reservoirs) given.reservoirs = (given.reservoirs as Values[]).map(canonical);
  return given;
}

/** Checks `options` for a model of `kind`, and completes them. Nothing is drawn but the seed. */
export function resolveOptions(kind: ModelKind, options: unknown): Settings {
  checkNames(kind, options);
  const { data, error } = OPTION_SCHEMAS[kind].safeParse(options);
  if (error) throw new CisternError(`${error.issues[0].path.join(".")} ${error.issues[0].message}`);
  const { quadratic, ...given } = canonical(data) as Partial<Settings>;
  if (quadratic) {
    // The ORC preset names the plain features, and ORC's flag is meant to replace them.
    if (![undefined, "linear_r", "quadratic"].includes(given.features as string)) {
      throw new CisternError(
        `quadratic: true replaces the features, so it cannot go with ${show(given.features)}`,
      );
    }
    given.features = "quadratic";
  }
  const [weights = {}] = [given.weights ?? []].flat();
  const known: Values = { nodes: impliedNodes(weights), ...given };
  const complete = Object.entries(KIND_OPTIONS[kind])
    .map((
      [name, { rival }],
    ) => [name, known[name] ?? (rival && rival in given ? undefined : defaultOf(name, given))]);
  const settings: Settings = Object.fromEntries(
    complete.filter(([, value]) => value !== undefined),
  );
  checkConsistency(kind, settings, given.nodes);
  return settings;
}

/** The error for a list with an entry for each chunk, when the chunks share everything. */
export function listOfAlike(name: string): CisternError {
  return new CisternError(`With sharedReadout all chunks are alike, so ${name} cannot be a list`);
}

function checkConsistency(kind: ModelKind, settings: Settings, givenNodes?: number): void {
  if (kind === "LocalESN" && !settings.chunks && !settings.neighborhoods) {
    throw new CisternError("LocalESN needs either neighborhoods or chunks, and got neither");
  }
  const count = reservoirCount(settings);
  for (const name of ["weights", "reservoirs"] as const) {
    const list = settings[name];
    if (!Array.isArray(list)) continue;
    if (list.length !== count) {
      throw new CisternError(
        `${name} has ${list.length} entries, but there are ${count} reservoirs`,
      );
    }
    if (settings.sharedReadout) throw listOfAlike(name);
  }
  for (const name of Object.keys(settings)) {
    const { needs } = OPTIONS[name];
    if (!needs || needs in settings) continue;
    throw new CisternError(`${name} applies only together with ${needs}, which was not given`);
  }
  const all = distinctSettings(settings);
  checkSize(all.map(({ nodes }) => nodes), count);
  for (const [index, own] of all.entries()) {
    // Listed weights may differ in size, and the model's nodes are then the first reservoir's.
    const asked = settings.reservoirs?.[index].nodes ?? (index === 0 ? givenNodes : undefined);
    if (asked !== undefined && asked !== own.nodes) {
      throw new CisternError(`nodes is ${asked}, but the weights are for ${own.nodes} nodes`);
    }
    if (!own.weights.network) checkNetworkOptions(own);
    if (own.activation === "tanh_simple" && own.weights.bias?.some((value) => value !== 0)) {
      throw new CisternError(
        'tanh_simple has no bias, so weights.bias needs activation "tanh_bias"',
      );
    }
    if (own.ridge === "auto" && settings.ridge !== "auto") {
      throw new CisternError(
        `One reservoir's ridge cannot be "auto" while the model's is ${settings.ridge}`,
      );
    }
    if (kind === "ContinuousESN" && own.featureMaps.some(readsInput)) {
      throw new CisternError(
        'A ContinuousESN reads its own input back at the same instant, so "extended" features ' +
          'would only copy it. Use "output_bias".',
      );
    }
  }
}
