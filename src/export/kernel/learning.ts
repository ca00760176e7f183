/** Recursive least squares on one model's readout, as src/models/learning/learn.ts sets it out. */
import { triangleRows } from "../../linalg/mod.ts";
import { type BoundModel, DIVERGENCE_FACTOR, warmUpRows } from "../../models/mod.ts";
import { offsets } from "../../support/mod.ts";
import { indices, reals, size } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import type { FeatureVector } from "./features.ts";
import { featureAt, type Readout } from "./readout.ts";
import { concat, type Elements, type Scope } from "./scope.ts";

export interface OnlineLearning {
  /** What `learn` does before the model takes a row, and after it. */
  before: Code;
  after: Code;
  /** What any row does, until `after` undoes it. */
  outdate: Code;
  /** The divergence limit, which grows with the rows that are learnt. */
  limit: string;
}

/** The triangles in the state. One that is a multiple of the identity needs no table. */
function writeFactors(w: Scope, { structure }: BoundModel): Elements {
  const { factors } = structure.learning!;
  const triangles = factors.map(({ triangle }) => triangle);
  const starts = offsets(triangles.map(({ length }) => length));
  const doc = "Each readout's factor: row after row of U, with D on the diagonal.";
  const factor = w.array("factor", starts.at(-1)!, doc);
  const ofBlocks = (values: number[]): number[] =>
    structure.reservoirs.map((_, block) => values[block < factors.length ? block : 0]);
  w.declare(indices("FACTOR_PTR", ofBlocks(starts), "Where each block's factor starts."));
  const isIdentity = (triangle: Float64Array): boolean =>
    triangleRows(triangle).every((row) => row.every((x, at) => x === (at ? 0 : triangle[0])));
  const everywhere = (value: string | number): Code =>
    w.each("i", starts.at(-1)!, w.set(factor("i"), value));
  if (!triangles.every(isIdentity)) {
    w.declare(reals("INITIAL_FACTOR_DATA", concat(triangles), doc));
    w.onRestore.push(everywhere("INITIAL_FACTOR_DATA[i]"));
    return factor;
  }
  w.declare(reals("INITIAL_PIVOTS", ofBlocks(triangles.map(([pivot]) => pivot)), "D at first."));
  w.onRestore.push(
    everywhere(0),
    w.each(
      "b",
      "RESERVOIR_COUNT",
      w.index("at", w.lookUp("FACTOR_PTR", "b"), true),
      w.eachInSpan(
        "k",
        "FEATURE_PTR",
        "b",
        w.set(factor("at"), "INITIAL_PIVOTS[b]"),
        `at += ${w.lookUp("FEATURE_PTR", "b + 1")} - k;`,
      ),
    ),
  );
  return factor;
}

/** Rotates block b's features into its factor, which leaves the gain in `gain`. */
function folding(w: Scope, model: BoundModel, gain: Elements, feature: Elements): Routine {
  const factor = writeFactors(w, model);
  const floors = model.structure.learning!.factors.map(({ floor }) => floor);
  const doc = "Forgetting takes no entry of D below this.";
  const floor = w.kept("floor", floors, doc)(floors.length > 1 ? "b" : "0");
  const block = (counter: string, ...body: Code[]): Code =>
    w.eachInSpan(counter, "FEATURE_PTR", "b", body);
  const later = (...body: Code[]): Code => w.between("j", "i + 1", "end", body);
  const upper = factor("at + j - i");
  return w.routine({
    name: "fold",
    doc: "Adds the oldest recent row to block b's factor, by rotations, and finds the gain.",
    scalars: { b: "index", forgetting: "real" },
    body: [
      w.index("end", w.lookUp("FEATURE_PTR", "b + 1")),
      w.index("at", w.lookUp("FACTOR_PTR", "b"), true),
      w.variable("weight", 1),
      // Each entry of the gain takes the place of the entry of the row that it has used up.
      block("i", w.set(gain("i"), feature("i"))),
      block(
        "i",
        w.constant("x", gain("i")),
        w.variable("least", factor("at")),
        w.atMost("least", floor),
        w.variable("kept", w.op("forgetting", "*", factor("at"))),
        w.atLeast("kept", "least"),
        w.constant("pivot", w.plusProduct("kept", w.op("weight", "*", "x"), "x")),
        w.constant("cosine", w.op("kept", "/", "pivot")),
        w.constant("share", w.op(w.op("weight", "*", "x"), "/", "pivot")),
        w.set(factor("at"), "pivot"),
        w.set(gain("i"), "share"),
        w.update("weight", "*", "cosine"),
        later(
          w.constant("old", upper),
          w.set(upper, w.plusProduct(w.op("cosine", "*", "old"), "share", gain("j"))),
          w.update(gain("j"), "-", w.op("x", "*", "old")),
        ),
        "at += end - i;",
      ),
      block(
        "k",
        w.index("i", `end - 1 - (k - ${w.lookUp("FEATURE_PTR", "b")})`),
        "at -= end - i;",
        later(w.update(gain("i"), "-", w.op(upper, "*", gain("j")))),
      ),
    ],
  });
}

/** `structure.learning` must agree with the model's state. */
export function writeLearning(
  w: Scope,
  model: BoundModel,
  { v, u, expand }: FeatureVector,
  { weight, featureCount }: Readout,
): OnlineLearning {
  const { structure, settings } = model;
  const { horizon = 1, increments, inputColumns, learning } = structure;
  const width = inputColumns.length + featureCount;
  const gain = w.array("gain", featureCount, "Room for a row on its way into a factor.");
  w.declare(size("RECENT_WIDTH", width, "A recent row holds u, and then the features after it."));
  const doc = "The rows whose targets have not all arrived, oldest first.";
  const recent = w.array("recent", horizon * width, doc);
  w.remember("INITIAL_RECENT_DATA", concat(learning!.recent), recent, doc);
  const waiting = w.counter("waiting", "index", learning!.recent.length, "How many there are.");
  const outdated = w.counter("outdated", "index", 0, "1 if the model has moved on without them.");
  const skip = w.counter("skip", "count", learning!.skip, "The rows that will only synchronise.");
  w.onReset.push(`${skip} = ${warmUpRows(settings)};`);
  const limit = w.kept("limit", [structure.limit], "The divergence limit, which rows widen.")("0");

  const feature: Elements = (k) => recent(`INPUT_DIM + ${k}`);
  const fold = folding(w, model, gain, feature);
  const first = w.lookUp("OUTPUT_PTR", "b");
  const step = horizon > 1 ? ` + h * ${w.lookUp("W_OUT_STRIDE", "b")}` : "";
  const eachWeight = (code: Code): Code =>
    w.eachInSpan("k", "FEATURE_PTR", "b", code, "at += outputs;");
  const start = `${w.lookUp("W_OUT_PTR", "b")}${step} + j - ${first}`;
  const correct = w.eachInSpan(
    "j",
    "OUTPUT_PTR",
    "b",
    w.index("c", w.lookUp("FEEDBACK_IDX", w.lookUp("OUTPUT_IDX", "j"))),
    w.variable("error", u("c")),
    horizon > 1 && w.when("h + 1 < HORIZON", w.set("error", recent("(h + 1) * RECENT_WIDTH + c"))),
    increments && w.update("error", "-", recent("c")),
    w.index("at", start, true),
    eachWeight(w.update("error", "-", w.op(weight("at"), "*", feature("k")))),
    `at = ${start};`,
    eachWeight(w.addProduct(weight("at"), "error", gain("k"))),
  );
  const given = w.rounded("forgetting");
  const fit = w.each(
    "b",
    "RESERVOIR_COUNT",
    settings.sharedReadout
      ? [w.variable("kept", given), w.when("b > 0", w.set("kept", 1))]
      : w.constant("kept", given),
    w.call(fold, "b", "kept"),
    w.index("outputs", `${w.lookUp("OUTPUT_PTR", "b + 1")} - ${first}`),
    horizon > 1 ? w.each("h", "HORIZON", correct) : correct,
  );
  const note = w.call(w.routine({
    name: "note",
    doc: "Adds the last row to the recent ones.",
    body: [
      expand,
      w.index("start", `${waiting} * RECENT_WIDTH`),
      w.eachInput(w.set(recent("start + c"), u("c"))),
      w.each("k", "EXTENDED_SIZE", w.set(feature("start + k"), featureAt(w, v, "k"))),
      `${waiting} += 1;`,
    ],
  }));
  const absorb = w.routine({
    name: "absorb",
    doc: "Learns the pair of features and targets that the last row has completed.",
    scalars: { forgetting: "real" },
    body: [
      w.eachInput(
        w.magnitude("reach", w.op(u("c"), "*", DIVERGENCE_FACTOR)),
        w.atLeast(limit, "reach"),
      ),
      w.when(
        `${waiting} >= ${horizon}`,
        w.when(`${skip} < 1`, fit),
        w.when(`${skip} > 0`, `${skip} -= 1;`),
        horizon > 1 &&
          w.each(
            "i",
            (horizon - 1) * width,
            w.set(recent("i"), recent("i + RECENT_WIDTH")),
          ),
        `${waiting} -= 1;`,
      ),
      note,
      `${outdated} = 0;`,
    ],
  });
  return {
    before: w.when(`${outdated} > 0`, `${waiting} = 0;`, `${skip} = 0;`, note),
    after: w.call(absorb, "forgetting"),
    outdate: `${outdated} = 1;`,
    limit,
  };
}
