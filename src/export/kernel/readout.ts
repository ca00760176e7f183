/** The readout, which is stored block by block: one for each reservoir. */
import type { BoundModel, ModelStructure, Reservoir } from "../../models/mod.ts";
import { indices, reals, size } from "../constants.ts";
import type { Code } from "../syntax.ts";
import type { FeatureVector, VectorLayout } from "./features.ts";
import { concat, type Elements, offsetsOf, type Scope } from "./scope.ts";

export interface Readout {
  /** The standardised output. */
  y: Elements;
  /** Fills `y` from the current state. */
  readOut: Code;
  /** Fills `y` with the next row of a free run. */
  readNext: Code;
  /** What a row of data does to a free run under way. */
  interrupt: Code;
}

/** A reservoir's weights for each step of the horizon in turn, each column-major. */
function columnMajor({ readout, outputs: { length: rows } }: Reservoir, steps: number): number[] {
  const perStep = readout!.length / steps;
  return Array.from(readout!, (_, at) => {
    const within = at % perStep;
    return readout![at - within + within % rows * (perStep / rows) + Math.floor(within / rows)];
  });
}

function declareBlocks(w: Scope, structure: ModelStructure, { features }: VectorLayout): void {
  const { reservoirs, horizon = 1 } = structure;
  const readouts = reservoirs.map((each) => columnMajor(each, horizon));
  const [first] = readouts;
  const shared = readouts.every((each) =>
    each.length === first.length && each.every((weight, at) => weight === first[at])
  );
  const weightStarts = offsetsOf(readouts.map(({ length }) => shared ? 0 : length)).slice(0, -1);
  const outputs = reservoirs.map((each) => each.outputs);
  const lengthsOf = (lists: number[][]): number[] => lists.map(({ length }) => length);
  const [left, right] = [features.map((own) => own.left), features.map((own) => own.right)];
  w.declare(
    indices(
      "FEATURE_LEFT",
      left.flat(),
      "Feature k is v[FEATURE_LEFT[k]] * v[FEATURE_RIGHT[k]], where v = [r, u, 1].",
    ),
    indices("FEATURE_RIGHT", right.flat()),
    size("RESERVOIR_COUNT", reservoirs.length, "Reservoirs. Each has a block of the readout."),
    indices("FEATURE_PTR", offsetsOf(lengthsOf(left)), "Where each block's features start."),
    indices("OUTPUT_PTR", offsetsOf(lengthsOf(outputs)), "Where its outputs start."),
    indices("OUTPUT_IDX", outputs.flat(), "The output columns of each block."),
    indices("W_OUT_PTR", weightStarts, "Where each block's weights start."),
    reals("W_OUT_DATA", shared ? first : concat(readouts), "The readout, each block column-major."),
  );
  if (horizon === 1) return;
  const strides = lengthsOf(readouts).map((length) => length / horizon);
  w.declare(indices("W_OUT_STRIDE", strides, "A block's weights for one step of the horizon."));
}

/** Feature `k` of all blocks. */
export function featureAt(w: Scope, v: Elements, k: string): string {
  return w.op(v(w.lookUp("FEATURE_LEFT", k)), "*", v(w.lookUp("FEATURE_RIGHT", k)));
}

function addBlocks(w: Scope, structure: ModelStructure, v: Elements, y: Elements): Code {
  const { reservoirs, outputColumns, horizon } = structure;
  const writers = outputColumns.map(() => 0);
  for (const column of reservoirs.flatMap(({ outputs }) => outputs)) writers[column]++;
  const isMean = writers.some((count) => count > 1);
  if (isMean) {
    w.declare(reals("OUTPUT_WRITERS", writers, "How many blocks each output is the mean of."));
  }
  const sum = y(w.lookUp("OUTPUT_IDX", "j"));
  const add = w.set(sum, w.plusProduct(sum, "W_OUT_DATA[at]", "feature"));
  const skipped = horizon ? ` + ahead * ${w.lookUp("W_OUT_STRIDE", "b")}` : "";
  return [
    w.each(
      "b",
      "RESERVOIR_COUNT",
      w.index("at", w.lookUp("W_OUT_PTR", "b") + skipped, true),
      w.eachInSpan(
        "k",
        "FEATURE_PTR",
        "b",
        w.constant("feature", featureAt(w, v, "k")),
        w.eachInSpan("j", "OUTPUT_PTR", "b", add, "at += 1;"),
      ),
    ),
    isMean && w.each("j", "OUTPUT_DIM", w.update(y("j"), "/", "OUTPUT_WRITERS[j]")),
  ];
}

export function readoutOf(
  w: Scope,
  { structure, state }: BoundModel,
  layout: VectorLayout,
  { v, u, expand }: FeatureVector,
): Readout {
  const { horizon, increments, outputColumns: { length: width } } = structure;
  const features = layout.features.reduce((sum, { left }) => sum + left.length, 0);
  const y = w.array("y", width, "The standardised output.", "OUTPUT_DIM");
  w.declare(size("EXTENDED_SIZE", features, "Features, over all reservoirs."));
  if (features) declareBlocks(w, structure, layout);
  const isDirect = features > 0 && horizon !== undefined;
  const routine = w.routine({
    name: "read_out",
    doc: "y = W_OUT times the features of the current state.",
    scalars: isDirect ? { ahead: "index" } : {},
    body: [
      w.each("j", "OUTPUT_DIM", w.set(y("j"), 0)),
      features > 0 && addBlocks(w, structure, v, y),
      !!increments &&
      w.each("j", "OUTPUT_DIM", w.update(y("j"), "+", u(w.lookUp("FEEDBACK_IDX", "j")))),
    ],
  });
  const readAt = (ahead: string): Code => isDirect ? w.call(routine, ahead) : w.call(routine);
  const readOut = [expand, readAt("0")];
  if (!horizon) return { y, readOut, readNext: readOut, interrupt: false };

  w.declare(size("HORIZON", horizon, "The steps that have a direct readout."));
  const doc = "Their outputs, as they were read out when a free run last needed them.";
  const block = w.array("block", horizon * width, doc, "HORIZON * OUTPUT_DIM");
  w.remember("INITIAL_BLOCK_DATA", state.block?.rows ?? [], block, doc);
  const taken = w.counter(
    "taken",
    "index",
    state.block?.taken ?? 0,
    "The rows of it that are used.",
  );
  const eachOutput = (code: Code): Code => w.each("j", "OUTPUT_DIM", code);
  const keep = eachOutput(w.set(block("h * OUTPUT_DIM + j"), y("j")));
  const readNext = [
    w.when(`${taken} < 1`, expand, w.each("h", "HORIZON", readAt("h"), keep)),
    eachOutput(w.set(y("j"), block(`${taken} * OUTPUT_DIM + j`))),
    `${taken} = (${taken} + 1) % HORIZON;`,
  ];
  return { y, readOut, readNext, interrupt: `${taken} = 0;` };
}
