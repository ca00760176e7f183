/** Copies of a model's insides, for users to look at and for snapshots to store. */
import { CsrMatrix, spectralRadius } from "../linalg/mod.ts";
import { mean } from "../numerics/mod.ts";
import { Series } from "../series/mod.ts";
import { type DisplayBundle, show, tableBundle } from "../support/mod.ts";
import type { NetworkParameters, ReservoirView } from "./calls.ts";
import { isHeldForecaster } from "./options/held_forecaster.ts";
import { OPTIONS } from "./options/kinds.ts";
import { reservoirCount } from "./options/neighborhoods.ts";
import { resolveOptions } from "./options/resolve.ts";
import { layerSettings, reservoirSettings, type Settings } from "./options/settings.ts";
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
  const { inputs, outputs, network, input, bias, readout } = reservoir;
  const width = readout?.length ? featureCountOf(reservoir) : 0;
  return {
    ...deepCopy({ inputs, outputs, network, inputMatrix: input, bias }),
    readout: readout && (width ? new Series(readout, width).toArray() : outputs.map(() => [])),
  };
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
  if (typeof value === "number") return String(Number(value.toPrecision(3)));
  return typeof value === "object" ? show(value) : String(value);
}

/** The options that their declarations put on one line of the summary. */
function shownOn(line: string, settings: Settings): string {
  return Object.entries(settings).filter(([name]) => OPTIONS[name].shown === line)
    .map(([name, value]) => `${name} ${optionText(value)}`).join(", ");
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
  ];
  return tableBundle({
    title: settings.forecaster?.name ??
      `${kind}, ${training || needsNoTraining(settings) ? "trained" : "untrained"}`,
    rows,
    note: settings.forecaster ? undefined : training?.reason,
  });
}
