/** A `SequenceClassifier`, as src/models/classifying/pooling.ts sets it out. It keeps no rows. */
import { type BoundModel, type ClassifierFit, MIN_RISE, STATISTICS } from "../../models/mod.ts";
import { reals, size, texts } from "../constants.ts";
import type { Code, ExportPlan, Routine } from "../syntax.ts";
import { discreteStep, hasEquations, nodeCount } from "./reservoir.ts";
import { concat, Draft, type Elements, Scope } from "./scope.ts";
import { standardised } from "./single.ts";
import { INPUT_LIMIT, INPUT_ROW, OUTPUT_ROW } from "./unit.ts";

export type ClassifierSource = ClassifierFit<BoundModel> & {
  inputColumns: string[];
  segments: number;
};

/** Beyond any state of a node. */
const FAR = 1e30;

/** The four statistics of node i over some rows. The last two are sums. */
const statistics = (span: Elements): string[] =>
  Array.from({ length: STATISTICS }, (_, at) => span(at ? `${at} * RESERVOIR_SIZE + i` : "i"));

function clear(w: Scope, span: Elements): Code {
  const starts = [-FAR, FAR, 0, 0];
  return w.each(
    "i",
    "RESERVOIR_SIZE",
    statistics(span).map((each, at) => w.set(each, starts[at])),
  );
}

function widen(w: Scope, span: Elements, [high, low, rises, motion]: string[]): Code {
  const [greatest, least, risen, moved] = statistics(span);
  return [
    w.atLeast(greatest, high),
    w.atMost(least, low),
    w.update(risen, "+", rises),
    w.update(moved, "+", motion),
  ];
}

/** The routine that gives what `span` adds to a class's score, by the weights of span `place`. */
function weighing(w: Scope, name: string, span: Elements, rows: string): Routine {
  const sum = (total: string, from: string, to: string): Code => [
    w.variable(total, 0),
    w.between("k", from, to, w.addProduct(total, "CLASS_WEIGHTS[at + k]", span("k"))),
  ];
  return w.routine({
    name: `weigh_${name}`,
    doc: `What the statistics of the ${name} add to the score of class j.`,
    scalars: { j: "index", place: "index" },
    gives: "real",
    body: [
      w.index("at", "j * EXTENDED_SIZE + place * SPAN_SIZE"),
      sum("ends", "0", "2 * RESERVOIR_SIZE"),
      sum("sums", "2 * RESERVOIR_SIZE", "SPAN_SIZE"),
      w.give(w.op("ends", "+", w.op("sums", "/", w.syntax.cast(rows, "real")))),
    ],
  });
}

function declareClassifier(w: Scope, source: ClassifierSource): void {
  const { reservoir: { structure }, inputColumns, labels, weights, segments } = source;
  w.declare(
    texts("INPUT_COLUMNS", inputColumns, "The names of the input columns."),
    texts("OUTPUT_COLUMNS", labels.map(String), "The labels, in the order of the scores."),
    size("INPUT_DIM", inputColumns.length, "Values in an input row."),
    size("OUTPUT_DIM", labels.length, "Scores in an output row."),
    size("RESERVOIR_SIZE", nodeCount(structure), "Nodes, over all layers."),
    size("SEGMENTS", segments, "The equal parts that a window is cut into."),
    size("SPAN_SIZE", STATISTICS * nodeCount(structure), "The statistics of a window or a part."),
    size("EXTENDED_SIZE", weights[0].length, "Those of the window and of each part, and a 1."),
    reals("CLASS_WEIGHTS", concat(weights), "Their weights, class by class."),
    reals("INPUT_MEAN", structure.inputScaling.mean, "The scaling of a row, and of any change."),
    reals("INPUT_SCALE", structure.inputScaling.scale),
  );
}

function writeClassifier(w: Scope, source: ClassifierSource): void {
  const { reservoir: { structure }, inputColumns, labels, segments } = source;
  declareClassifier(w, source);
  const [nodes, read] = [nodeCount(structure), structure.inputColumns.length];
  const v = w.array("v", nodes + read, "[r, u], standardised.");
  const z = w.array("z", nodes, "Each node's drive, then its activation.");
  const before = w.array("before", nodes, "r a row earlier.");
  const hasChanges = read > inputColumns.length;
  const last = hasChanges && w.array("last", inputColumns.length, "The last row.")("c");
  const whole = w.array(
    "whole",
    STATISTICS * nodes,
    "The statistics of the parts that have ended.",
  );
  const part = w.array("part", STATISTICS * nodes, "Those of the part under way.");
  const scores = w.array("scores", labels.length, "What the parts that have ended add up to.");
  const used = w.array("used", segments, "1 for each part that had a row.");
  const length = w.counter("length", "count", 0, "The rows of the window.");
  const taken = w.counter("taken", "count", 0, "Those that have been fed.");
  const partRows = w.counter("part_rows", "count", 0, "Those of the part under way.");
  const place = w.counter("place", "index", 0, "Which part that is.");
  const progress = w.counter("progress", "count", 0, "taken * SEGMENTS - place * length.");
  const eachNode = (...body: Code[]): Code => w.each("i", "RESERVOIR_SIZE", body);
  const advance = discreteStep(w, structure, null, { v, z });
  const restore = w.routine({
    name: "restore",
    doc: "Forgets any window that is under way.",
    isPublic: true,
    body: [
      w.onRestore,
      eachNode(w.set(v("i"), 0), w.set(before("i"), 0)),
      [whole, part].map((span) => clear(w, span)),
      w.eachOutput(w.set(scores("j"), 0)),
      w.each("k", "SEGMENTS", w.set(used("k"), 0)),
    ],
  });
  w.routine({
    name: "begin",
    doc: "Starts a window of so many rows.",
    isPublic: true,
    scalars: { rows: "count" },
    body: [w.call(restore), `${length} = rows;`],
  });

  const [weighPart, weighWhole] = [
    weighing(w, "part", part, partRows),
    weighing(w, "whole", whole, taken),
  ];
  const closePart = [
    segments > 1 &&
    w.eachOutput(w.update(scores("j"), "+", w.apply(weighPart, "j", `${place} + 1`))),
    eachNode(widen(w, whole, statistics(part))),
    clear(w, part),
    w.set(used(place), 1),
    `${partRows} = 0;`,
    w.each(
      "_part",
      "SEGMENTS",
      w.when(`${progress} >= ${length}`, `${progress} -= ${length};`, `${place} += 1;`),
    ),
  ];
  const eachValue = (use: (column: string, u: string) => Code): Code =>
    w.eachInput(
      w.constant("x", w.rounded("input[c]")),
      use("c", standardised(w, "x", "c")),
      last && [
        w.variable("change", 0),
        w.when(`${taken} > 0`, w.set("change", w.op("x", "-", last))),
        use("INPUT_DIM + c", standardised(w, "change", "INPUT_DIM + c")),
      ],
    );
  w.routine({
    name: "feed",
    doc: "Takes the next row. False, with nothing changed, for NaN, overflow or a row too many.",
    isPublic: true,
    rows: [INPUT_ROW],
    gives: "flag",
    body: [
      w.when(`${taken} >= ${length}`, "return false;"),
      eachValue((_, u) => w.failBeyond(u, INPUT_LIMIT[w.precision])),
      eachValue((column, u) => w.set(v(`RESERVOIR_SIZE + ${column}`), u)),
      last && w.eachInput(w.set(last, "input[c]")),
      advance,
      hasEquations(structure) && eachNode(w.failBeyond(v("i"), FAR)),
      eachNode(
        w.constant("r", v("i")),
        w.variable("rose", 0),
        w.when(w.test(w.op("r", "-", before("i")), ">", MIN_RISE), w.set("rose", 1)),
        w.magnitude("motion", w.op("r", "-", before("i"))),
        widen(w, part, ["r", "r", "rose", "motion"]),
        w.set(before("i"), "r"),
      ),
      [taken, partRows].map((rows) => `${rows} += 1;`),
      `${progress} += ${segments};`,
      w.when(`${progress} >= ${length}`, closePart),
      "return true;",
    ],
  });
  w.routine({
    name: "classify",
    doc: "Once the window is full, writes each class's score, and gives the place of the best.",
    isPublic: true,
    rows: [OUTPUT_ROW],
    gives: "index",
    body: [
      w.index("best", "0", true),
      w.eachOutput(
        w.variable("score", w.op(scores("j"), "+", "CLASS_WEIGHTS[(j + 1) * EXTENDED_SIZE - 1]")),
        w.update("score", "+", w.apply(weighWhole, "j", "0")),
        segments > 1 && w.each(
          "k",
          "SEGMENTS",
          w.when(
            w.test(used("k"), "<", 1),
            w.update("score", "+", w.apply(weighWhole, "j", "k + 1")),
          ),
        ),
        w.set("output[j]", "score"),
        w.when("score > output[best]", "best = j;"),
      ),
      "return best;",
    ],
  });
}

export function classifierPlan(source: ClassifierSource): ExportPlan {
  return (syntax, precision) => {
    const w = new Scope(new Draft(syntax, precision));
    writeClassifier(w, source);
    return w.draft.finish();
  };
}
