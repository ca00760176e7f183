/** Turns what a user wrote into the complete, checked settings that a model records. */
import { canonicalTopology, checkNetworkOptions } from "../../networks/mod.ts";
import { checkKeys, CisternError, drawSeed, show } from "../../support/mod.ts";
import type { ModelKind } from "../structure/parts.ts";
import { DEFAULTS } from "./defaults.ts";
import type { FeatureMap } from "./extensions.ts";
import { checkSize } from "./limits.ts";
import { copyNeighborhoods, reservoirCount } from "./neighborhoods.ts";
import { PEER_NAMES } from "./peer_names.ts";
import { OPTION_SCHEMAS, RESERVOIR_SCHEMAS } from "./schemas.ts";
import type { AnyOptions, FeatureOption, ReservoirOptions, Weights } from "./types.ts";
import { copyWeights, impliedNodes, type OwnWeights } from "./weights.ts";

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

/** Options of which only one may be given, so that a later one replaces an earlier rival. */
const RIVALS = [["degree", "density"], ["biasScale", "bias"], ["neighborhoods", "chunks"]] as const;

/** An option, then the ones that lose their meaning when it changes. */
const DEPENDENTS = [
  ["topology", "rewiring"],
  ["quadratic", "features"],
  ["solver", "rtol", "atol", "substeps"],
  ["neighborhoods", "locality", "periodic", "sharedReadout"],
] as const;

/** Advice on options that a constructor may be given by mistake. */
const MISPLACED: Record<string, string> = {
  leakRate: "In continuous time, timeConstant plays that part.",
  ...Object.fromEntries(
    ["syncSteps", "targets", "trainer", "times", "dt", "workers", "batchSize"]
      .map((name) => [name, "Give it to train()."]),
  ),
};

const SYNONYMS: Record<string, FeatureMap> = { simple: "linear_r", bias: "output_bias" };

/** `base` with `changes`, dropping whatever in `base` a change makes meaningless. */
export function mergeOptions<Options extends AnyOptions>(
  base: Options,
  changes: AnyOptions,
): Options {
  const merged: AnyOptions = { ...base };
  for (const [first, second] of RIVALS) {
    if (changes[first] !== undefined) delete merged[second];
    if (changes[second] !== undefined) delete merged[first];
  }
  for (const [changed, ...dropped] of DEPENDENTS) {
    if (!changes[changed] || changes[changed] === base[changed]) continue;
    for (const name of dropped) delete merged[name];
  }
  if (changes.quadratic === false && base.features === "quadratic") delete merged.features;
  if (changes.weights && changes.nodes === undefined) delete merged.nodes;
  return Object.assign(merged, changes) as Options;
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

function parse(kind: ModelKind, options: unknown): AnyOptions {
  const schema = OPTION_SCHEMAS[kind];
  const elsewhere = Object.entries(OPTION_SCHEMAS).reverse().flatMap(([other, { shape }]) =>
    Object.keys(shape).map((name) => [name, `It is an option of ${other}.`])
  );
  const hints = { ...Object.fromEntries(elsewhere), ...PEER_NAMES, ...MISPLACED };
  checkKeys(kind, options, Object.keys(schema.shape), hints);
  const { reservoirs } = options as AnyOptions;
  const own = RESERVOIR_SCHEMAS[kind === "ContinuousESN" ? "continuous" : "discrete"];
  for (const each of Array.isArray(reservoirs) ? reservoirs : []) {
    checkKeys("An entry of reservoirs", each, Object.keys(own.shape), PEER_NAMES);
  }
  const { data, error } = schema.safeParse(options);
  if (error) throw new CisternError(`${error.issues[0].path.join(".")} ${error.issues[0].message}`);
  return canonical(data as AnyOptions);
}

function canonical<Options extends ReservoirOptions & AnyOptions>(options: Options): Options {
  const given = Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  ) as Options;
  for (const [first, second] of RIVALS) {
    if (given[first] === undefined || given[second] === undefined) continue;
    throw new CisternError(
      `Give ${first} or ${second}, not both: got ${show(given[first])} and ${show(given[second])}`,
    );
  }
  const rename = (map: FeatureOption): FeatureOption =>
    typeof map === "string" && SYNONYMS[map] || map;
  const { features } = given;
  if (features) {
    given.features = typeof features === "object" ? features.map(rename) : rename(features);
  }
  if (given.activation === "simple") given.activation = "tanh_simple";
  if (given.topology) given.topology = canonicalTopology(given.topology);
  if (given.reservoirs) given.reservoirs = given.reservoirs.map(canonical);
  return given;
}

function kindDefaults(kind: ModelKind, given: AnyOptions): AnyOptions {
  const chunked = given.chunks ? { locality: 0, periodic: true, sharedReadout: false } : {};
  switch (kind) {
    case "ESN":
      return {};
    case "LocalESN":
      if (!given.chunks && given.neighborhoods === undefined) {
        throw new CisternError("LocalESN needs either neighborhoods or chunks, and got neither");
      }
      return { trainCoreOnly: true, ...chunked };
    case "EnsembleESN": {
      const listed = Array.isArray(given.weights) ? given.weights : given.reservoirs;
      return { members: listed?.length || 4 };
    }
    case "ContinuousESN":
      return {
        timeConstant: "auto",
        ...given.solver === "rk4"
          ? { solver: "rk4", substeps: 2 }
          : { solver: "tsit5", rtol: 1e-3, atol: 1e-6 },
        ...chunked,
      };
  }
}

/** Checks `options` for a model of `kind`, and completes them. Nothing is drawn but the seed. */
export function resolveOptions(kind: ModelKind, options: unknown): Settings {
  const { quadratic, weights, neighborhoods, ...given } = parse(kind, options);
  if (quadratic) {
    // The ORC preset names the plain features, and ORC's flag is meant to replace them.
    if (![undefined, "linear_r", "quadratic"].includes(given.features as string)) {
      throw new CisternError(
        `quadratic: true replaces the features, so it cannot go with ${show(given.features)}`,
      );
    }
    given.features = "quadratic";
  }
  const defaults = {
    ...DEFAULTS,
    seed: drawSeed(),
    ...kindDefaults(kind, { ...given, weights, neighborhoods }),
  };
  const settings: Settings = mergeOptions(defaults as Settings, given);
  if (kind === "ContinuousESN") delete settings.leakRate;
  if (neighborhoods !== undefined) settings.neighborhoods = copyNeighborhoods(neighborhoods);
  if (weights !== undefined) {
    const own = Array.isArray(weights) ? weights.map(copyWeights) : copyWeights(weights as Weights);
    settings.weights = own;
    settings.nodes = given.nodes ?? impliedNodes([own].flat()[0] ?? {}) ?? settings.nodes;
  }
  checkConsistency(kind, settings, given.nodes);
  return settings;
}

/** The error for a list with an entry for each chunk, when the chunks share everything. */
export function listOfAlike(name: string): CisternError {
  return new CisternError(`With sharedReadout all chunks are alike, so ${name} cannot be a list`);
}

function checkConsistency(kind: ModelKind, settings: Settings, givenNodes?: number): void {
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
  for (const name of ["locality", "periodic", "sharedReadout"] as const) {
    if (settings[name] === undefined || settings.chunks) continue;
    throw new CisternError(`${name} applies only together with chunks, which was not given`);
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
    if (kind === "ContinuousESN" && own.featureMaps.includes("extended")) {
      throw new CisternError(
        'A ContinuousESN reads its own input back at the same instant, so "extended" features ' +
          'would only copy it. Use "output_bias".',
      );
    }
  }
}
