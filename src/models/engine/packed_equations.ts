/** A layer's equations as lists of vector operations, in plain data that a Worker can be sent. */
import { checkedEquations, compileLines, type VectorProgram } from "../../equations/mod.ts";
import { CsrMatrix, emptyArrays } from "../../linalg/mod.ts";
import type { Layer } from "../structure/parts.ts";
import { type PackedLayer, packLayer } from "./packed_layer.ts";

/** The links of W, in the order of its values. */
export interface PackedLinks {
  weights: Float64Array;
  /** The node that each comes from, and the node that it leads to. */
  pre: Uint32Array;
  post: Uint32Array;
}

export interface PackedEquations {
  continuous: boolean;
  /** The variables that last from step to step, r first. */
  state: string[];
  /** The parameters, `bias` and `leakRate`: one value for all nodes, or one for each. */
  constants: Map<string, Float64Array>;
  /** Set if `randn()` is used. */
  noiseKey?: number;
  /** The weights that give `z`, `network` and `input`, for those that are read. */
  sums: Map<string, PackedLayer>;
  /** Gives the next state, or in continuous time its derivatives. */
  step: VectorProgram;
  /** Continuous time only: gives r, unless that has a derivative of its own. */
  output?: VectorProgram;
  plasticity?: {
    /** The step again, but keeping every variable, and with no adapted parameter taken as fixed. */
    step: VectorProgram;
    output?: VectorProgram;
    /** One for each line. */
    rules: VectorProgram[];
    adapted: string[];
    links?: PackedLinks;
  };
}

function packLinks({ rowOffsets, columnIndices, values }: CsrMatrix): PackedLinks {
  const post = new Uint32Array(values.length);
  for (let row = 1; row < rowOffsets.length; row++) {
    post.fill(row - 1, rowOffsets[row - 1], rowOffsets[row]);
  }
  return { weights: values, pre: columnIndices, post };
}

/** A layer that has `equations`. They run in f64, whatever the precision of other layers. */
export function packEquationLayer(layer: Layer): PackedLayer {
  const { parameters, noiseKey, continuous } = layer.equations!;
  const { lines, plasticity, state, adapted, draws } = checkedEquations(layer.equations!);
  const derivatives = lines.filter((line) => line.derivative).map(({ name }) => `d${name}/dt`);
  const algebra = lines.filter((line) => !line.derivative);
  const compileStep = (kept: string[], changing: string[]) => ({
    step: compileLines(lines, [...continuous ? derivatives : state, ...kept], changing),
    ...continuous && !derivatives.includes("dr/dt") &&
      { output: compileLines(algebra, ["r"], changing) },
  });
  const plain = compileStep([], []);
  const adapting = compileStep(algebra.map(({ name }) => name), adapted);
  const rules = plasticity.map((line) => compileLines([line], [line.name], adapted));

  const { network, input, bias, leakRate, leakRates } = layer;
  const blank = ({ rows, columns }: CsrMatrix): CsrMatrix =>
    CsrMatrix.fromArrays(emptyArrays(columns, rows));
  const nothing = {
    ...layer,
    network: blank(network),
    input: blank(input),
    bias: bias.map(() => 0),
  };
  const summed = { z: layer, network: { ...nothing, network }, input: { ...nothing, input } };
  const read = [adapting.step, ...rules].flatMap(({ sources }) => sources)
    .flatMap((source) => source.kind === "given" ? [source.name as string] : []);
  const hasLinks = plasticity.some(({ name }) => name === "W");
  const sums = Object.entries(summed).filter(([name]) => read.includes(name))
    .map(([name, own]) => [name, packLayer(own, "f64", { withPlaces: hasLinks })] as const);
  const equations: PackedEquations = {
    ...plain,
    continuous,
    state,
    constants: new Map([
      ["bias", bias],
      ["leakRate", leakRates ?? Float64Array.of(leakRate)],
      ...Object.entries(parameters),
    ]),
    sums: new Map(sums),
    ...draws > 0 && { noiseKey },
    ...rules.length > 0 &&
      { plasticity: { ...adapting, rules, adapted, ...hasLinks && { links: packLinks(network) } } },
  };
  return { ...packLayer(nothing, "f64"), leakRates: undefined, equations };
}
