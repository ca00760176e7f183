/** The step of exponential smoothing, as in src/transforms/steps/smoothing.ts. */
import { MOST_COUNTED_ROWS } from "../../snapshot/mod.ts";
import { SMOOTHING_PARAMETERS } from "../../transforms/mod.ts";
import type { Code } from "../syntax.ts";
import { ofColumn, seasonalIndex, type StepWriter, table } from "./steps.ts";

/** The first fitted value is known again within this share, as earlier steps round differently. */
const SAME_VALUE = { f32: 1e-5, f64: 1e-13 };

export const smoothing: StepWriter<"smoothing"> = ({ season }, site) => {
  const { w, name, parameters, spreads, memory, seen: { counter: seen }, position } = site;
  const fitted = (what: string): number[] =>
    parameters.map((own) => own[SMOOTHING_PARAMETERS.indexOf(what)]);
  const declared = (what: string, values = fitted(what), doc?: string): string =>
    `${table(site, what, values, doc)}[k]`;
  const alpha = declared("alpha", undefined, "The smoother of each column.");
  const [beta, phi, firstLevel, firstSlope] = ["beta", "phi", "level", "slope"]
    .map((what) => declared(what));
  const firstValues = fitted("firstValue");
  const firstValue = declared("first_value", firstValues);
  const slack = declared(
    "slack",
    firstValues.map((value, at) => SAME_VALUE[w.precision] * (Math.abs(value) + spreads[at])),
  );
  const firstRows = `${name.toUpperCase()}_FIRST_ROW`;
  const reachable = fitted("firstRow").map((row) => row < 0 ? MOST_COUNTED_ROWS - 1 : row);
  w.declare({ type: "u32", name: firstRows, value: reachable });
  const [level, slope, weight] = ["0", "1", "2"].map(memory);

  const patterns = parameters.map((own) => own.subarray(SMOOTHING_PARAMETERS.length));
  const isSeasonal = patterns.some(({ length }) => length > 0);
  const learns = isSeasonal && season > 1 && Number.isInteger(season);
  const pattern = isSeasonal && seasonalIndex(site, season, fitted("firstRow"), patterns);
  const multiplies = isSeasonal && w.test(declared("multiplies"), ">", 0);
  const gamma = learns &&
    declared("gamma", fitted("gamma").map((rate, at) => patterns[at].length ? rate : 0));
  const learnt = memory("3 + slot");
  const findIndex: Code = pattern && [
    learns && [
      w.constant("place", pattern.place),
      w.index("slot", w.syntax.cast("place", "index")),
    ],
    w.constant("index", learns ? w.op(pattern.index, "+", learnt) : pattern.index),
  ];
  const findBase = w.constant("base", w.plusProduct(level, phi, slope));
  /** Declares `result` as `added`, or in a multiplicative season as `multiplied`. */
  const either = (result: string, plain: string, added: string, multiplied: string): Code =>
    multiplies
      ? [w.variable(result, added), w.when(multiplies, w.set(result, multiplied))]
      : w.constant(result, plain);
  const start = (from: string, rising: string, trust: string | number): Code => [
    w.set(level, from),
    w.set(slope, rising),
    w.set(weight, trust),
  ];
  const foreseen = ofColumn(site, "foreseen", "The smoother's forecast of a column.", [
    findIndex,
    findBase,
    either("next", "base", w.op("base", "+", "index"), w.op("base", "*", "index")),
    w.give("next"),
  ]);
  return {
    startsAtZero: true,
    inverse: w.give(w.op("value", "+", w.apply(foreseen, "k"))),
    forward: [
      w.magnitude("gap", w.op("value", "-", firstValue)),
      w.variable("anchored", 0),
      w.when(
        `${position} == ${firstRows}[k] && gap <= ${slack}`,
        w.set("anchored", 1),
        learns && w.each("slot", String(season), w.set(learnt, 0)),
        start(firstLevel, firstSlope, alpha),
      ),
      findIndex,
      either("adjusted", "value", w.op("value", "-", "index"), w.op("value", "/", "index")),
      w.when(
        `${seen} < 1 && ${w.test("anchored", "<", 1)}`,
        start(w.op("adjusted", "-", w.op(phi, "*", firstSlope)), firstSlope, 1),
      ),
      findBase,
      w.constant("change", w.op("adjusted", "-", "base")),
      either("error", "change", "change", w.op("change", "*", "index")),
      gamma && [
        w.constant("lesson", w.op(gamma, "*", "error")),
        w.when(`!(${multiplies})`, w.update(learnt, "+", "lesson")),
        w.when(
          [multiplies, w.test("base", ">", 0), w.test("value", ">", 0)].join(" && "),
          w.update(learnt, "+", w.op("lesson", "/", "base")),
        ),
      ],
      w.set(level, w.plusProduct("base", weight, "change")),
      w.set(slope, w.plusProduct(w.op(phi, "*", slope), beta, "change")),
      w.update(weight, "/", w.op(1, "+", weight)),
      w.atLeast(weight, alpha),
      w.give("error"),
    ],
  };
};
