/** A model as one kernel, which every language prints as it is. */
import { allReservoirs, type BoundModel, type ModelStructure, shapeOf } from "../../models/mod.ts";
import { type ExportPrecision, size, texts } from "../constants.ts";
import type { Code, Syntax } from "../syntax.ts";
import { combinedUnit } from "./combined.ts";
import { writeIntervals } from "./intervals.ts";
import { Draft, type Kernel, Scope } from "./scope.ts";
import { singleUnit, stagesOf } from "./single.ts";
import { DISTANCE_ROW, INPUT_LIMIT, INPUT_ROW, OUTPUT_ROW, type Unit } from "./unit.ts";

/** Writes the kernel in a language. Its constants and its fields are the same in all of them. */
export type ExportPlan = (syntax: Syntax, precision: ExportPrecision) => Kernel;

export function nodeCount(structure: ModelStructure): number {
  return allReservoirs(structure).reduce((sum, each) => sum + shapeOf(each).nodes, 0);
}

/** The input columns that some single model takes in. */
function takenColumns({ members, inputColumns }: ModelStructure): number[] {
  return members?.flatMap(({ inputs, structure }) =>
    takenColumns(structure).map((column) => inputs[column])
  ) ?? [...inputColumns.keys()];
}

function writeCalls(w: Scope, structure: ModelStructure, unit: Unit): void {
  const answering = (
    take: Code,
  ): Code => [w.require(unit.accepts), take, w.call(unit.predict), "return true;"];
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
  const taken = new Set(takenColumns(structure));
  w.routine({
    name: "distances",
    doc: "How far out each value of the next row lies. 1 is as far as any did in training.",
    isPublic: true,
    rows: [INPUT_ROW, DISTANCE_ROW],
    body: [
      w.each("c", "INPUT_DIM", w.set("distance[c]", INPUT_LIMIT[w.precision])),
      structure.inputColumns.map((_, column) =>
        !taken.has(column) && w.set(`distance[${column}]`, 0)
      ),
      w.call(unit.measure),
    ],
  });
}

/** The model must be trained. `substeps` is null in discrete time. One that `learns` must hold its `learning`. */
export function planOf(model: BoundModel, substeps: number | null, learns = false): ExportPlan {
  const { structure } = model;
  return (syntax, precision) => {
    const w = new Scope(new Draft(syntax, precision));
    w.declare(
      texts("INPUT_COLUMNS", structure.inputColumns, "The names of the input columns."),
      texts("OUTPUT_COLUMNS", structure.outputColumns, "The names of the output columns."),
      size("RESERVOIR_SIZE", nodeCount(structure), "Nodes, over all reservoirs."),
    );
    for (const own of learns ? [w, new Scope(w.draft, "learner")] : [w]) {
      const unit = structure.members
        ? combinedUnit(own, model, null)
        : singleUnit(own, structure, stagesOf(own, model, null, substeps));
      writeCalls(own, structure, unit);
    }
    writeIntervals(w, structure);
    return w.draft.finish();
  };
}
