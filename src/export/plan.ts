/**
 * A model as one list of named constants, which every language prints as it is. Several reservoirs
 * become one with a block-diagonal network, and a readout that is stored block by block.
 */
import type { CsrMatrix } from "../linalg/mod.ts";
import {
  type BoundModel,
  exogenousColumns,
  featureTable,
  type ModelState,
  type ModelStructure,
  type Reservoir,
} from "../models/mod.ts";
import { type Constant, indices, real, reals, size, texts } from "./constants.ts";

/** What the kernel needs to know in order to leave out the parts that a model does not use. */
export interface ExportPlan {
  constants: Constant[];
  /** Whether a constant is among them. */
  has(name: string): boolean;
  /** The state's arrays. `length` is an expression in the constants. */
  fields: { name: string; doc: string; length: string; count: number }[];
  continuous: boolean;
}

const concat = (arrays: ArrayLike<number>[]): number[] =>
  arrays.flatMap((each) => Array.from(each));

/** 0, then the running total of `lengths`. */
function offsetsOf(lengths: number[]): number[] {
  let total = 0;
  return [0, ...lengths.map((length) => total += length)];
}

/** The model must be trained. `substeps` is null in discrete time. */
export function planOf({ structure, state }: BoundModel, substeps: number | null): ExportPlan {
  const starts = offsetsOf(structure.reservoirs.map(({ network }) => network.rows));
  const [nodes, inputs] = [starts.at(-1)!, structure.inputColumns.length];
  const constants = [
    size("INPUT_DIM", inputs, "Values in an input row."),
    size("RESERVOIR_SIZE", nodes, "Nodes, over all reservoirs."),
    size("OUTPUT_DIM", structure.outputColumns.length, "Values in an output row."),
    ...columnConstants(structure),
    ...substeps === null ? leakConstants(structure) : clockConstants(structure, state, substeps),
    ...reservoirConstants(structure, starts),
    ...readoutConstants(structure, starts),
    reals("INITIAL_STATE_DATA", concat(state.reservoirs), "The state r when it was exported."),
    reals("INITIAL_INPUT_DATA", state.input, "The last row that it had seen, standardised."),
  ];
  const field = (
    name: string,
    count: number,
    length: string,
    doc: string,
  ): ExportPlan["fields"][0] => (
    { name, count, length, doc }
  );
  const fields = [
    field("v", nodes + inputs + 1, "RESERVOIR_SIZE + INPUT_DIM + 1", "[r, u, 1], standardised."),
    field("z", nodes, "RESERVOIR_SIZE", "Each node's drive, then its activation."),
    field("y", structure.outputColumns.length, "OUTPUT_DIM", "The standardised output."),
  ];
  if (substeps !== null) {
    fields.push(
      field("start", nodes, "RESERVOIR_SIZE", "r at the start of a Runge-Kutta step."),
      field("total", nodes, "RESERVOIR_SIZE", "The weighted sum of that step's stages."),
      field("last", inputs, "INPUT_DIM", "The row that opens the interval."),
      field("next", inputs, "INPUT_DIM", "The row that closes it."),
      field("change", inputs, "INPUT_DIM", "How far the input moved over the interval before."),
    );
  }
  const has = (name: string): boolean => constants.some((constant) => constant.name === name);
  return { constants, has, fields, continuous: substeps !== null };
}

function columnConstants(structure: ModelStructure): Constant[] {
  const { inputScaling, outputScaling, feedback } = structure;
  const exogenous = feedback ? exogenousColumns(structure) : [];
  const constants = [
    size("EXOGENOUS_DIM", exogenous.length, "Input columns that a forecast must be given."),
    texts("INPUT_COLUMNS", structure.inputColumns, "The names of the input columns."),
    texts("OUTPUT_COLUMNS", structure.outputColumns, "The names of the output columns."),
    reals("INPUT_MEAN", inputScaling.mean, "u = (input - INPUT_MEAN) / INPUT_SCALE."),
    reals("INPUT_SCALE", inputScaling.scale),
    reals("OUTPUT_MEAN", outputScaling.mean, "output = y * OUTPUT_SCALE + OUTPUT_MEAN."),
    reals("OUTPUT_SCALE", outputScaling.scale),
  ];
  if (feedback) {
    constants.push(
      indices("FEEDBACK_IDX", feedback, "The input column that each output becomes in a forecast."),
      real("DIVERGENCE_LIMIT", structure.limit, "A forecast has diverged when |y| exceeds this."),
    );
  }
  if (exogenous.length) {
    constants.push(indices("EXOGENOUS_IDX", exogenous, "The exogenous input columns."));
  }
  return constants;
}

function leakConstants({ reservoirs }: ModelStructure): Constant[] {
  const doc = "a in r = (1 - a) r + a f(z)";
  const [{ leakRate }] = reservoirs;
  if (reservoirs.every((each) => each.leakRate === leakRate)) {
    return [real("LEAKING_RATE", leakRate, `${doc}.`)];
  }
  const rates = concat(reservoirs.map((each) => each.bias.map(() => each.leakRate)));
  return [reals("LEAKING_RATES", rates, `${doc}, for each node.`)];
}

function clockConstants(
  structure: ModelStructure,
  state: ModelState,
  substeps: number,
): Constant[] {
  const dt = structure.dt!;
  const { clock, input } = state;
  const change = clock?.slope?.map((slope) => slope * dt) ?? input.map(() => 0);
  return [
    real("DT", dt, "The time between two rows."),
    size("SUBSTEPS", substeps, "Runge-Kutta steps between two rows."),
    real("STEP_SHARE", 1 / substeps, "The share of an interval that one step takes."),
    real("STEP_RATE", structure.timeConstant! * dt / substeps, "The time constant times one step."),
    reals("STAGE_TIMES", [0, 0.5, 0.5, 1], "The classical fourth-order method."),
    reals("STAGE_WEIGHTS", [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
    size("INITIAL_ROWS_SEEN", clock ? clock.slope ? 2 : 1 : 0, "Rows seen by then, counted to 2."),
    reals("INITIAL_CHANGE_DATA", change, "How far the input had moved over the last interval."),
  ];
}

/** `blocks` one under another, with `columnOf` giving each entry its column in the whole. */
function csrConstants(
  name: string,
  doc: string,
  columns: number,
  blocks: CsrMatrix[],
  columnOf: (block: number, column: number) => number,
): Constant[] {
  const before = offsetsOf(blocks.map(({ nnz }) => nnz));
  const rowEnds = blocks.map(({ rowOffsets }, at) =>
    rowOffsets.slice(1).map((k) => k + before[at])
  );
  const rowOffsets = concat([[0], ...rowEnds]);
  const columnIndices = blocks.map((block, at) => block.columnIndices.map((c) => columnOf(at, c)));
  return [
    size(`${name}_NROWS`, rowOffsets.length - 1, `${doc}, in compressed sparse rows.`),
    size(`${name}_NCOLS`, columns),
    size(`${name}_NNZ`, before.at(-1)!),
    indices(`${name}_ROW_PTR`, rowOffsets),
    indices(`${name}_COL_IDX`, concat(columnIndices)),
    reals(`${name}_VALUES`, concat(blocks.map(({ values }) => values))),
  ];
}

function reservoirConstants(
  { reservoirs, inputColumns }: ModelStructure,
  starts: number[],
): Constant[] {
  const bias = concat(reservoirs.map((each) => each.bias));
  const squared = concat(reservoirs.map((each) => each.squared))
    .flatMap((flag, node) => flag ? [node] : []);
  const constants = [
    ...csrConstants(
      "W_IN",
      "The input matrix",
      inputColumns.length,
      reservoirs.map(({ input }) => input),
      (block, column) => reservoirs[block].inputs[column],
    ),
    ...csrConstants(
      "W_RES",
      "The network",
      starts.at(-1)!,
      reservoirs.map(({ network }) => network),
      (block, column) => starts[block] + column,
    ),
  ];
  if (bias.some((value) => value !== 0)) {
    constants.push(reals("BIAS_DATA", bias, "b in z = W_RES r + W_IN u + b."));
  }
  if (squared.length) {
    constants.push(
      size("SQUARED_COUNT", squared.length, "The nodes whose activation is the square of tanh."),
      indices("SQUARED_IDX", squared),
    );
  }
  return constants;
}

function columnMajor({ readout, outputs }: Reservoir): Float64Array {
  const features = readout!.length / outputs.length;
  return readout!.map((_, at) =>
    readout![at % outputs.length * features + Math.floor(at / outputs.length)]
  );
}

function readoutConstants(structure: ModelStructure, starts: number[]): Constant[] {
  const { reservoirs, inputColumns, outputColumns } = structure;
  const allNodes = starts.at(-1)!;
  const tables = reservoirs.map(({ features, network: { rows: nodes }, inputs }, block) => {
    const { left, right } = featureTable(features, { nodes, inputs: inputs.length });
    const inWhole = (entry: number): number =>
      entry < nodes
        ? starts[block] + entry
        : allNodes + (inputs[entry - nodes] ?? inputColumns.length);
    return { left: left.map(inWhole), right: right.map(inWhole) };
  });
  const featureStarts = offsetsOf(tables.map(({ left }) => left.length));
  const readouts = reservoirs.map(columnMajor);
  const [first] = readouts;
  const shared = readouts.every((each) =>
    each.length === first.length && each.every((weight, at) => weight === first[at])
  );
  const weightStarts = offsetsOf(readouts.map(({ length }) => shared ? 0 : length)).slice(0, -1);
  const outputs = reservoirs.map((each) => each.outputs);
  const writers = outputColumns.map(() => 0);
  for (const column of outputs.flat()) writers[column]++;
  const constants = [
    size("EXTENDED_SIZE", featureStarts.at(-1)!, "Features, over all reservoirs."),
    indices(
      "FEATURE_LEFT",
      concat(tables.map(({ left }) => left)),
      "Feature k is v[FEATURE_LEFT[k]] * v[FEATURE_RIGHT[k]], where v = [r, u, 1].",
    ),
    indices("FEATURE_RIGHT", concat(tables.map(({ right }) => right))),
    size("RESERVOIR_COUNT", reservoirs.length, "Reservoirs. Each has a block of the readout."),
    indices("FEATURE_PTR", featureStarts, "Where each block's features start."),
    indices(
      "OUTPUT_PTR",
      offsetsOf(outputs.map(({ length }) => length)),
      "Where its outputs start.",
    ),
    indices("OUTPUT_IDX", outputs.flat(), "The output columns of each block."),
    indices("W_OUT_PTR", weightStarts, "Where each block's weights start."),
    reals("W_OUT_DATA", shared ? first : concat(readouts), "The readout, each block column-major."),
  ];
  if (writers.some((count) => count > 1)) {
    constants.push(reals("OUTPUT_WRITERS", writers, "How many blocks each output is the mean of."));
  }
  return constants;
}
