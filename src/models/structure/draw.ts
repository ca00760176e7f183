/** Draws each reservoir's fixed weights from the seed. */
import type { CsrMatrix } from "../../linalg/mod.ts";
import { createInputMatrix, createNetwork } from "../../networks/mod.ts";
import { CisternError, randomStream } from "../../support/mod.ts";
import { automaticInputScale } from "../options/automatic.ts";
import { reservoirSettings, type Settings } from "../options/settings.ts";
import type { Reservoir } from "./parts.ts";

/** The first reservoir has the model's seed, so it matches `createNetwork` with that seed. */
function seedOf({ seed }: Settings, index: number): number {
  return index === 0 ? seed : randomStream(seed, `reservoir ${index}`).below(2 ** 31);
}

/** W of reservoir `index`, which needs no data. */
export function drawNetwork(settings: Settings, index: number): CsrMatrix {
  const own = reservoirSettings(settings, index);
  const { nodes, degree, density, spectralRadius, topology, rewiring, networkAttempts } = own;
  const seed = seedOf(settings, index);
  return own.weights.network ??
    createNetwork({
      nodes,
      degree,
      density,
      spectralRadius,
      topology,
      rewiring,
      networkAttempts,
      seed,
    });
}

/** Reservoir `index`, reading `inputs` columns, without its wiring or a readout. */
export function drawReservoir(
  settings: Settings,
  index: number,
  inputs: number,
): Omit<Reservoir, "inputs" | "outputs" | "readout"> {
  const own = reservoirSettings(settings, index);
  const { nodes, inputLayout, activation, weights } = own;
  const seed = seedOf(settings, index);
  if (weights.input && weights.input.columns !== inputs) {
    throw new CisternError(
      `weights.input has ${weights.input.columns} columns, but reservoir ${index} reads ${inputs}`,
    );
  }
  const perNode = inputLayout === "dense" ? inputs : Number(inputLayout) || 1;
  const inputScale = own.inputScale === "auto" ? automaticInputScale(perNode) : own.inputScale;
  const input = weights.input?.clone() ??
    createInputMatrix({ nodes, inputs, inputScale, inputLayout, seed });
  const random = randomStream(seed, "bias");
  const drawBias = (): number =>
    activation === "tanh_simple" ? 0 : own.bias ?? random.symmetric(own.biasScale!);
  return {
    network: drawNetwork(settings, index),
    input,
    bias: weights.bias ?? new Float64Array(nodes).map(drawBias),
    squared: activation === "mixed"
      ? mixedNodes(input, own.mixRatio!)
      : new Uint8Array(nodes).fill(activation === "tanh_squared" ? 1 : 0),
    leakRate: own.leakRate ?? 1,
    features: own.featureMaps,
    ...own.driver && { driver: own.driver },
  };
}

/** Groups nodes by the input that they weigh most, and marks all but the first share of each. */
function mixedNodes(
  { rows, rowOffsets, columnIndices, values }: CsrMatrix,
  ratio: number,
): Uint8Array {
  const strongest = (node: number): number => {
    let best = rowOffsets[node];
    for (let entry = best; entry < rowOffsets[node + 1]; entry++) {
      if (Math.abs(values[entry]) > Math.abs(values[best])) best = entry;
    }
    return best < rowOffsets[node + 1] ? columnIndices[best] : 0;
  };
  const squared = new Uint8Array(rows);
  for (const group of Map.groupBy(squared.keys(), strongest).values()) {
    for (const node of group.slice(Math.round(group.length * ratio))) squared[node] = 1;
  }
  return squared;
}
