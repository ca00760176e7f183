import { type CsrArrays, CsrMatrix, emptyArrays, spectralRadius } from "../linalg/mod.ts";
import { CisternError, drawSeed, randomStream } from "../support/mod.ts";
import {
  finite,
  givenOptions,
  nonNegative,
  oneOf,
  positive,
  type Rules,
  share,
  whole,
} from "../support/options.ts";
import { checkEntries, checkNodes } from "./checks.ts";
import { type Structure, TOPOLOGIES } from "./topologies.ts";

/** Every accepted topology name, synonyms included. */
export const TOPOLOGY_NAMES = [
  "erdos_renyi",
  "random",
  "scale_free",
  "barabasi_albert",
  "small_world",
  "watts_strogatz",
  "directed",
  "fixed_in_degree",
  "ring",
  "delay_line",
  "cycle_with_jumps",
  "orthogonal",
  "antisymmetric",
  "none",
] as const;

/** The name of a topology, or a synonym. */
export type TopologyName = typeof TOPOLOGY_NAMES[number];

/** What `createNetwork` takes. */
export interface NetworkOptions {
  /** The number of nodes, N. Default 500. */
  nodes?: number;
  /** The mean number of entries in a row. Default 6, or all that fit; 1 for `ring`, N for `orthogonal`. */
  degree?: number;
  /** The share of the N² entries that are not zero, in place of `degree`. */
  density?: number;
  /**
   * The largest modulus among the eigenvalues; 0 gives no entries. `createNetwork` takes 0.9. The
   * eigenvalues of a `delay_line` are all 0, so there it is the weight of each link.
   */
  spectralRadius?: number;
  /** Default `erdos_renyi`. */
  topology?: TopologyName;
  /** For `small_world`, the probability that an edge of the lattice is moved. Default 0.1. */
  rewiring?: number;
  /** For `cycle_with_jumps`, the nodes that a jump spans. Default: about √N. */
  jumpSize?: number;
  /** For `cycle_with_jumps`, a jump's weight over that of a link of the cycle. Default 0.5. */
  jumpWeight?: number;
  /** How many draws may have spectral radius 0 before giving up. Default 100. */
  networkAttempts?: number;
  /** Fixes the draw. Default: a fresh one. */
  seed?: number;
}

const RULES: Rules<NetworkOptions> = {
  nodes: whole(1),
  degree: positive,
  density: positive,
  spectralRadius: nonNegative,
  topology: oneOf(TOPOLOGY_NAMES),
  rewiring: share,
  jumpSize: whole(2),
  jumpWeight: positive,
  networkAttempts: whole(1),
  seed: finite,
};

/** The options that belong to one topology. */
const OWNERS = {
  rewiring: "small_world",
  jumpSize: "cycle_with_jumps",
  jumpWeight: "cycle_with_jumps",
} as const;

const PEER_NAMES = {
  n_dim: "nodes",
  n_rad: "spectralRadius",
  n_avg_deg: "degree",
  n_type_flag: "topology",
  network_creation_attempts: "networkAttempts",
};

/** A topology under its main name. */
export type Topology = Exclude<TopologyName, "random" | "barabasi_albert" | "watts_strogatz">;

const SYNONYMS: Partial<Record<TopologyName, Topology>> = {
  random: "erdos_renyi",
  barabasi_albert: "scale_free",
  watts_strogatz: "small_world",
};

/** The main name of a topology. */
export function canonicalTopology(name: TopologyName): Topology {
  return SYNONYMS[name] ?? name as Topology;
}

/** Everything that decides the unscaled network. */
interface Recipe extends Structure {
  topology: Topology;
  attempts: number;
  seed: number;
}

function meanDegree(
  { degree, density }: NetworkOptions,
  nodes: number,
  topology: Topology,
): number {
  if (degree !== undefined && density !== undefined) {
    throw new CisternError(`Give degree or density, not both: got ${degree} and ${density}`);
  }
  const { selfLoops, usualDegree, hasNoDegree } = TOPOLOGIES[topology];
  const most = selfLoops || nodes === 1 ? nodes : nodes - 1;
  const least = usualDegree ? 1 : 0;
  if (degree === undefined && density === undefined) {
    return usualDegree?.(nodes) ?? Math.min(6, most);
  }
  const [name, value, perDegree] = degree === undefined
    ? ["density", density!, nodes]
    : ["degree", degree, 1];
  if (hasNoDegree) {
    throw new CisternError(
      `Topology ${topology} has its own links, so it takes no ${name}, got ${value}`,
    );
  }
  if (value >= least / perDegree && value <= most / perDegree) {
    return Math.max(least, Math.min(most, value * perDegree));
  }
  const bound = value > most / perDegree
    ? `at most ${most / perDegree}`
    : `at least ${least / perDegree}`;
  throw new CisternError(
    `${name} must be ${bound} for topology ${topology} with ${nodes} nodes, got ${value}`,
  );
}

function resolve(options: NetworkOptions): { recipe: Recipe; radius: number } {
  const { spectralRadius = 0.9, rewiring = 0.1, networkAttempts = 100 } = options;
  const nodes = checkNodes(options.nodes);
  const topology = canonicalTopology(options.topology ?? "erdos_renyi");
  for (const [name, owner] of Object.entries(OWNERS)) {
    if (options[name as keyof typeof OWNERS] === undefined || topology === owner) continue;
    throw new CisternError(`${name} applies only to topology ${owner}, not to ${topology}`);
  }
  const { jumpSize = Math.max(2, Math.round(Math.sqrt(nodes))), jumpWeight = 0.5 } = options;
  if (jumpSize >= nodes && options.jumpSize !== undefined) {
    throw new CisternError(`jumpSize must be below the ${nodes} nodes, got ${jumpSize}`);
  }
  const degree = meanDegree(options, nodes, topology);
  checkEntries("A network", nodes * degree, "Lower nodes, degree or density.");
  const structure = { nodes, degree, topology, rewiring, jumpSize, jumpWeight };
  const recipe = { ...structure, attempts: networkAttempts, seed: options.seed ?? drawSeed() };
  return { recipe, radius: spectralRadius };
}

/** Refuses options that each follow their rule but do not suit one another. It draws nothing. */
export function checkNetworkOptions(options: NetworkOptions): void {
  resolve(options);
}

interface Unscaled {
  matrix: CsrMatrix;
  radius: number;
}

function draw(recipe: Recipe): Unscaled {
  const { nodes, degree, topology, attempts, seed } = recipe;
  const random = randomStream(seed, "network");
  // One node can have a spectral radius only by reading itself.
  const once = (): CsrArrays =>
    nodes === 1 && topology !== "none"
      ? TOPOLOGIES.ring.draw({ ...recipe, degree: 1 }, random)
      : TOPOLOGIES[topology].draw(recipe, random);
  for (let attempt = 0; attempt < attempts; attempt++) {
    const matrix = CsrMatrix.fromArrays(once());
    const radius = TOPOLOGIES[topology].hasUnitGain ? 1 : spectralRadius(matrix);
    if (radius > 0) return { matrix, radius };
  }
  throw new CisternError(
    `Topology ${topology} with ${nodes} nodes and degree ${degree} gave no cycle in ` +
      `${attempts} attempts, so its spectral radius is 0 and cannot be scaled. ` +
      "Raise degree, density or networkAttempts.",
  );
}

const CACHED_NETWORKS = 32;
const CACHED_ENTRIES = 1_000_000;
/** Sweeps rescale one draw many times. A Map keeps its order, so the stalest key is the first. */
const cache = new Map<string, Unscaled>();

/** Forgets every draw, so that a benchmark times the real work. */
export function clearNetworkCache(): void {
  cache.clear();
}

function cachedDraw(recipe: Recipe): Unscaled {
  const key = JSON.stringify(recipe);
  const unscaled = cache.get(key) ?? draw(recipe);
  cache.delete(key);
  cache.set(key, unscaled);
  const entries = () =>
    cache.values().reduce((sum, { matrix }) => sum + matrix.nnz + matrix.rows, 0);
  while (cache.size > CACHED_NETWORKS || entries() > CACHED_ENTRIES) {
    cache.delete(cache.keys().next().value!);
  }
  return unscaled;
}

/**
 * Draws a reservoir's recurrent matrix W and scales it to `spectralRadius`. The draw takes O(nnz)
 * time and memory and does not depend on the radius. A draw without a cycle has radius 0 and is
 * repeated, up to `networkAttempts` times. docs/models_options.md defines the topologies.
 *
 * ```ts
 * import { createNetwork, spectralRadius } from "../mod.ts";
 *
 * const network = createNetwork({ nodes: 300, topology: "small_world", seed: 1 });
 * spectralRadius(network); // 0.9
 * ```
 */
export function createNetwork(options: NetworkOptions = {}): CsrMatrix {
  options = givenOptions("createNetwork", options, RULES, PEER_NAMES);
  const { recipe, radius } = resolve(options);
  // One node has no antisymmetric matrix but zero.
  const isEmpty = recipe.topology === "antisymmetric" && recipe.nodes === 1;
  if (radius === 0 || isEmpty) return CsrMatrix.fromArrays(emptyArrays(recipe.nodes, recipe.nodes));
  const unscaled = cachedDraw(recipe);
  const network = unscaled.matrix.clone();
  const { values } = network;
  for (let at = 0; at < values.length; at++) values[at] *= radius / unscaled.radius;
  return network;
}
