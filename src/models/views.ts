/** Copies of a model's insides, for users to look at and for snapshots to store. */
import { stateSize } from "../equations/mod.ts";
import { CsrMatrix, spectralRadius } from "../linalg/mod.ts";
import { mean } from "../numerics/mod.ts";
import { Series } from "../series/mod.ts";
import { concatenate, type DisplayBundle, show, tableBundle } from "../support/mod.ts";
import type { NetworkParameters, ReservoirView } from "./calls.ts";
import { layerEquations } from "./options/equations.ts";
import { isHeldForecaster } from "./options/held_forecaster.ts";
import { OPTIONS } from "./options/kinds.ts";
import { reservoirCount } from "./options/neighborhoods.ts";
import { hasEquations, resolveOptions, whyIdle } from "./options/resolve.ts";
import {
  allLayerSettings,
  layerSettings,
  type OwnSettings,
  reservoirSettings,
  type Settings,
} from "./options/settings.ts";
import { type Core, memberCores, needsNoTraining } from "./structure/core.ts";
import { drawNetwork } from "./structure/draw.ts";
import { featureCountOf, type Reservoir } from "./structure/parts.ts";

/** A deep copy of plain data that may hold matrices, typed arrays and users' functions. */
export function deepCopy<Value>(value: Value): Value {
  if (typeof value !== "object" || value === null) return value;
  if (isHeldForecaster(value)) return value;
  if (value instanceof CsrMatrix) return value.clone() as Value;
  if (ArrayBuffer.isView(value)) return (value as unknown as Float64Array).slice() as Value;
  if (Array.isArray(value)) return value.map(deepCopy) as Value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, deepCopy(item)]),
  ) as Value;
}

export function reservoirView(reservoir: Reservoir): ReservoirView {
  const { inputs, outputs, network, input, bias, readout, equations } = reservoir;
  const parameters = Object.entries(equations?.parameters ?? {})
    .map(([name, values]) => [name, bias.map((_, node) => values[node] ?? values[0])]);
  const width = readout?.length ? featureCountOf(reservoir) : 0;
  return {
    ...deepCopy({ inputs, outputs, network, inputMatrix: input, bias }),
    ...equations && { parameters: Object.fromEntries(parameters) },
    readout: readout && (width ? new Series(readout, width).toArray() : outputs.map(() => [])),
  };
}

/** The first reservoir's `state` by name. A name that several layers have holds them end to end. */
export function stateVariables(
  settings: Settings,
  state?: Float64Array,
): Record<string, Float64Array> {
  const layers = layerSettings(reservoirSettings(settings, 0));
  let at = 0;
  const take = (length: number): Float64Array =>
    state?.slice(at, at += length) ?? new Float64Array(length);
  const parts = new Map([["r", layers.map(({ nodes }) => take(nodes))]]);
  for (const own of layers) {
    const { nodes } = own, tree = layerEquations(own)?.tree;
    const hidden = take(stateSize(nodes, tree) - nodes);
    tree?.state.slice(1).forEach((name, place) =>
      parts.getOrInsert(name, []).push(hidden.subarray(place * nodes, (place + 1) * nodes))
    );
  }
  return Object.fromEntries([...parts].map(([name, values]) => [name, concatenate(values)]));
}

/** The model whose reservoir stands for `core`'s: in a combination, the first that has one. */
export function firstWithReservoir(core: Core): Core {
  const members = memberCores(core).map(firstWithReservoir);
  return members.find(({ settings }) => settings.nodes > 0) ??
    members.find(({ settings }) => !settings.forecaster) ?? members[0] ?? core;
}

/** The first reservoir's network, which exists before any data is seen. */
export function firstNetwork({ structure, settings }: Core): CsrMatrix {
  if (settings.forecaster) return drawNetwork(resolveOptions("NVAR", {}));
  return (structure?.reservoirs[0].network ?? drawNetwork(settings)).clone();
}

export function describeNetwork(core: Core): NetworkParameters {
  const network = firstNetwork(core);
  const { weights, topology } = reservoirSettings(core.settings, 0);
  if (network.rows === 0) {
    return { nodes: 0, topology: "none", degree: 0, density: 0, spectralRadius: 0 };
  }
  return {
    nodes: network.rows,
    topology: weights.network ? "custom" : topology!,
    degree: network.nnz / network.rows,
    density: network.nnz / network.rows ** 2,
    spectralRadius: spectralRadius(network),
  };
}

function listColumns(columns: string[]): string {
  return columns.length > 8
    ? `${columns[0]} … ${columns.at(-1)} (${columns.length})`
    : columns.join(", ");
}

function optionText(value: unknown): string {
  if (typeof value === "number" && !Number.isInteger(value)) {
    return String(Number(value.toPrecision(3)));
  }
  return typeof value === "object" ? show(value) : String(value);
}

/** The options that their declarations put on one line of the summary. */
function shownOn(line: string, settings: Settings): string {
  const matters = (name: string): boolean => !hasEquations(settings) || !whyIdle(settings, name);
  return Object.entries(settings).filter(([name]) => OPTIONS[name].shown === line && matters(name))
    .map(([name, value]) => `${name} ${optionText(value)}`).join(", ");
}

/** A row for each line of each different node that the model has. */
function describeEquations(layers: OwnSettings[]): string[][] {
  const labelled = (label: string, text = ""): string[][] =>
    text.split(/[\r\n]+/).map((line) => line.trim().replaceAll("\t", " ")).filter(Boolean)
      .map((line, at) => [at ? "" : label, line]);
  const nodes = layers.map((own) => {
    const { text, tree } = layerEquations(own) ?? {};
    const values = tree?.parameters.map((name) => `${name} ${optionText(own.parameters![name])}`);
    return [
      ...labelled("equations", text),
      ...labelled("plasticity", own.plasticity),
      ...labelled("parameters", values?.join(", ")),
    ];
  });
  return [...new Map(nodes.map((rows) => [String(rows), rows])).values()].flat();
}

function describeParts({ models }: Settings): string[][] {
  return models!.map(({ kind, options, columns, weight = 1 }) => {
    const size = options.models
      ? `of ${options.models.length}`
      : options.nodes && `${options.nodes} nodes`;
    const weights = `weight ${optionText(mean([weight].flat()))}`;
    const facts = [
      weights,
      columns && `on ${listColumns(columns.map(String))}`,
      size,
      shownOn("rows", options),
    ];
    return [options.forecaster?.name ?? kind, facts.filter(Boolean).join(", ")];
  });
}

function describeReservoirs(settings: Settings): string[][] {
  const rows = [["rows", shownOn("rows", settings)]].filter(([, text]) => text);
  if (settings.nodes === 0) return rows;
  const features = [settings.features].flat().map((map) =>
    typeof map === "string" ? map : "your function"
  );
  const sizes = layerSettings(reservoirSettings(settings, 0)).map(({ nodes }) => nodes);
  const each = settings.reservoirs ? ", with settings for each" : "";
  const nodes = settings.layers ? `(${sizes.join(" + ")})` : settings.nodes;
  return [
    ["reservoirs", `${reservoirCount(settings)} × ${nodes} nodes${each}`],
    ["network", shownOn("network", settings)],
    ["nodes", shownOn("nodes", settings)],
    ...describeEquations(allLayerSettings(settings)),
    ["features", features.join(" + ")],
    ...rows,
    ...settings.weights ? [["weights", "your own, where given"]] : [],
  ];
}

/** The summary that a model shows in a notebook and on the console. */
export function summarize({ kind, settings, structure, training }: Core): DisplayBundle {
  const rows = [
    ...settings.models ? describeParts(settings) : describeReservoirs(settings),
    ...Object.entries(settings.forecaster?.fields ?? {}).map((
      [name, value],
    ) => [name, optionText(value)]),
    ...structure
      ? [["reads", listColumns(structure.inputColumns)], [
        "gives",
        listColumns(structure.outputColumns),
      ]]
      : [],
    ...training?.rows
      ? [["fit", `${training.rows} rows by ${training.solver} on ${training.backend}`]]
      : [],
    ...training && training.ridge !== null ? [["ridge", training.ridge.toExponential()]] : [],
    ...training?.ridges ? [["ridge", "one for each output"]] : [],
  ];
  return tableBundle({
    title: settings.forecaster?.name ??
      `${kind}, ${training || needsNoTraining(settings) ? "trained" : "untrained"}`,
    rows,
    note: settings.forecaster ? undefined : training?.reason,
  });
}
