/** Measures the export of a `SequenceClassifier`, and chooses its precision. */
import { type BoundModel, coreFromParts, type SequenceClassifier } from "../models/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, counted, randomStream } from "../support/mod.ts";
import { EPSILON, errorText, measureBoth, rowErrors } from "./accuracy.ts";
import type { ExportPrecision } from "./constants.ts";
import type { Emulator } from "./emulate.ts";
import type { Examined } from "./examine.ts";
import { classifierPlan } from "./kernel/classifier.ts";
import { nodeCount } from "./kernel/reservoir.ts";
import { refuseUnknown } from "./known_parts.ts";
import { columnScales, givenRows, wander } from "./probe.ts";
import { classifierConstants } from "./programs/constants.ts";
import { basicFigures, errorLine, memoryText, nameLines, summaryText } from "./report.ts";

/** Where the windows that are measured start and end. The last has parts without a row. */
const WINDOWS = [[0, 37], [37, 187], [187, 189]];
/** The noise on seeded rows, in spreads. */
const NOISE = 0.2;
/** Scores lie between about 0 and 1, and only a near tie can turn on so little. */
const ACCURATE_SCORE = 1e-3;

/** The classifier's own options, which the kernel carries out or its weights hold. */
export const CLASSIFIER_OPTIONS: readonly string[] = ["segments", "differences", "classWeights"];

function seededRows(reservoir: BoundModel, columns: string[]): Series {
  const scales = columnScales(reservoir).slice(0, columns.length);
  const random = randomStream(0, "export noise");
  const rows = wander(scales, Float64Array.from(scales, ({ centre }) => centre))
    .map((value, at) => value + NOISE * scales[at % scales.length].swing * (random.next() - 0.5));
  return new Series(rows, columns);
}

function scoreError({ module, drive }: Emulator, windows: Series[], expected: Series): number {
  const [state, waiting] = [module.createState(), [...windows]];
  const found = drive((_, scores) => {
    const window = waiting.shift()!;
    module.begin(state, window.steps);
    return window.toArray().every((row) => module.feed(state, row)) &&
      module.classify(state, scores) >= 0;
  }, windows.length);
  return Math.max(...rowErrors(found, expected, new Float64Array(expected.dims).fill(1)));
}

export function examineClassifier(
  classifier: SequenceClassifier,
  wanted: ExportPrecision | "auto",
  { data, learn }: { data?: SeriesLike; learn?: boolean },
): Examined {
  const { fit, options } = classifier.toParts();
  if (!fit) throw new CisternError("Cannot export this classifier: it has not been trained.");
  if (learn) throw new CisternError("A classifier cannot be exported to go on learning.");
  const reservoir = coreFromParts(fit.reservoir) as BoundModel;
  const others = Object.entries(options).filter(([name]) => !CLASSIFIER_OPTIONS.includes(name));
  refuseUnknown({
    ...reservoir,
    settings: { ...reservoir.settings, ...Object.fromEntries(others) },
  });
  const { inputColumns, labels } = classifier;
  const rows = givenRows(data, inputColumns) ?? seededRows(reservoir, inputColumns);
  const windows = WINDOWS.map(([from, to]) => rows.slice(from, to)).filter(({ steps }) => steps);
  const expected = classifier.scores(windows);
  const plan = classifierPlan({ ...fit, reservoir, inputColumns, segments: options.segments });
  const trials = measureBoth(
    plan,
    wanted,
    (each) => ({ error: scoreError(each, windows, expected) }),
  );
  const precision = wanted !== "auto" ? wanted : trials.f32.error <= ACCURATE_SCORE ? "f32" : "f64";
  const { kernel, error } = trials[precision];
  const figures = basicFigures(
    { trials, precision, kernel },
    labels.map(() => 1),
    EPSILON[precision],
  );
  const source = data === undefined ? "seeded inputs" : "the given data";
  const summary = summaryText([
    ["model", `${classifier.kind} of ${nodeCount(reservoir.structure)} nodes`],
    ...nameLines("inputs", inputColumns),
    ...nameLines("labels", labels.map(String)),
    ["precision", precision],
    ["error", errorLine(figures, "a score", `${counted(windows.length, "window")} of ${source}`)],
    ["memory", memoryText(figures)],
  ]);
  const warnings = error <= ACCURATE_SCORE ? [] : [
    `The exported scores differ from the classifier's by ${errorText(error)}. ` +
    (precision === "f32" ? "Export it in f64, or train" : "Train") +
    " it with a smaller spectralRadius.",
  ];
  const report = { ...figures, summary, warnings };
  const program = classifierConstants(inputColumns, windows[0], expected.slice(0, 1), report);
  return { plan, kernel, report, program };
}
