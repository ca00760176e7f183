/**
 * A state-space model, as in forecasting/methods/state_space. Its extended Kalman filter reads the
 * latest rows afresh for each forecast, so those rows are all of its state.
 */
import { FILTER_LIMITS, filteredRows, type StateSpaceParts } from "../../forecasting/mod.ts";
import type { BoundModel } from "../../models/mod.ts";
import { MISSING_ON_DEVICE } from "../../snapshot/mod.ts";
import { reals, size } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import type { Elements, Scope } from "./scope.ts";
import { summed, type Transition, writeTransition } from "./transition.ts";
import { type Port, requireFinite, type UnitBodies } from "./unit.ts";
import { measureReach, type Window, writeWindow } from "./window.ts";

/** What the filter's routines work on. */
interface Filter extends Transition {
  parts: StateSpaceParts;
  covariance: Elements;
  /** The variance of variable i. */
  variance: Elements;
  scratch: Elements;
  /** Whether column c of a row of the window has a value, and that value, standardised. */
  has(row: string): string;
  value(row: string): string;
}

function writePrediction(w: Scope, filter: Filter): Routine {
  const { parts, linearize, jacobian, covariance, variance, scratch } = filter;
  const eachPair = (...body: Code[]): Code =>
    w.each("i", "STATE_DIM", w.each("j", "STATE_DIM", body));
  const own = "i * STATE_DIM + j";
  return w.routine({
    name: "propagate",
    doc: "Moves the state and its covariance on by a row.",
    body: [
      w.call(linearize),
      eachPair(
        summed(w, "STATE_DIM", [jacobian("i * STATE_DIM + k"), covariance("j * STATE_DIM + k")]),
        w.set(scratch(own), "sum"),
      ),
      w.each(
        "i",
        "STATE_DIM",
        w.each(
          "j",
          "i + 1",
          summed(w, "STATE_DIM", [scratch("i * STATE_DIM + k"), jacobian("j * STATE_DIM + k")]),
          w.set(covariance(own), "sum"),
          w.set(covariance("j * STATE_DIM + i"), "sum"),
        ),
      ),
      parts.basis.degree === 1 ? w.constant("excess", 1) : [
        w.variable("excess", 1),
        w.each(
          "i",
          "STATE_DIM",
          w.atLeast("excess", w.op(variance("i"), "/", FILTER_LIMITS.variance)),
        ),
      ],
      eachPair(w.set(
        covariance(own),
        w.op(w.op(covariance(own), "/", "excess"), "+", `PROCESS_NOISE[${own}]`),
      )),
    ],
  });
}

function writeRestart(w: Scope, { estimate, covariance, variance, has, value }: Filter): Routine {
  const own = "delay * INPUT_DIM + c";
  return w.routine({
    name: "restart",
    doc: "Forgets the rows before this one, and starts from the next values.",
    scalars: { row: "index" },
    body: [
      w.each("i", "STATE_DIM * STATE_DIM", w.set(covariance("i"), 0)),
      w.each(
        "delay",
        "DELAYS",
        w.eachInput(
          w.set(variance(`(${own})`), 1),
          w.set(estimate(own), 0),
          w.each(
            "back",
            FILTER_LIMITS.rowsAhead + 1,
            w.index("from", `row + ${FILTER_LIMITS.rowsAhead} - back - delay * LAG`),
            w.when(`from < WINDOW && ${has("from")}`, w.set(estimate(own), value("from"))),
          ),
        ),
      ),
    ],
  });
}

/** Takes in a row's first `count` delays, once the covariance allows for any surprise in it. */
function writeCorrection(w: Scope, filter: Filter): Routine {
  const { estimate, covariance, variance, scratch: gain, has, value } = filter;
  const expected = w.op(variance("c"), "+", "MEASUREMENT_NOISE[c]");
  const allowForSurprise = [
    w.variable("added", 0),
    w.eachInput(w.when(
      has("row"),
      w.constant("error", w.op(value("row"), "-", estimate("c"))),
      w.constant("square", w.op("error", "*", "error")),
      w.when(
        w.test("square", ">", w.op(FILTER_LIMITS.surprise, "*", expected)),
        w.atLeast("added", "square"),
      ),
    )),
    w.each("i", "STATE_DIM", w.update(variance("i"), "+", "added")),
  ];
  const shared = w.op(w.op(gain("j"), "*", gain("k")), "*", "total");
  const update = [
    w.index("i", "delay * INPUT_DIM + c"),
    w.constant("error", w.op(value("from"), "-", estimate("i"))),
    w.variable("total", variance("i")),
    w.atLeast("total", 0),
    w.update("total", "+", "MEASUREMENT_NOISE[c]"),
    w.each("j", "STATE_DIM", w.set(gain("j"), w.op(covariance("i * STATE_DIM + j"), "/", "total"))),
    w.each(
      "j",
      "STATE_DIM",
      w.addProduct(estimate("j"), gain("j"), "error"),
      w.each("k", "STATE_DIM", w.update(covariance("j * STATE_DIM + k"), "-", shared)),
    ),
  ];
  return w.routine({
    name: "correct",
    doc: "Corrects the state by a row and those that lie lags before it, `count` in all.",
    scalars: { row: "index", count: "index" },
    body: [
      allowForSurprise,
      w.each(
        "delay",
        "count",
        w.index("from", "row - delay * LAG"),
        w.eachInput(w.when(has("from"), update)),
      ),
    ],
  });
}

function writeFilter(
  w: Scope,
  parts: StateSpaceParts,
  transition: Transition,
  { latest, filled }: Window,
): Routine {
  const { width, degree } = parts.basis;
  const covariance = w.array("covariance", width * width, "The covariance of the filter's state.");
  const cell = (row: string): string => latest(`${row} * INPUT_DIM + c`);
  const filter: Filter = {
    ...transition,
    parts,
    covariance,
    variance: (i) => covariance(`${i} * (STATE_DIM + 1)`),
    scratch: w.array("scratch", width * width, "Room for a product, or for the gains."),
    has: (row) => `${row} + ${filled} >= WINDOW && ${w.test(cell(row), "<", MISSING_ON_DEVICE)}`,
    value: (row) => w.op(w.op(cell(row), "-", "COLUMN_MEAN[c]"), "/", "COLUMN_SCALE[c]"),
  };
  const [propagate, restart, correct] = [writePrediction, writeRestart, writeCorrection]
    .map((write) => write(w, filter));
  const isVague = w.test(filter.variance("c"), ">", FILTER_LIMITS.gapVariance);
  return w.routine({
    name: "filter",
    doc: "Estimates the state at the last row. In a long gap it is lost, and starts afresh.",
    body: [
      w.index("origin", "WINDOW - DELAYS * LAG", true),
      w.when(`${filled} > DELAYS * LAG`, `origin = WINDOW - ${filled};`),
      w.index("lost", "1", true),
      w.between(
        "row",
        "origin + DELAYS * LAG - LAG",
        "WINDOW",
        w.index("fresh", "lost"),
        w.when("fresh == 0", w.call(propagate)),
        degree === 1 ? "lost = 0;" : [
          w.eachInput(w.when(isVague, "lost = 1;")),
          w.eachInput(w.when(filter.has("row"), "lost = 0;")),
        ],
        w.when("fresh + lost > 0", w.call(restart, "row")),
        w.index("count", "1", true),
        w.when("row < origin + DELAYS * LAG", "count = DELAYS;"),
        w.call(correct, "row", "count"),
      ),
    ],
  });
}

export function kalmanFilter(w: Scope, model: BoundModel, port: Port): UnitBodies {
  const parts = model.settings.forecaster!.parts as StateSpaceParts;
  const { mean, scale } = parts.scaling;
  // The limit of the state is twice as far out as any row was.
  const measure = measureReach(w, port, mean, scale.map((own) => own * parts.limit / 2));
  w.declare(
    reals("COLUMN_SCALE", scale, "What standardises each column."),
    size("DELAYS", parts.delays, "The state is so many rows, which lie a lag apart."),
    size("LAG", parts.lag),
    reals("PROCESS_NOISE", parts.processNoise, "The covariance of the step's error."),
    reals("MEASUREMENT_NOISE", parts.measurementNoise, "The variance of each column's noise."),
  );
  const window = writeWindow(w, model, filteredRows(parts)), transition = writeTransition(w, parts);
  const filter = writeFilter(w, parts, transition, window);
  const running = w.counter("running", "index", 0, "1 while the state is that of a forecast.");
  const head: Elements = (c) =>
    w.plusProduct(`COLUMN_MEAN[${c}]`, transition.estimate(c), `COLUMN_SCALE[${c}]`);
  const next = [w.call(transition.advance), w.eachInput(w.set(port.output("c"), head("c")))];
  return {
    accepts: requireFinite(w, "INPUT_DIM", port.input),
    take: [window.append(port.input), `${running} = 0;`],
    measure,
    predict: [w.call(filter), next, `${running} = 0;`],
    forecast: [
      w.when(`${running} == 0`, w.call(filter)),
      next,
      window.append(head),
      `${running} = 1;`,
    ],
    learners: [],
  };
}
