/**
 * The nodes. Several reservoirs and layers become one network: it is block-diagonal, apart from the
 * weights by which a layer reads the one below.
 */
import type { CsrMatrix } from "../../linalg/mod.ts";
import { type Layer, layersOf, type ModelStructure } from "../../models/mod.ts";
import { type Constant, indices, real, reals, size } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import { tanhInPlace } from "./functions.ts";
import { concat, type Elements, offsets, type Scope } from "./scope.ts";

/** A matrix, and the column in the whole of each of its own. */
type Block = [matrix: CsrMatrix, toColumn: (column: number) => number];

/** Each band is `rows` high, and holds its blocks side by side. */
function csrConstants(
  name: string,
  doc: string,
  width: number,
  bands: { rows: number; blocks: Block[] }[],
): Constant[] {
  const [rowOffsets, columns, values]: number[][] = [[0], [], []];
  for (const { rows, blocks } of bands) {
    for (let row = 0; row < rows; row++) {
      for (const [matrix, toColumn] of blocks) {
        for (let k = matrix.rowOffsets[row]; k < matrix.rowOffsets[row + 1]; k++) {
          columns.push(toColumn(matrix.columnIndices[k]));
          values.push(matrix.values[k]);
        }
      }
      rowOffsets.push(values.length);
    }
  }
  return [
    size(`${name}_NROWS`, rowOffsets.length - 1, `${doc}, in compressed sparse rows.`),
    size(`${name}_NCOLS`, width),
    size(`${name}_NNZ`, values.length),
    indices(`${name}_ROW_PTR`, rowOffsets),
    indices(`${name}_COL_IDX`, columns),
    reals(`${name}_VALUES`, values),
  ];
}

const layersIn = ({ reservoirs }: ModelStructure): Layer[] => reservoirs.flatMap(layersOf);
const layerStarts = (layers: Layer[]): number[] => offsets(layers.map(({ bias }) => bias.length));

/** Whether the layers must be stepped one by one. */
const isStaged = ({ reservoirs }: ModelStructure): boolean =>
  reservoirs.some((each) => each.upperLayers || each.orthogonal);

function declareMatrices(w: Scope, structure: ModelStructure): void {
  const starts = layerStarts(layersIn(structure));
  const bands = structure.reservoirs
    .flatMap((reservoir) => layersOf(reservoir).map((layer) => ({ layer, reservoir })))
    .map(({ layer, reservoir }, at) => {
      const own: Block = [layer.network, (column) => starts[at] + column];
      const [input, network]: Block[][] = layer === reservoir
        ? [[[layer.input, (column) => reservoir.inputs[column]]], [own]]
        : [[], [own, [layer.input, (column) => starts[at - 1] + column]]];
      const rows = layer.bias.length;
      return { input: { rows, blocks: input }, network: { rows, blocks: network } };
    });
  const inputs = structure.inputColumns.length;
  w.declare(
    ...csrConstants("W_IN", "The input matrix", inputs, bands.map(({ input }) => input)),
    ...csrConstants("W_RES", "The network", starts.at(-1)!, bands.map(({ network }) => network)),
  );
}

function eachNode(w: Scope, structure: ModelStructure, ...body: Code[]): Code {
  return isStaged(structure)
    ? w.eachInSpan("i", "LAYER_PTR", "layer", body)
    : w.each("i", "RESERVOIR_SIZE", body);
}

/** The routine that fills `z`: for all nodes, or for one layer if they are stepped one by one. */
export function activation(w: Scope, structure: ModelStructure, v: Elements, z: Elements): Routine {
  const [layers, staged] = [layersIn(structure), isStaged(structure)];
  const bias = concat(layers.map((each) => each.bias));
  const hasBias = bias.some((value) => value !== 0);
  const squared = concat(layers.map((each) => each.squared))
    .flatMap((flag, node) => flag ? [node] : []);
  declareMatrices(w, structure);
  if (hasBias) w.declare(reals("BIAS_DATA", bias, "b in z = W_RES r + W_IN u + b."));
  if (staged) {
    w.declare(indices("LAYER_PTR", layerStarts(layers), "Where each layer's nodes start."));
  }
  if (squared.length) {
    const before = layerStarts(layers).map((start) =>
      squared.filter((node) => node < start).length
    );
    w.declare(
      size("SQUARED_COUNT", squared.length, "The nodes whose activation is the square of tanh."),
      indices("SQUARED_IDX", squared),
      ...staged ? [indices("SQUARED_PTR", before)] : [],
    );
  }
  const addRow = (matrix: string, offset: string): Code => {
    const source = v(offset + w.lookUp(`${matrix}_COL_IDX`, "k"));
    const sum = w.plusProduct("sum", `${matrix}_VALUES[k]`, source);
    return w.eachInSpan("k", `${matrix}_ROW_PTR`, "i", w.set("sum", sum));
  };
  const square = w.update(z(w.lookUp("SQUARED_IDX", "k")), "*", z(w.lookUp("SQUARED_IDX", "k")));
  return w.routine({
    name: "activate",
    doc: "z = f(W_RES r + W_IN u + b). tanh is spelled out, to give the same bits everywhere.",
    scalars: staged ? { layer: "index" } : {},
    body: [
      eachNode(
        w,
        structure,
        w.variable("sum", hasBias ? "BIAS_DATA[i]" : 0),
        addRow("W_RES", ""),
        addRow("W_IN", "RESERVOIR_SIZE + "),
        w.set(z("i"), "sum"),
      ),
      eachNode(w, structure, tanhInPlace(w, z("i"))),
      squared.length > 0 &&
      (staged
        ? w.eachInSpan("k", "SQUARED_PTR", "layer", square)
        : w.each("k", "SQUARED_COUNT", square)),
    ],
  });
}

function declareLeak(w: Scope, layers: Layer[]): string {
  const doc = "a in r = (1 - a) r + a f(z)";
  const rates = concat(layers.map((each) => each.leakRates ?? each.bias.map(() => each.leakRate)));
  const isShared = rates.every((rate) => rate === rates[0]);
  w.declare(
    isShared
      ? real("LEAKING_RATE", rates[0], `${doc}.`)
      : reals("LEAKING_RATES", rates, `${doc}, for each node.`),
  );
  return isShared ? "LEAKING_RATE" : "LEAKING_RATES[i]";
}

/** One step of all nodes in discrete time. */
export function leakyStep(w: Scope, structure: ModelStructure, v: Elements, z: Elements): Code {
  const layers = layersIn(structure);
  const leak = declareLeak(w, layers);
  const activate = activation(w, structure, v, z);
  const leaked = (kept: string): string =>
    w.plusProduct(w.op(w.op(1, "-", leak), "*", kept), leak, z("i"));
  const nodes = (...body: Code[]): Code => eachNode(w, structure, body);
  const plain = nodes(w.set(v("i"), leaked(v("i"))));
  if (!isStaged(structure)) return [w.call(activate), plain];
  const eachLayer = (...body: Code[]): Code =>
    w.each("layer", String(layers.length), w.call(activate, "layer"), body);
  if (!layers.some((layer) => layer.orthogonal)) return eachLayer(plain);
  const matrices = layers.map(({ orthogonal }) => orthogonal ?? []);
  w.declare(
    reals("ORTHOGONAL_DATA", concat(matrices), "O in r = (1 - a) O r + a f(z), each row-major."),
    indices("ORTHOGONAL_PTR", offsets(matrices.map(({ length }) => length))),
  );
  const turn = w.set("kept", w.plusProduct("kept", "ORTHOGONAL_DATA[at]", v("k")));
  return eachLayer(
    w.index("at", w.lookUp("ORTHOGONAL_PTR", "layer"), true),
    nodes(
      w.variable("kept", v("i")),
      w.when(
        `at < ${w.lookUp("ORTHOGONAL_PTR", "layer + 1")}`,
        w.set("kept", 0),
        w.eachInSpan("k", "LAYER_PTR", "layer", turn, "at += 1;"),
      ),
      w.set(z("i"), leaked("kept")),
    ),
    nodes(w.set(v("i"), z("i"))),
  );
}
