/**
 * The nodes. Several reservoirs and layers become one network: it is block-diagonal, apart from the
 * weights by which a layer reads the one below.
 */
import type { CsrMatrix } from "../../linalg/mod.ts";
import {
  allReservoirs,
  type Layer,
  layersOf,
  type ModelState,
  type ModelStructure,
  shapeOf,
} from "../../models/mod.ts";
import { offsets } from "../../support/mod.ts";
import { type Constant, indices, real, reals, size } from "../constants.ts";
import type { Code } from "../syntax.ts";
import type { Operand } from "../writer.ts";
import { EquationNodes } from "./equations.ts";
import { tanhInPlace } from "./functions.ts";
import { concat, type Elements, type Scope } from "./scope.ts";

/** The arrays of the state that the nodes work in. */
export interface NodeArrays {
  /** r, and then the row. */
  v: Elements;
  /** Room for a value of each node. */
  z: Elements;
  /** With `feedback`: the last output, standardised. */
  fed?: Elements;
}

/** A matrix, and the column in the whole of each of its own, or −1 for one that is left out. */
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
          const column = toColumn(matrix.columnIndices[k]);
          if (column < 0) continue;
          columns.push(column);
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

export const nodeCount = (structure: ModelStructure): number =>
  allReservoirs(structure).reduce((sum, each) => sum + shapeOf(each).nodes, 0);

export const hasEquations = (structure: ModelStructure): boolean =>
  allReservoirs(structure).flatMap(layersOf).some(({ equations }) => equations);

/** Whether the layers must be stepped one by one. */
const isStaged = ({ reservoirs }: ModelStructure): boolean =>
  reservoirs.some((each) => each.upperLayers || each.orthogonal || each.equations);

function declareMatrices(w: Scope, structure: ModelStructure, { fed }: NodeArrays): void {
  const layers = layersIn(structure), starts = layerStarts(layers);
  // A reservoir's `inputs` count the row's columns, and then those of the last output.
  const reading = (from: number, count: number) =>
    structure.reservoirs.flatMap((reservoir) =>
      layersOf(reservoir).map((layer) => {
        const toColumn = (own: number): number =>
          reservoir.inputs[own] < from + count ? reservoir.inputs[own] - from : -1;
        const blocks: Block[] = layer === reservoir ? [[layer.input, toColumn]] : [];
        return { rows: layer.bias.length, blocks };
      })
    );
  const network = layers.map((layer, at) => {
    const blocks: Block[] = [[layer.network, (column) => starts[at] + column]];
    const isUpper = !structure.reservoirs.some((reservoir) => reservoir === layer);
    if (isUpper) blocks.push([layer.input, (column) => starts[at - 1] + column]);
    return { rows: layer.bias.length, blocks };
  });
  const [inputs, outputs] = [structure.inputColumns.length, structure.outputColumns.length];
  w.declare(
    ...csrConstants("W_IN", "The input matrix", inputs, reading(0, inputs)),
    ...csrConstants("W_RES", "The network", starts.at(-1)!, network),
    ...fed ? csrConstants("W_FB", "The feedback matrix", outputs, reading(inputs, outputs)) : [],
  );
}

function eachNode(w: Scope, structure: ModelStructure, ...body: Code[]): Code {
  return isStaged(structure)
    ? w.eachInSpan("i", "LAYER_PTR", "layer", body)
    : w.each("i", "RESERVOIR_SIZE", body);
}

const hasBias = (structure: ModelStructure): boolean =>
  layersIn(structure).some(({ bias }) => bias.some((value) => value !== 0));

/** Adds row i of a matrix times `source` to `total`: all its entries, or those that pass `test`. */
function addRow(w: Scope, total: string, matrix: string, source: Elements, test?: string): Code {
  const entry = source(w.lookUp(`${matrix}_COL_IDX`, "k"));
  const add = w.addProduct(total, `${matrix}_VALUES[k]`, entry);
  return w.eachInSpan("k", `${matrix}_ROW_PTR`, "i", test ? w.when(test, add) : add);
}

const addInputs = (w: Scope, total: string, { v, fed }: NodeArrays): Code => [
  addRow(w, total, "W_IN", (column) => v(`RESERVOIR_SIZE + ${column}`)),
  fed && addRow(w, total, "W_FB", fed),
];

/** The call that fills `z`: for all nodes, or for one layer if they are stepped one by one. */
function activation(w: Scope, structure: ModelStructure, arrays: NodeArrays): Code {
  const { v, z } = arrays;
  const [layers, staged] = [layersIn(structure), isStaged(structure)];
  const bias = concat(layers.map((each) => each.bias));
  const squared = concat(layers.map((each) => each.squared))
    .flatMap((flag, node) => flag ? [node] : []);
  declareMatrices(w, structure, arrays);
  if (hasBias(structure)) w.declare(reals("BIAS_DATA", bias, "b in z = W_RES r + W_IN u + b."));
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
  const square = w.update(z(w.lookUp("SQUARED_IDX", "k")), "*", z(w.lookUp("SQUARED_IDX", "k")));
  const routine = w.routine({
    name: "activate",
    doc: "z = f(W_RES r + W_IN u + b). tanh is spelled out, to give the same bits everywhere.",
    scalars: staged ? { layer: "index" } : {},
    body: [
      eachNode(
        w,
        structure,
        w.variable("sum", hasBias(structure) ? "BIAS_DATA[i]" : 0),
        addRow(w, "sum", "W_RES", v),
        addInputs(w, "sum", arrays),
        w.set(z("i"), "sum"),
      ),
      eachNode(w, structure, tanhInPlace(w, z("i"))),
      squared.length > 0 &&
      (staged
        ? w.eachInSpan("k", "SQUARED_PTR", "layer", square)
        : w.each("k", "SQUARED_COUNT", square)),
    ],
  });
  return w.call(routine, ...staged ? ["layer"] : []);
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

/** The layers that have equations, if any do. The matrices must have been declared. */
function equationNodes(
  w: Scope,
  structure: ModelStructure,
  state: ModelState | null,
  arrays: NodeArrays,
  rate: Operand,
): EquationNodes | null {
  if (!hasEquations(structure)) return null;
  const { v, z } = arrays;
  const isDeep = structure.reservoirs.some(({ upperLayers }) => upperLayers);
  const hasLinks = layersIn(structure).some(({ network }) => network.values.length > 0);
  // An upper layer's input is the part of the network that comes from the nodes before it.
  const isOwn = `${w.lookUp("W_RES_COL_IDX", "k")} >= ${w.lookUp("LAYER_PTR", "layer")}`;
  return new EquationNodes(w, structure, state, {
    v,
    z,
    addNetwork: (total) => hasLinks && addRow(w, total, "W_RES", v, isDeep ? isOwn : undefined),
    addInput: (total) => [
      addInputs(w, total, arrays),
      isDeep && addRow(w, total, "W_RES", v, `!(${isOwn})`),
    ],
    bias: hasBias(structure) ? "BIAS_DATA[i]" : 0,
    rate,
  });
}

/** For the solver. `builtIn` puts the change of r over a step in z, for nodes without equations. */
export function continuousNodes(
  w: Scope,
  structure: ModelStructure,
  state: ModelState,
  arrays: NodeArrays,
): { equations: EquationNodes | null; builtIn: Code } {
  const activate = activation(w, structure, arrays);
  const [r, z] = [arrays.v("i"), arrays.z("i")];
  return {
    equations: equationNodes(w, structure, state, arrays, structure.timeConstant!),
    builtIn: [activate, eachNode(w, structure, w.set(z, w.op("STEP_RATE", "*", w.op(z, "-", r))))],
  };
}

/** One step of all nodes in discrete time. Without a `state`, their equations start at rest. */
export function discreteStep(
  w: Scope,
  structure: ModelStructure,
  state: ModelState | null,
  arrays: NodeArrays,
): Code {
  const layers = layersIn(structure);
  const leak = declareLeak(w, layers);
  const builtIn = leakyStep(w, structure, arrays, leak);
  return equationNodes(w, structure, state, arrays, leak)?.step(builtIn) ??
    (isStaged(structure) ? w.each("layer", layers.length, builtIn) : builtIn);
}

/** r = (1 − a)·r + a·f(z): for all nodes, or for one layer if they are stepped one by one. */
function leakyStep(w: Scope, structure: ModelStructure, arrays: NodeArrays, leak: string): Code {
  const [layers, { v, z }] = [layersIn(structure), arrays];
  const activate = activation(w, structure, arrays);
  const leaked = (kept: string): string =>
    w.plusProduct(w.op(w.op(1, "-", leak), "*", kept), leak, z("i"));
  const nodes = (...body: Code[]): Code => eachNode(w, structure, body);
  if (!layers.some((layer) => layer.orthogonal)) {
    return [activate, nodes(w.set(v("i"), leaked(v("i"))))];
  }
  const matrices = layers.map(({ orthogonal }) => orthogonal ?? []);
  w.declare(
    reals("ORTHOGONAL_DATA", concat(matrices), "O in r = (1 - a) O r + a f(z), each row-major."),
    indices("ORTHOGONAL_PTR", offsets(matrices.map(({ length }) => length))),
  );
  const turn = w.addProduct("kept", "ORTHOGONAL_DATA[at]", v("k"));
  return [
    activate,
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
  ];
}
