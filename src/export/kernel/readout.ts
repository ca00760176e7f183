/** The readout, which is stored block by block: one for each reservoir. */
import type { BoundModel, ModelStructure, Reservoir } from "../../models/mod.ts";
import { offsets } from "../../support/mod.ts";
import { indices, reals, size } from "../constants.ts";
import type { Code } from "../syntax.ts";
import type { FeatureVector, VectorLayout } from "./features.ts";
import { concat, type Elements, type Scope } from "./scope.ts";

export interface Readout {
  /** The standardised output. */
  y: Elements;
  /** An entry of W_OUT_DATA, or of a learner's copy. */
  weight: Elements;
  featureCount: number;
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

/** Gives the weights' count. */
function declareBlocks(
  w: Scope,
  { structure, settings }: BoundModel,
  { features }: VectorLayout,
): number {
  const { reservoirs, horizon = 1 } = structure;
  const readouts = reservoirs.map((each) => columnMajor(each, horizon));
  const [first] = readouts;
  const shared = !!settings.sharedReadout &&
    readouts.every((each) =>
      each.length === first.length && each.every((weight, at) => weight === first[at])
    );
  const weights = shared ? first : concat(readouts);
  const weightStarts = offsets(readouts.map(({ length }) => shared ? 0 : length)).slice(0, -1);
  const outputs = reservoirs.map((each) => each.outputs);
  const lengths = (lists: number[][]): number[] => lists.map(({ length }) => length);
  const [left, right] = [features.map((own) => own.left), features.map((own) => own.right)];
  w.declare(
    indices(
      "FEATURE_LEFT",
      left.flat(),
      "Feature k is v[FEATURE_LEFT[k]] * v[FEATURE_RIGHT[k]], where v = [r, u, 1].",
    ),
    indices("FEATURE_RIGHT", right.flat()),
    size("RESERVOIR_COUNT", reservoirs.length, "Reservoirs. Each has a block of the readout."),
    indices("FEATURE_PTR", offsets(lengths(left)), "Where each block's features start."),
    indices("OUTPUT_PTR", offsets(lengths(outputs)), "Where its outputs start."),
    indices("OUTPUT_IDX", outputs.flat(), "The output columns of each block."),
    indices("W_OUT_PTR", weightStarts, "Where each block's weights start."),
    reals("W_OUT_DATA", weights, "The readout, each block column-major."),
  );
  if (horizon === 1) return weights.length;
  const strides = lengths(readouts).map((length) => length / horizon);
  w.declare(indices("W_OUT_STRIDE", strides, "A block's weights for one step of the horizon."));
  return weights.length;
}

/** Feature `k` of all blocks. */
export function featureAt(w: Scope, v: Elements, k: string): string {
  return w.op(v(w.lookUp("FEATURE_LEFT", k)), "*", v(w.lookUp("FEATURE_RIGHT", k)));
}

function addBlocks(
  w: Scope,
  structure: ModelStructure,
  { v, y, weight }: Record<"v" | "y" | "weight", Elements>,
): Code {
  const { reservoirs, outputColumns, horizon } = structure;
  const writers = outputColumns.map(() => 0);
  for (const column of reservoirs.flatMap(({ outputs }) => outputs)) writers[column]++;
  const isMean = writers.some((count) => count > 1);
  if (isMean) {
    w.declare(reals("OUTPUT_WRITERS", writers, "How many blocks each output is the mean of."));
  }
  const sum = y(w.lookUp("OUTPUT_IDX", "j"));
  const add = w.addProduct(sum, weight("at"), "feature");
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
    isMean && w.eachOutput(w.update(y("j"), "/", "OUTPUT_WRITERS[j]")),
  ];
}

export function writeReadout(
  w: Scope,
  model: BoundModel,
  layout: VectorLayout,
  { v, u, expand }: FeatureVector,
): Readout {
  const { structure, state } = model;
  const { horizon, increments, outputColumns: { length: width } } = structure;
  const features = layout.features.reduce((sum, { left }) => sum + left.length, 0);
  const y = w.array("y", width, "The standardised output.", "OUTPUT_DIM");
  w.declare(size("EXTENDED_SIZE", features, "Features, over all reservoirs."));
  const count = features && declareBlocks(w, model, layout);
  let weight: Elements = (at) => `W_OUT_DATA[${at}]`;
  if (count && w.owner === "learner") {
    weight = w.array(
      "weights",
      count,
      "The readout as it has been learnt, laid out as W_OUT_DATA.",
    );
    w.onRestore.push(w.each("i", count, w.set(weight("i"), "W_OUT_DATA[i]")));
  }
  const isDirect = features > 0 && horizon !== undefined;
  const routine = w.routine({
    name: "read_out",
    doc: "y = W_OUT times the features of the current state.",
    scalars: isDirect ? { ahead: "index" } : {},
    body: [
      w.eachOutput(w.set(y("j"), 0)),
      features > 0 && addBlocks(w, structure, { v, y, weight }),
      increments &&
      w.eachOutput(w.update(y("j"), "+", u(w.lookUp("FEEDBACK_IDX", "j")))),
    ],
  });
  const readAt = (ahead: string): Code => isDirect ? w.call(routine, ahead) : w.call(routine);
  const readOut = [expand, readAt("0")];
  const common = { y, weight, featureCount: features, readOut };
  if (!horizon) return { ...common, readNext: readOut, interrupt: false };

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
  const keep = w.eachOutput(w.set(block("h * OUTPUT_DIM + j"), y("j")));
  const readNext = [
    w.when(`${taken} < 1`, expand, w.each("h", "HORIZON", readAt("h"), keep)),
    w.eachOutput(w.set(y("j"), block(`${taken} * OUTPUT_DIM + j`))),
    `${taken} = (${taken} + 1) % HORIZON;`,
  ];
  return { ...common, readNext, interrupt: `${taken} = 0;` };
}
