/** The size of a calibrated model's errors, and the intervals that follow from it. */
import { type ModelStructure, quantileAt } from "../../models/mod.ts";
import { reals, size } from "../constants.ts";
import { raised } from "./functions.ts";
import type { Scope } from "./scope.ts";
import { hold } from "./unit.ts";

export function writeIntervals(w: Scope, { calibration, bounds }: ModelStructure): void {
  if (!calibration) return;
  const { spread, floor, exponent, growth, levels } = calibration;
  w.declare(
    size("LEVEL_COUNT", levels.length, "The intervals' levels in percent, and their half-widths."),
    reals("LEVELS", levels),
    reals("LEVEL_QUANTILES", levels.map((level) => quantileAt(calibration, level))),
    size("BACKTESTED_STEPS", spread.length / floor.length, "The errors at each of these steps."),
    reals("ERROR_SPREAD", spread),
    reals("ERROR_FLOOR", floor, "They grow with a power of the value, and of any further step."),
    reals("ERROR_EXPONENT", exponent),
    reals("ERROR_GROWTH", growth),
  );
  const { cast } = w.syntax;
  const errorSize = w.routine({
    name: "error_size",
    doc: "What a quantile multiplies, for output j of a forecast row. The first is 0 rows ahead.",
    isPublic: true,
    owner: null,
    scalars: { ahead: "index", j: "index", value: "real" },
    gives: "real",
    body: [
      w.magnitude("level", w.rounded("value")),
      w.atLeast("level", "ERROR_FLOOR[j]"),
      w.constant("factor", raised(w, "level", "ERROR_EXPONENT[j]")),
      w.when(
        "ahead < BACKTESTED_STEPS",
        w.give(w.op("ERROR_SPREAD[ahead * OUTPUT_DIM + j]", "*", "factor")),
      ),
      w.constant(
        "beyond",
        w.op(w.op(cast("ahead", "real"), "+", 1), "/", spread.length / floor.length),
      ),
      w.constant("last", "ERROR_SPREAD[(BACKTESTED_STEPS - 1) * OUTPUT_DIM + j]"),
      w.give(w.op(w.op("last", "*", raised(w, "beyond", "ERROR_GROWTH[j]")), "*", "factor")),
    ],
  });
  const ends = ["lower", "upper"];
  w.routine({
    name: "interval",
    doc: "Writes the interval at LEVELS[level] around a forecast row.",
    isPublic: true,
    owner: null,
    scalars: { ahead: "index", level: "index" },
    rows: [
      { name: "forecast", length: "OUTPUT_DIM" },
      ...ends.map((name) => ({ name, length: "OUTPUT_DIM", isWritten: true })),
    ],
    body: [
      w.each(
        "j",
        "OUTPUT_DIM",
        w.constant("value", "forecast[j]"),
        w.constant(
          "reach",
          w.op("LEVEL_QUANTILES[level]", "*", w.apply(errorSize, "ahead", "j", "value")),
        ),
        w.set("lower[j]", w.op("value", "-", "reach")),
        w.set("upper[j]", w.op("value", "+", "reach")),
      ),
      ends.map((name) => hold(w, bounds, (j) => `${name}[${j}]`)),
    ],
  });
}
