/** Measures the export of a `SequenceClassifier`, and chooses its precision. */
import {
  type BoundModel,
  coreFromParts,
  type SequenceClassifier,
  seriesOf,
} from "../models/mod.ts";
import { Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, counted, randomStream } from "../support/mod.ts";
import { checkRange, EPSILON, errorText, rowErrors } from "./accuracy.ts";
import { constantBytes, type ExportPrecision } from "./constants.ts";
import { emulate, type Emulator } from "./emulate.ts";
import type { Examined } from "./examine.ts";
import { classifierPlan } from "./kernel/classifier.ts";
import { nodeCount } from "./kernel/plan.ts";
import { refuseUnknown } from "./known_parts.ts";
import { columnScales, wander } from "./probe.ts";
import { classifierConstants } from "./programs/constants.ts";
import { memoryText, nameLines, selfTestTolerance, summaryText } from "./report.ts";
import { fieldBytes } from "./syntax.ts";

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
  const rows = data === undefined
    ? seededRows(reservoir, inputColumns)
    : seriesOf(data, inputColumns, "data");
  if (rows.steps === 0) throw new CisternError("data must have at least 1 row, got 0");
  const windows = WINDOWS.map(([from, to]) => rows.slice(from, to)).filter(({ steps }) => steps);
  const expected = classifier.scores(windows);
  const plan = classifierPlan({ ...fit, reservoir, inputColumns, segments: options.segments });
  const emulators = { f32: emulate(plan, "f32"), f64: emulate(plan, "f64") };
  const errors = {
    f32: checkRange(emulators.f32.kernel, wanted)
      ? scoreError(emulators.f32, windows, expected)
      : Infinity,
    f64: scoreError(emulators.f64, windows, expected),
  };
  const precision = wanted !== "auto" ? wanted : errors.f32 <= ACCURATE_SCORE ? "f32" : "f64";
  const [{ kernel }, error] = [emulators[precision], errors[precision]];
  const tolerance = selfTestTolerance(error, EPSILON[precision]);
  const bytes = {
    constantBytes: constantBytes(kernel.constants, precision),
    stateBytes: fieldBytes(kernel.fields.state!, precision),
  };
  const summary = summaryText([
    ["model", `${classifier.kind} of ${nodeCount(reservoir.structure)} nodes`],
    ...nameLines("inputs", inputColumns),
    ...nameLines("labels", labels.map(String)),
    ["precision", precision],
    [
      "error",
      `${errorText(error)} of a score's spread, over ${counted(windows.length, "window")} of ` +
      `${data === undefined ? "seeded inputs" : "the given data"} (tolerance ${
        errorText(tolerance)
      })`,
    ],
    ["memory", memoryText(bytes.constantBytes, bytes.stateBytes)],
  ]);
  const warnings = error <= ACCURATE_SCORE ? [] : [
    `The exported scores differ from the classifier's by ${errorText(error)}. ` +
    (precision === "f32" ? "Export it in f64, or train" : "Train") +
    " it with a smaller spectralRadius.",
  ];
  const unused = { matchingSteps: null, substeps: null, learning: null };
  const spread = labels.map(() => 1);
  const report = {
    precision,
    error,
    errors,
    tolerance,
    spread,
    ...unused,
    ...bytes,
    summary,
    warnings,
  };
  const program = classifierConstants(inputColumns, windows[0], expected.slice(0, 1), report);
  return { plan, kernel, report, program };
}
