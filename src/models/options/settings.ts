/** The complete settings that a model records, and those of each of its reservoirs and layers. */
import { isFields } from "../../support/mod.ts";
import type { CombinedPart, LayerOptions } from "./declarations.ts";
import type { Feature } from "./features.ts";
import { type AnyOptions, type ModelKind, OPTIONS } from "./kinds.ts";
import { reservoirCount } from "./neighborhoods.ts";
import { rowFeatures } from "./row_options.ts";
import type { Option } from "./rules.ts";
import { impliedNodes, type OwnWeights } from "./weights.ts";

type Always = "nodes" | "seed" | "standardize" | "noise" | "precision" | "ridge" | "features";

/** Options with their defaults filled in and their synonyms replaced. They are valid options too. */
export type Settings =
  & Omit<AnyOptions, "weights" | "neighborhoods" | "models">
  & Required<Pick<AnyOptions, Always>>
  & { weights?: OwnWeights | OwnWeights[]; neighborhoods?: number[][] }
  & { models?: (CombinedPart & { kind: ModelKind; options: Settings })[] };

/** The settings of one reservoir. */
export type OwnSettings =
  & Omit<Settings, "weights">
  & { weights: OwnWeights; featureMaps: Feature[] };

export type Values = Record<string, unknown>;

/** Each pair of rivals, both ways round. */
export const RIVALS: string[][] = Object.entries(OPTIONS).flatMap(([name, { rivals = [] }]) =>
  rivals.flatMap((rival) => [[name, rival], [rival, name]])
);
const FOLLOWERS = Object.entries(OPTIONS).flatMap(([name, { follows }]) =>
  follows ? [[name, follows]] : []
);

/** `base` with `changes`, dropping whatever in `base` a change makes meaningless. */
export function mergeOptions<Options extends AnyOptions>(
  base: Options,
  changes: AnyOptions,
): Options {
  const [merged, changed]: Values[] = [{ ...base }, changes];
  for (const [name, rival] of RIVALS) if (changed[rival] !== undefined) delete merged[name];
  for (const [name, leader] of FOLLOWERS) {
    if (changed[leader] && changed[leader] !== (base as Values)[leader]) delete merged[name];
  }
  if (changes.quadratic === false && base.features === "quadratic") delete merged.features;
  if (changes.weights && changes.nodes === undefined) delete merged.nodes;
  if (changes.activation !== undefined && base.equations !== undefined) delete merged.plasticity;
  Object.assign(merged, changes);
  // Parameters change one by one, unless they come with a node of their own.
  if (
    base.parameters && isFields(changes.parameters) && !changes.equations && !changes.activation
  ) {
    merged.parameters = { ...base.parameters, ...changes.parameters };
  }
  return merged as Options;
}

/** The value that an option has when `given` leaves it out. */
export function defaultValue({ default: value }: Option<unknown>, given: Values): unknown {
  return typeof value === "function" ? value(given) : value;
}

// Settings never change, and one fit asks for these a dozen times.
const ofReservoirs = new WeakMap<Settings, OwnSettings[]>();
const ofLayers = new WeakMap<OwnSettings, OwnSettings[]>();

/** The settings of reservoir `index`: the model's, then its own, with its own weights. */
export function reservoirSettings(settings: Settings, index: number): OwnSettings {
  return ofReservoirs.getOrInsert(settings, [])[index] ??= mergeReservoir(settings, index);
}

function mergeReservoir(settings: Settings, index: number): OwnSettings {
  const merged = mergeOptions(settings, settings.reservoirs?.[index] ?? {});
  const weights = (Array.isArray(settings.weights) ? settings.weights[index] : settings.weights) ??
    {};
  const ofNodes = merged.features ?? (merged.intercept === false ? [] : "output_bias");
  const featureMaps = [...[ofNodes].flat() as Feature[], ...rowFeatures(settings)];
  return { ...merged, nodes: impliedNodes(weights) ?? merged.nodes, weights, featureMaps };
}

/** The settings of each layer of a reservoir. What concerns the data's columns is the first's. */
export function layerSettings(own: OwnSettings): readonly OwnSettings[] {
  return ofLayers.getOrInsertComputed(own, mergeLayers);
}

function mergeLayers(own: OwnSettings): OwnSettings[] {
  const { layers = 1, inputScale: _, inputScales: __, inputLayout: ___, ...shared } = own;
  const entries = typeof layers === "number" ? Array<LayerOptions>(layers).fill({}) : layers;
  return entries.map((entry, at) => {
    const merged = mergeOptions(at === 0 ? own : { ...shared, weights: {} }, entry);
    return { ...merged, nodes: impliedNodes(merged.weights) ?? merged.nodes ?? own.nodes };
  });
}

/** Whether each output gets a λ of its own. */
export function hasOwnRidges({ ridge, ridgePerOutput }: Settings): boolean {
  return Boolean(ridgePerOutput) && ridge === "auto";
}

/** The nodes of a reservoir, over all its layers. */
export function totalNodes(own: OwnSettings): number {
  return layerSettings(own).reduce((sum, { nodes }) => sum + nodes, 0);
}

/** The settings of each reservoir, or of the first alone when all are alike. */
export function distinctSettings(settings: Settings): OwnSettings[] {
  const length = settings.reservoirs || Array.isArray(settings.weights)
    ? reservoirCount(settings)
    : 1;
  return Array.from({ length }, (_, index) => reservoirSettings(settings, index));
}

/** The settings of every layer of those. */
export function allLayerSettings(settings: Settings): OwnSettings[] {
  return distinctSettings(settings).flatMap(layerSettings);
}

// Runs are replayed from their options, so the formulas from here on are fixed.

/**
 * `inputScale: "auto"`. From four columns on, the drive into a node keeps the same variance. Fewer
 * columns seldom hold a system's whole state, and rebuilding it takes a more nonlinear response.
 */
export function automaticInputScale(columnsPerNode: number): number {
  return Math.max(1 / columnsPerNode, 0.5 / Math.sqrt(columnsPerNode));
}

/** `timeConstant: "auto"`: a node forgets its state in about two sampling intervals. */
export function automaticTimeConstant(dt: number): number {
  return 0.5 / dt;
}

/** The rows that only synchronise, when the caller does not say. */
export function defaultSyncSteps(shortestSequence: number): number {
  return Math.min(200, Math.floor(shortestSequence / 10));
}
