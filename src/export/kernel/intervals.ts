/** The intervals of a calibrated model, and the recent errors that their width follows. */
import {
  type BoundModel,
  type Calibration,
  columnQuantile,
  ERROR_RATE,
  MAX_ERROR_RATIO,
  type ModelStructure,
  quantileAt,
  recentErrors,
  type SeasonalFactors,
  seasonPosition,
} from "../../models/mod.ts";
import { mean } from "../../numerics/mod.ts";
import { reals, size } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import { writeClocks } from "./clocks.ts";
import { raised } from "./functions.ts";
import { type Elements, Scope } from "./scope.ts";
import { hold } from "./unit.ts";

/** Missing rows are counted as far as an index of 16 bits goes. */
const MAX_MISSING = 65_000;

/** The code of models/running/recent_errors.ts, for a state or a learner. */
export interface ErrorTracking {
  owner: Scope;
  /** Measures the error of `input`. */
  beforeRow: Code;
  /** Keeps `output` as the forecast of the next row. */
  afterOutput: Code;
  scale: Elements;
  missing: Elements;
  /** 1 if the row that was last written is taken as seen, as after `forecast_step`; or else 0. */
  behind: string;
  /** The seasonal factor of output j, `back` rows before the next row. */
  season?: Routine;
}

function levelFactor(w: Scope, value: string): Code {
  return [
    w.magnitude("level", value),
    w.atLeast("level", "ERROR_FLOOR[j]"),
    w.constant("factor", raised(w, "level", "ERROR_EXPONENT[j]")),
  ];
}

function writeSeason(w: Scope, season: SeasonalFactors, outputs: number, phase: string): Routine {
  const { period, factors } = season, { cast } = w.syntax, count = factors.length / outputs;
  w.declare(reals("SEASON_FACTORS", factors, "Factors on the errors, through the season."));
  const knot = (at: string): string => `SEASON_FACTORS[${at} % ${count} * OUTPUT_DIM + j]`;
  const rows = w.op(w.op(phase, "+", period), "-", cast("back", "real"));
  return w.routine({
    name: "season_factor",
    doc: "The factor on the errors of output j, so many rows before the next.",
    scalars: { back: "index", j: "index" },
    gives: "real",
    body: [
      w.constant("place", w.op(rows, "*", count / period)),
      w.index("before", cast("place", "index")),
      w.constant("rise", w.op(knot("(before + 1)"), "-", knot("before"))),
      w.give(w.plusProduct(knot("before"), "rise", w.op("place", "-", cast("before", "real")))),
    ],
  });
}

/** Adds the errors to the state of `owner`, if the model follows them. It comes before the unit. */
export function writeErrorTracking(owner: Scope, model: BoundModel): ErrorTracking | undefined {
  const adaptation = model.structure.calibration?.adaptation;
  if (!adaptation) return undefined;
  const w = new Scope(owner.draft, owner.owner, "error_"), now = recentErrors(model);
  const { usual, warmUp, season: factors } = adaptation;
  w.declare(reals("USUAL", usual, "The one-step errors of the backtest."));
  const scale = w.memory("scale", now.scale, "The recent one-step errors, over those.");
  const expected = w.memory("expected", now.expected, "The forecast of the next row.");
  const missing = w.memory("missing", now.missing, "The rows since each output's last value.");
  const marked = w.memory("marked", usual.map(() => 0), "1 if the next row lacks that value.");
  const skip = w.counter("skip", "count", now.skip, "The rows whose errors will not count.");
  const behind = w.counter("behind", "index", 0, "1 after a row of a forecast, or else 0.");
  const clocks = writeClocks(w, factors ? [factors.period] : [], seasonPosition(model.state) ?? 0);
  const season = factors && writeSeason(w, factors, usual.length, clocks.phase(factors.period));
  const call = (name: string, doc: string, body: Code, rows?: Routine["rows"]): Code =>
    w.call(w.routine({ name, doc, body, rows }));
  const countMissing = w.when(
    w.test(missing("j"), "<", MAX_MISSING),
    w.update(missing("j"), "+", 1),
  );
  const given = w.rounded(`input[${w.lookUp("FEEDBACK_IDX", "j")}]`);
  const isGiven = w.test(marked("j"), "<", 1);
  const measure = w.eachOutput(
    w.when(
      `${skip} == 0 && ${isGiven} && ${w.test(missing("j"), "<", 1)}`,
      levelFactor(w, expected("j")),
      w.magnitude("ratio", w.op(given, "-", expected("j"))),
      w.update("ratio", "/", w.op("USUAL[j]", "*", "factor")),
      season && w.update("ratio", "/", w.apply(season, "0", "j")),
      w.variable("most", w.op(scale("j"), "*", MAX_ERROR_RATIO)),
      w.atLeast("most", MAX_ERROR_RATIO),
      w.when("ratio < most", "most = ratio;"),
      w.set(scale("j"), w.plusProduct(scale("j"), ERROR_RATE, w.op("most", "-", scale("j")))),
    ),
    countMissing,
    w.when(isGiven, w.set(missing("j"), 0)),
    w.set(marked("j"), 0),
  );
  owner.onReset.push(call("reset", "Forgets the errors.", [
    w.onReset,
    w.eachOutput(w.set(scale("j"), 1)),
    `${skip} = ${warmUp};`,
  ]));
  owner.onRestore.push(call("restore", "Takes the errors of the exported model.", w.onRestore));
  owner.onForecast.push(call("pass_row", "Counts a row of a forecast as missing.", [
    w.eachOutput(countMissing),
    clocks.tick,
    `${behind} = 1;`,
  ]));
  owner.routine({
    name: "mark_missing",
    doc: "Says that output j of the next row is only a stand-in, and so has no error.",
    isPublic: true,
    scalars: { j: "index" },
    body: w.set(marked("j"), 1),
  });
  const beforeRow = call("take_row", "Adds the errors of a row to the recent ones.", [
    measure,
    w.when(`${skip} > 0`, `${skip} -= 1;`),
    clocks.tick,
    `${behind} = 0;`,
  ], [{ name: "input", length: "INPUT_DIM" }]);
  const afterOutput = w.eachOutput(w.set(expected("j"), "output[j]"));
  return { owner, beforeRow, afterOutput, scale, missing, behind, season };
}

/** Declares a calibration. Gives the Z at the lower and the upper end of `level`, for output j. */
function declareCalibration(w: Scope, calibration: Calibration): [string, string] {
  const { spread, floor, exponent, growth, levels, adaptation } = calibration;
  const ends = (side: number): number[] =>
    levels.flatMap((level) =>
      Array.from(floor, (_, column) => columnQuantile(calibration, column, side * level))
    );
  w.declare(
    size("LEVEL_COUNT", levels.length, "The intervals' levels in percent, and their half-widths."),
    reals("LEVELS", levels),
    reals("LEVEL_QUANTILES", levels.map((level) => halfWidth(calibration, level))),
    size("BACKTESTED_STEPS", spread.length / floor.length, "The errors at each of these steps."),
    reals("ERROR_SPREAD", spread),
    reals("ERROR_FLOOR", floor, "They grow with a power of the value, and of any further step."),
    reals("ERROR_EXPONENT", exponent),
    reals("ERROR_GROWTH", growth),
  );
  if (!adaptation) return ["-LEVEL_QUANTILES[level]", "LEVEL_QUANTILES[level]"];
  w.declare(
    reals("LOWER_QUANTILES", ends(-1), "The ends of each level's interval, for each output."),
    reals("UPPER_QUANTILES", ends(1)),
    reals("ERROR_MAX_GROWTH", adaptation.maxGrowth, "The most that further steps add."),
    reals("ERROR_WEIGHTS", adaptation.weights, "How far each step's width follows recent errors."),
  );
  return ["LOWER_QUANTILES[level * OUTPUT_DIM + j]", "UPPER_QUANTILES[level * OUTPUT_DIM + j]"];
}

/** Half of the distance between the two quantiles of `level`, as a mean over the outputs. */
function halfWidth(calibration: Calibration, level: number): number {
  if (!calibration.adaptation) return quantileAt(calibration, level);
  const widths = calibration.floor.map((_, column) =>
    columnQuantile(calibration, column, level) - columnQuantile(calibration, column, -level)
  );
  return mean(widths) / 2;
}

function writeErrorSize(w: Scope, { spread, floor, adaptation }: Calibration): Routine {
  const steps = w.op(w.syntax.cast("ahead", "real"), "+", 1);
  const grown = (growth: string): Code => w.give(w.op(w.op("last", "*", growth), "*", "factor"));
  return w.routine({
    name: "error_size",
    doc: "What a quantile multiplies, for output j of a forecast row. The first is 0 rows ahead.",
    isPublic: true,
    owner: null,
    scalars: { ahead: "index", j: "index", value: "real" },
    gives: "real",
    body: [
      levelFactor(w, w.rounded("value")),
      w.when(
        "ahead < BACKTESTED_STEPS",
        w.give(w.op("ERROR_SPREAD[ahead * OUTPUT_DIM + j]", "*", "factor")),
      ),
      w.constant("beyond", w.op(steps, "/", spread.length / floor.length)),
      w.constant("last", "ERROR_SPREAD[(BACKTESTED_STEPS - 1) * OUTPUT_DIM + j]"),
      w.constant("growth", raised(w, "beyond", "ERROR_GROWTH[j]")),
      adaptation && w.when("growth > ERROR_MAX_GROWTH[j]", grown("ERROR_MAX_GROWTH[j]")),
      grown("growth"),
    ],
  });
}

function writeLatestSize(tracking: ErrorTracking, errorSize: Routine): Routine {
  const { owner: w, scale, missing, behind, season } = tracking;
  const weight = "ERROR_WEIGHTS[ahead * OUTPUT_DIM + j]";
  return w.routine({
    name: "latest_error_size",
    doc: "What a quantile multiplies, for output j of the row that was last written.",
    isPublic: true,
    scalars: { j: "index", value: "real" },
    gives: "real",
    body: [
      w.constant("rows", missing("j")),
      w.index("ahead", `(${w.syntax.cast("rows", "index")}) - ${behind}`, true),
      w.variable("size", w.apply(errorSize, "ahead", "j", "value")),
      season && w.update("size", "*", w.apply(season, behind, "j")),
      w.when("ahead >= BACKTESTED_STEPS", "ahead = BACKTESTED_STEPS - 1;"),
      w.update("size", "*", w.plusProduct(1, weight, w.op(scale("j"), "-", 1))),
      w.give("size"),
    ],
  });
}

/** The size of a calibrated model's errors, and the intervals that follow from it. */
export function writeIntervals(
  w: Scope,
  { calibration, bounds }: ModelStructure,
  trackings: ErrorTracking[],
): void {
  if (!calibration) return;
  const quantiles = declareCalibration(w, calibration), ends = ["lower", "upper"];
  const rows = [
    { name: "forecast", length: "OUTPUT_DIM" },
    ...ends.map((name) => ({ name, length: "OUTPUT_DIM", isWritten: true })),
  ];
  const body = (errorSize: string): Code => [
    w.eachOutput(
      w.constant("value", "forecast[j]"),
      w.constant("size", errorSize),
      ends.map((name, at) => w.set(`${name}[j]`, w.plusProduct("value", quantiles[at], "size"))),
    ),
    ends.map((name) => hold(w, bounds, (j) => `${name}[${j}]`)),
  ];
  const errorSize = writeErrorSize(w, calibration);
  w.routine({
    name: "interval",
    doc: "Writes the interval at LEVELS[level] around a forecast row, at its usual width.",
    isPublic: true,
    owner: null,
    scalars: { ahead: "index", level: "index" },
    rows,
    body: body(w.apply(errorSize, "ahead", "j", "value")),
  });
  for (const tracking of trackings) {
    const latestSize = writeLatestSize(tracking, errorSize);
    tracking.owner.routine({
      name: "latest_interval",
      doc: "The same around the row that was last written, for its season and the recent errors.",
      isPublic: true,
      scalars: { level: "index" },
      rows,
      body: body(w.apply(latestSize, "j", "value")),
    });
  }
}
