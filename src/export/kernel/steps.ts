/** The steps of `transform`, as in src/transforms/steps. Each works on the transformed column k. */
import { MOST_COUNTED_ROWS } from "../../snapshot/mod.ts";
import { offsets } from "../../support/mod.ts";
import { SMOOTHING_PARAMETERS, type StepSettings } from "../../transforms/mod.ts";
import { indices } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import { calendar } from "./calendar.ts";
import { type Clocks, remainder } from "./clocks.ts";
import { exponential, logarithm, raised } from "./functions.ts";
import { inputEffects } from "./input_effects.ts";
import { concat, type Elements, type Scope } from "./scope.ts";

/** What a step has to work with. */
export interface StepSite {
  w: Scope;
  /** What its names start with, such as `step0`. */
  name: string;
  /** Declares a table of the step, and gives its name. */
  table(what: string, values: number[], doc?: string): string;
  /** For each column. */
  parameters: Float64Array[];
  /** The spread of what the last step leaves of each column. */
  spreads: number[];
  /** What it remembers of column k. */
  memory: Elements;
  /** The exogenous values of the row, and how many there are. */
  known: Elements;
  knownCount: number;
  clocks: Clocks;
  /** The rows read since a reset, as a counter and as it stands. */
  seen: { counter: string; now: number };
  /** The counter of rows from the first training row. */
  position: string;
  /** That count as it stands. */
  positionNow: number;
}

/** The bodies of two routines of `k` and `value`. */
export interface StepCode {
  forward: Code;
  inverse: Code;
  /** Set if it reads no state. Any other step takes away what its inverse makes of 0. */
  isPure?: boolean;
  /** `forward` with nothing remembered, for a step that is neither of those. */
  preview?: Code;
  /** Set if it makes 0 of the first value after a reset. */
  startsAtZero?: boolean;
  /** Run when all columns of a row have been taken. */
  afterRow?: Code;
}

export type StepWriter<Name> = (
  settings: Extract<StepSettings, { name: Name }>,
  site: StepSite,
) => StepCode;

/** Declares a function of the column k. */
function ofColumn({ w, name }: StepSite, what: string, doc: string, body: Code): Routine {
  return w.routine({ name: `${name}_${what}`, doc, scalars: { k: "index" }, gives: "real", body });
}

/** The place of the row in each column's season, which starts at its `firstRows`, and the index. */
function seasonalIndex(
  site: StepSite,
  season: number,
  firstRows: number[],
  patterns: Float64Array[],
): { place: string; index: string } {
  const { w, name, clocks } = site;
  const pattern = site.table("pattern", concat(patterns), "Each column's seasonal indices.");
  const shift = site.table("shift", firstRows.map((row) => remainder(row, season)));
  const starts = `${name.toUpperCase()}_PATTERN_PTR`;
  w.declare(indices(starts, offsets(patterns.map(({ length }) => length))));
  const place = ofColumn(site, "place", "The rows since the season's first index.", [
    w.variable("place", w.op(clocks.phase(season), "-", `${shift}[k]`)),
    w.when(w.test("place", "<", 0), w.update("place", "+", season)),
    w.give("place"),
  ]);
  const { cast } = w.syntax;
  const index = ofColumn(site, "index", "The seasonal index, which may lie between two.", [
    w.index("first", w.lookUp(starts, "k")),
    w.index("count", `${w.lookUp(starts, "k + 1")} - first`),
    w.when("count < 1", w.give(0)),
    w.constant("place", w.op(w.apply(place, "k"), "*", w.op(cast("count", "real"), "/", season))),
    w.index("below", cast("place", "index")),
    w.constant("low", `${pattern}[first + below % count]`),
    w.constant("rise", w.op(`${pattern}[first + (below + 1) % count]`, "-", "low")),
    w.give(w.plusProduct("low", w.op("place", "-", cast("below", "real")), "rise")),
  ]);
  return { place: w.apply(place, "k"), index: w.apply(index, "k") };
}

const power: StepWriter<"power"> = ({ floor }, site) => {
  const { w, parameters } = site;
  const lambdas = site.table("lambda", concat(parameters), "The Box-Cox power of each column.");
  const start = (ofLog: string): Code => [
    w.constant("lambda", `${lambdas}[k]`),
    w.when(w.test("lambda", "==", 0), w.give(ofLog)),
  ];
  return {
    isPure: true,
    forward: [
      floor === null ? w.constant("x", "value") : [w.variable("x", "value"), w.atLeast("x", floor)],
      start(logarithm(w, "x")),
      w.give(w.op(w.op(raised(w, "x", "lambda"), "-", 1), "/", "lambda")),
    ],
    inverse: [
      start(exponential(w, "value")),
      w.variable("x", w.plusProduct(1, "lambda", "value")),
      w.atLeast("x", 0),
      w.give(raised(w, "x", w.op(1, "/", "lambda"))),
    ],
  };
};

const asinh: StepWriter<"asinh"> = (_, site) => {
  const { w, parameters } = site;
  const [median, scale] = ["median", "scale"].map((what, at) =>
    `${site.table(what, parameters.map((own) => own[at]))}[k]`
  );
  return {
    isPure: true,
    forward: [
      w.magnitude("x", w.op(w.op("value", "-", median), "/", scale)),
      w.constant("root", raised(w, w.plusProduct(1, "x", "x"), 0.5)),
      w.variable("result", logarithm(w, w.op("x", "+", "root"))),
      w.when(w.test("value", "<", median), "result = -result;"),
      w.give("result"),
    ],
    inverse: [
      w.constant("rising", exponential(w, "value")),
      w.constant("twice", w.op("rising", "-", w.op(1, "/", "rising"))),
      w.give(w.plusProduct(median, w.op(scale, "/", 2), "twice")),
    ],
  };
};

const difference: StepWriter<"difference"> = ({ lag }, site) => {
  const { w, name, memory, seen: { counter: seen, now } } = site;
  const slot = w.counter(`${name}_slot`, "index", now % lag, "Where the next value is kept.");
  const earlier = w.apply(
    ofColumn(site, "earlier", `The value ${lag} rows back, or the latest until there is one.`, [
      w.when(`${seen} < ${lag} && ${slot} > 0`, w.give(memory(`${slot} - 1`))),
      w.give(memory(slot)),
    ]),
    "k",
  );
  return {
    startsAtZero: true,
    forward: [
      w.variable("change", 0),
      w.when(`${seen} > 0`, w.set("change", w.op("value", "-", earlier))),
      w.set(memory(slot), "value"),
      w.give("change"),
    ],
    inverse: w.give(w.op("value", "+", earlier)),
    afterRow: [`${slot} += 1;`, w.when(`${slot} >= ${lag}`, `${slot} = 0;`)],
  };
};

const seasonal: StepWriter<"seasonal"> = ({ season }, site) => {
  const { w, parameters } = site;
  const patterns = parameters.map((own) => own.subarray(1));
  const { index } = seasonalIndex(site, season, parameters.map(([first]) => first), patterns);
  return { forward: w.give(w.op("value", "-", index)), inverse: w.give(w.op("value", "+", index)) };
};

const regression: StepWriter<"regression"> = ({ lags }, site) => {
  const { w, parameters, memory, known, knownCount: count, seen: { counter: seen } } = site;
  const weights = site.table("weights", concat(parameters), "The effect of each known value.");
  const [length, kept] = [(lags + 1) * count, lags * count];
  const current = (at: string): string => known(count > 1 ? `${at} % ${count}` : "0");
  const effect = w.apply(
    ofColumn(site, "effect", "What the exogenous values add to a column.", [
      w.variable("sum", 0),
      w.each(
        "at",
        length,
        (lags ? w.variable : w.constant).call(w, "x", current("at")),
        lags > 0 && w.when(`at >= ${count} && ${seen} > 0`, w.set("x", memory(`at - ${count}`))),
        w.addProduct("sum", `${weights}[k * ${length} + at]`, "x"),
      ),
      w.give("sum"),
    ]),
    "k",
  );
  return {
    forward: [
      w.constant("rest", w.op("value", "-", effect)),
      lags > 0 && w.each(
        "back",
        kept,
        w.index("at", `${kept - 1} - back`),
        w.set(memory("at"), current("at")),
        w.when(`at >= ${count} && ${seen} > 0`, w.set(memory("at"), memory(`at - ${count}`))),
      ),
      w.give("rest"),
    ],
    inverse: w.give(w.op("value", "+", effect)),
  };
};

/** The first fitted value is known again within this share, as earlier steps round differently. */
const SAME_VALUE = { f32: 1e-5, f64: 1e-13 };

const smoothing: StepWriter<"smoothing"> = ({ season }, site) => {
  const { w, name, parameters, spreads, memory, seen: { counter: seen }, position } = site;
  const fitted = (what: string): number[] =>
    parameters.map((own) => own[SMOOTHING_PARAMETERS.indexOf(what)]);
  const declared = (what: string, values = fitted(what), doc?: string): string =>
    `${site.table(what, values, doc)}[k]`;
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
        learns && w.each("slot", season, w.set(learnt, 0)),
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

export const STEP_WRITERS = {
  power,
  asinh,
  calendar,
  difference,
  seasonal,
  smoothing,
  regression,
  inputEffects,
};
