/** The steps of `transform`, as in src/transforms/steps. Each works on the transformed column k. */
import type { StepSettings } from "../../transforms/mod.ts";
import { indices, reals } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import { type Clocks, remainder } from "./clocks.ts";
import { exponential, logarithm, raised } from "./functions.ts";
import { concat, type Elements, offsetsOf, type Scope } from "./scope.ts";

/** What a step has to work with. */
export interface StepSite {
  w: Scope;
  /** What its names start with, such as `step0`. */
  name: string;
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
}

/** The bodies of two routines of `k` and `value`. */
export interface StepCode {
  forward: Code;
  inverse: Code;
  /** Set if it reads no state. Any other step takes away what its inverse makes of 0. */
  isPure?: boolean;
  /** Set if it makes 0 of the first value after a reset. */
  startsAtZero?: boolean;
  /** Run when all columns of a row have been taken. */
  afterRow?: Code;
}

export type StepWriter<Name> = (
  settings: Extract<StepSettings, { name: Name }>,
  site: StepSite,
) => StepCode;

/** Declares a table of the step, and gives its name. */
export function table({ w, name }: StepSite, what: string, values: number[], doc?: string): string {
  const constant = reals(`${name}_${what}`.toUpperCase(), values, doc);
  w.declare(constant);
  return constant.name;
}

/** Declares a function of the column k. */
export function ofColumn({ w, name }: StepSite, what: string, doc: string, body: Code): Routine {
  return w.routine({ name: `${name}_${what}`, doc, scalars: { k: "index" }, gives: "real", body });
}

/** The place of the row in each column's season, which starts at its `firstRows`, and the index. */
export function seasonalIndex(
  site: StepSite,
  season: number,
  firstRows: number[],
  patterns: Float64Array[],
): { place: string; index: string } {
  const { w, name, clocks } = site;
  const pattern = table(site, "pattern", concat(patterns), "Each column's seasonal indices.");
  const shift = table(site, "shift", firstRows.map((row) => remainder(row, season)));
  const starts = `${name.toUpperCase()}_PATTERN_PTR`;
  w.declare(indices(starts, offsetsOf(patterns.map(({ length }) => length))));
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

export const power: StepWriter<"power"> = ({ floor }, site) => {
  const { w, parameters } = site;
  const lambdas = table(site, "lambda", concat(parameters), "The Box-Cox power of each column.");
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

export const difference: StepWriter<"difference"> = ({ lag }, site) => {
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

export const seasonal: StepWriter<"seasonal"> = ({ season }, site) => {
  const { w, parameters } = site;
  const patterns = parameters.map((own) => own.subarray(1));
  const { index } = seasonalIndex(site, season, parameters.map(([first]) => first), patterns);
  return { forward: w.give(w.op("value", "-", index)), inverse: w.give(w.op("value", "+", index)) };
};

export const regression: StepWriter<"regression"> = ({ lags }, site) => {
  const { w, parameters, memory, known, knownCount: count, seen: { counter: seen } } = site;
  const weights = table(site, "weights", concat(parameters), "The effect of each known value.");
  const [length, kept] = [(lags + 1) * count, lags * count];
  const current = (at: string): string => known(count > 1 ? `${at} % ${count}` : "0");
  const effect = w.apply(
    ofColumn(site, "effect", "What the exogenous values add to a column.", [
      w.variable("sum", 0),
      w.each(
        "at",
        String(length),
        (lags ? w.variable : w.constant).call(w, "x", current("at")),
        lags > 0 && w.when(`at >= ${count} && ${seen} > 0`, w.set("x", memory(`at - ${count}`))),
        w.set("sum", w.plusProduct("sum", `${weights}[k * ${length} + at]`, "x")),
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
        String(kept),
        w.index("at", `${kept - 1} - back`),
        w.set(memory("at"), current("at")),
        w.when(`at >= ${count} && ${seen} > 0`, w.set(memory("at"), memory(`at - ${count}`))),
      ),
      w.give("rest"),
    ],
    inverse: w.give(w.op("value", "+", effect)),
  };
};
