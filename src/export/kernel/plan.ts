/** A model as one kernel, which every language prints as it is. */
import { type BoundModel, singleModels } from "../../models/mod.ts";
import { size, texts } from "../constants.ts";
import type { Code, ExportPlan } from "../syntax.ts";
import { modelUnit } from "./combined.ts";
import { type ErrorTracking, writeErrorTracking, writeIntervals } from "./intervals.ts";
import { nodeCount } from "./reservoir.ts";
import { Draft, Scope } from "./scope.ts";
import { DISTANCE_ROW, INPUT_LIMIT, INPUT_ROW, OUTPUT_ROW, type Unit } from "./unit.ts";

function writeCalls(w: Scope, model: BoundModel, unit: Unit, tracking?: ErrorTracking): void {
  const answering = (take: Code): Code => [
    w.require(unit.accepts),
    tracking && unit.expect && [w.call(unit.expect), tracking.afterOutput],
    tracking?.beforeRow,
    take,
    w.call(unit.predict),
    unit.feedBack,
    tracking?.afterOutput,
    "return true;",
  ];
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
    const owners = learns ? [w, new Scope(w.draft, "learner")] : [w];
    const trackings = owners.flatMap((own) => {
      const tracking = writeErrorTracking(own, model);
      writeCalls(own, model, modelUnit(own, model, null, substeps), tracking);
      return tracking ?? [];
    });
    writeIntervals(w, structure, trackings);
    return w.draft.finish();
  };
}
