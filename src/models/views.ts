/** Copies of a model's insides, for users to look at and for snapshots to store. */
import { CsrMatrix, spectralRadius } from "../linalg/mod.ts";
import { Series } from "../series/mod.ts";
import { type DisplayBundle, tableBundle } from "../support/mod.ts";
import type { NetworkParameters, ReservoirView } from "./call_types.ts";
import { OPTIONS } from "./options/kinds.ts";
import { reservoirCount } from "./options/neighborhoods.ts";
import { reservoirSettings } from "./options/settings.ts";
import type { Core } from "./structure/core.ts";
import { drawNetwork } from "./structure/draw.ts";
import type { Reservoir } from "./structure/parts.ts";

/** A deep copy of plain data that may hold matrices, typed arrays and users' functions. */
export function deepCopy<Value>(value: Value): Value {
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof CsrMatrix) return value.clone() as Value;
  if (ArrayBuffer.isView(value)) return (value as unknown as Float64Array).slice() as Value;
  if (Array.isArray(value)) return value.map(deepCopy) as Value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, deepCopy(item)]),
  ) as Value;
}

export function viewOf(
  { inputs, outputs, network, input, bias, readout }: Reservoir,
): ReservoirView {
  return {
    ...deepCopy({ inputs, outputs, network, inputMatrix: input, bias }),
    readout: readout && new Series(readout, readout.length / outputs.length).toArray(),
  };
}

/** The first reservoir's network, which exists before any data is seen. */
export function firstNetwork({ structure, settings }: Core): CsrMatrix {
  return (structure?.reservoirs[0].network ?? drawNetwork(settings, 0)).clone();
}

export function describeNetwork(core: Core): NetworkParameters {
  const network = firstNetwork(core);
  const { weights, topology } = reservoirSettings(core.settings, 0);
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

/** The summary that a model shows in a notebook and on the console. */
export function summarize({ kind, settings, structure, training }: Core): DisplayBundle {
  const count = reservoirCount(settings);
  const pairs = (line: string): string =>
    Object.entries(settings).filter(([name]) => OPTIONS[name].shown === line).map(([name, value]) =>
      `${name} ${typeof value === "number" ? Number(value.toPrecision(3)) : value}`
    ).join(", ");
  const features = [settings.features].flat().map((map) =>
    typeof map === "string" ? map : "your function"
  );
  const rows = [
    [
      "reservoirs",
      `${count} × ${settings.nodes} nodes${settings.reservoirs ? ", with settings for each" : ""}`,
    ],
    ["network", pairs("network")],
    ["nodes", pairs("nodes")],
    ["features", features.join(" + ")],
    ...settings.weights ? [["weights", "your own, where given"]] : [],
    ...structure
      ? [["reads", listColumns(structure.inputColumns)], [
        "gives",
        listColumns(structure.outputColumns),
      ]]
      : [],
    ...training
      ? [["fit", `${training.rows} rows by ${training.solver} on ${training.backend}`]]
      : [],
    ...training && training.ridge !== null ? [["ridge", training.ridge.toExponential()]] : [],
  ];
  return tableBundle({
    title: `${kind}, ${training ? "trained" : "untrained"}`,
    rows,
    note: training?.reason,
  });
}
