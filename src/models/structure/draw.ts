/** Draws each reservoir's fixed weights from the seed. */
import type { LayerEquations, Parameter } from "../../equations/mod.ts";
import { CsrMatrix } from "../../linalg/mod.ts";
import { createInputMatrix, createNetwork, randomOrthogonal } from "../../networks/mod.ts";
import { valueAt } from "../../numerics/mod.ts";
import { CisternError, randomStream } from "../../support/mod.ts";
import { ignores, layerEquations } from "../options/equations.ts";
import {
  automaticInputScale,
  layerSettings,
  type OwnSettings,
  reservoirSettings,
  type Settings,
} from "../options/settings.ts";
import type { Layer, Reservoir } from "./parts.ts";

/** A node of an upper layer reads so many of the nodes below, where its settings are silent. */
const INPUTS_FROM_BELOW = 10;

/** The first reservoir has the model's seed, so it matches `createNetwork` with that seed. */
function partSeed(seed: number, part: "reservoir" | "layer", index: number): number {
  return index === 0 ? seed : randomStream(seed, `${part} ${index}`).below(2 ** 31);
}

function layerNetwork(own: OwnSettings, seed: number): CsrMatrix {
  const { nodes, degree, density, spectralRadius, topology, rewiring, networkAttempts } = own;
  if (nodes === 0) return new CsrMatrix(0);
  const recipe = { nodes, degree, density, spectralRadius, topology, rewiring, networkAttempts };
  const { jumpSize, jumpWeight } = own;
  if (ignores(own, "z", "network")) recipe.spectralRadius = 0;
  return own.weights.network ?? createNetwork({ ...recipe, jumpSize, jumpWeight, seed });
}

/** W of the first layer of the first reservoir, which needs no data. */
export function drawNetwork(settings: Settings): CsrMatrix {
  return layerNetwork(layerSettings(reservoirSettings(settings, 0))[0], settings.seed);
}

function drawInputMatrix(own: OwnSettings, seed: number, inputs: number, name: string): CsrMatrix {
  const { nodes, weights, inputScales, inputLayout = Math.min(inputs, INPUTS_FROM_BELOW) } = own;
  if (nodes === 0) return new CsrMatrix(inputs);
  const given = weights.input
    ? { option: "weights.input", count: weights.input.columns }
    : inputScales && { option: "inputScales", count: inputScales.length };
  if (given && given.count !== inputs) {
    throw new CisternError(
      `${given.option} has ${given.count} columns, but ${name} reads ${inputs}`,
    );
  }
  if (weights.input) return weights.input.clone();
  const perNode = inputLayout === "dense" ? inputs : Number(inputLayout) || 1;
  const { inputScale: asked = inputScales ? 1 : "auto" } = own;
  const inputScale = asked === "auto" ? automaticInputScale(perNode) : asked;
  const matrix = createInputMatrix({ nodes, inputs, inputScale, inputLayout, seed });
  if (inputScales) {
    matrix.columnIndices.forEach((column, at) => matrix.values[at] *= inputScales[column]);
  }
  return matrix;
}

/** Each parameter has a stream of its own, so that changing one leaves the others' draws alone. */
function drawEquations(own: OwnSettings, seed: number): LayerEquations | undefined {
  const wanted = layerEquations(own);
  if (!wanted) return undefined;
  const { tree, ...text } = wanted;
  const draw = (name: string, given: Parameter): Float64Array => {
    if (typeof given === "number") {
      return new Float64Array(tree.adapted.includes(name) ? own.nodes : 1).fill(given);
    }
    if ("length" in given) return Float64Array.from(given);
    const random = randomStream(seed, `parameter ${name}`);
    return new Float64Array(own.nodes).map(() => valueAt(given, random.next()) as number);
  };
  const drawn = tree.parameters.map((name) => [name, draw(name, own.parameters![name])]);
  const noiseKey = randomStream(seed, "randn").below(2 ** 32);
  return { ...text, parameters: Object.fromEntries(drawn), noiseKey };
}

function drawLayer(own: OwnSettings, seed: number, inputs: number, name: string): Layer {
  const { nodes, activation, weights, leakRange, proximity } = own;
  const input = drawInputMatrix(own, seed, inputs, name);
  const equations = drawEquations(own, seed);
  const random = randomStream(seed, "bias");
  const drawBias = (): number =>
    activation === "tanh_simple" ? 0 : own.bias ?? random.symmetric(own.biasScale!);
  const leakRateAt = (_: number, node: number): number =>
    leakRange![0] * (leakRange![1] / leakRange![0]) ** ((node + 0.5) / nodes);
  return {
    network: layerNetwork(own, seed),
    input,
    bias: weights.bias ?? new Float64Array(nodes).map(drawBias),
    squared: activation === "mixed"
      ? mixedNodes(input, own.mixRatio!)
      : new Uint8Array(nodes).fill(activation === "tanh_squared" && !equations ? 1 : 0),
    leakRate: proximity ?? own.leakRate ?? 1,
    ...equations && { equations },
    ...leakRange && { leakRates: new Float64Array(nodes).map(leakRateAt) },
    ...proximity && {
      orthogonal: weights.orthogonal
        ? Float64Array.from(weights.orthogonal.toArray().flat())
        : randomOrthogonal(nodes, randomStream(seed, "orthogonal")),
    },
  };
}

/** A first layer whose last `outputs` inputs are the model's outputs. W_in is as it is without them. */
function drawFeedbackLayer(
  own: OwnSettings,
  seed: number,
  inputs: number,
  outputs: number,
  name: string,
): Layer {
  if (own.weights.input?.columns === inputs) return drawLayer(own, seed, inputs, name);
  const layer = drawLayer(own, seed, inputs - outputs, name);
  const random = randomStream(seed, "feedback weights");
  const drawRow = (): number[] =>
    Array.from({ length: outputs }, () => random.symmetric(own.feedback!));
  const feedback = own.weights.feedback ??
    CsrMatrix.fromDense(Array.from({ length: own.nodes }, drawRow));
  if (feedback.columns !== outputs) {
    throw new CisternError(
      `weights.feedback has ${feedback.columns} columns, but ${name} gives ${outputs} outputs`,
    );
  }
  return { ...layer, input: sideBySide(layer.input, feedback) };
}

function sideBySide(left: CsrMatrix, right: CsrMatrix): CsrMatrix {
  const [columnIndices, values]: number[][] = [[], []];
  for (let row = 0; row < left.rows; row++) {
    for (const [part, first] of [[left, 0], [right, left.columns]] as const) {
      for (let at = part.rowOffsets[row]; at < part.rowOffsets[row + 1]; at++) {
        columnIndices.push(first + part.columnIndices[at]);
        values.push(part.values[at]);
      }
    }
  }
  const rowOffsets = left.rowOffsets.map((offset, row) => offset + right.rowOffsets[row]);
  const columns = left.columns + right.columns;
  return CsrMatrix.fromArrays({ columns, rowOffsets, columnIndices, values });
}

/** Reservoir `index`, reading `inputs` columns, without its wiring or a readout. */
export function drawReservoir(
  settings: Settings,
  index: number,
  inputs: number,
  feedbackInputs?: number,
): Omit<Reservoir, "inputs" | "outputs" | "readout"> {
  const own = reservoirSettings(settings, index);
  const seed = partSeed(settings.seed, "reservoir", index);
  const [first, ...upperLayers] = layerSettings(own).map((layer, at, all) =>
    at > 0
      ? drawLayer(layer, partSeed(seed, "layer", at), all[at - 1].nodes, `layer ${at}`)
      : feedbackInputs
      ? drawFeedbackLayer(layer, seed, inputs, feedbackInputs, `reservoir ${index}`)
      : drawLayer(layer, seed, inputs, `reservoir ${index}`)
  );
  return {
    ...first,
    features: own.featureMaps,
    ...feedbackInputs && { feedbackInputs },
    ...upperLayers.length > 0 && { upperLayers },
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
