/** A model as one kernel, which every language prints as it is. */
import {
  type BoundModel,
  type ModelStructure,
  quantileAt,
  singleModels,
} from "../../models/mod.ts";
import { reals, size, texts } from "../constants.ts";
import type { Code, ExportPlan } from "../syntax.ts";
import { modelUnit } from "./combined.ts";
import { raised } from "./functions.ts";
import { nodeCount } from "./reservoir.ts";
import { Draft, Scope } from "./scope.ts";
import { DISTANCE_ROW, hold, INPUT_LIMIT, INPUT_ROW, OUTPUT_ROW, type Unit } from "./unit.ts";

function writeCalls(w: Scope, model: BoundModel, unit: Unit): void {
  const answering = (
    take: Code,
  ): Code => [w.require(unit.accepts), take, w.call(unit.predict), unit.feedBack, "return true;"];
  w.routine({
    name: "step",
    doc: "Takes a row and writes its output. False, with nothing changed, if it cannot be taken.",
    isPublic: true,
    rows: [INPUT_ROW, OUTPUT_ROW],
    gives: "flag",
    body: answering(w.call(unit.take)),
  });
  if (w.owner === "learner") {
    w.routine({
      name: "learn",
      doc: "Like step, but first fits the readout to the row. Earlier rows keep `forgetting`.",
      isPublic: true,
      scalars: { forgetting: "real" },
      rows: [INPUT_ROW, OUTPUT_ROW],
      gives: "flag",
      body: answering([
        unit.learners.map(({ before }) => before),
        w.call(unit.take),
        unit.learners.map(({ after }) => after),
      ]),
    });
  }
  const taken = new Set(singleModels(model).flatMap(({ inputs }) => inputs));
  w.routine({
    name: "distances",
    doc: "How far out each value of the next row lies. 1 is as far as any did in training.",
    isPublic: true,
    rows: [INPUT_ROW, DISTANCE_ROW],
    body: [
      w.eachInput(w.set("distance[c]", INPUT_LIMIT[w.precision])),
      model.structure.inputColumns.map((_, column) =>
        !taken.has(column) && w.set(`distance[${column}]`, 0)
      ),
      w.call(unit.measure),
    ],
  });
}

/** The model must be trained. `substeps` is null in discrete time. One that `learns` must hold its `learning`. */
export function exportPlan(model: BoundModel, substeps: number | null, learns = false): ExportPlan {
  const { structure } = model;
  return (syntax, precision) => {
    const w = new Scope(new Draft(syntax, precision));
    w.declare(
      texts("INPUT_COLUMNS", structure.inputColumns, "The names of the input columns."),
      texts("OUTPUT_COLUMNS", structure.outputColumns, "The names of the output columns."),
      size("RESERVOIR_SIZE", nodeCount(structure), "Nodes, over all reservoirs."),
    );
    for (const own of learns ? [w, new Scope(w.draft, "learner")] : [w]) {
      writeCalls(own, model, modelUnit(own, model, null, substeps));
    }
    writeIntervals(w, structure);
    return w.draft.finish();
  };
}

/** The size of a calibrated model's errors, and the intervals that follow from it. */
function writeIntervals(w: Scope, { calibration, bounds }: ModelStructure): void {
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
      w.eachOutput(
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
