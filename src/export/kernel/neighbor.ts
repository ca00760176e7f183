/** The nearest neighbour, as in src/forecasting/methods, where it searches its training rows alone. */
import type { NeighborParts } from "../../forecasting/mod.ts";
import type { BoundModel } from "../../models/mod.ts";
import { mean } from "../../numerics/mod.ts";
import { Series } from "../../series/mod.ts";
import { reals, size } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import type { Elements, Scope } from "./scope.ts";
import { INPUT_LIMIT, type Port, requireFinite, type UnitBodies } from "./unit.ts";
import { measureReach, writeWindow } from "./window.ts";

function declareRows(w: Scope, { rows, columns, weights, horizon }: NeighborParts): void {
  w.declare(
    size("PAST_ROWS", rows.length / columns.length, "The rows that it copies from."),
    reals("PAST_DATA", rows),
    size("SEQUEL", horizon, "The rows that must follow a neighbour."),
    reals("COLUMN_WEIGHTS", weights, "What each column is multiplied by in a distance."),
  );
}

function measureRows(w: Scope, port: Port, { rows, columns }: NeighborParts): Code {
  const values = columns.map((_, column) => new Series(rows, columns).column(column));
  const centres = values.map(mean);
  const reaches = values.map((own, column) =>
    own.reduce((most, value) => Math.max(most, Math.abs(value - centres[column])), 0) || 1
  );
  return measureReach(w, port, centres, reaches);
}

/** The search for the stored state that is nearest to the last `filled` rows of `latest`. */
function writeSearch(w: Scope, latest: Elements, filled: string): Routine {
  const distance = w.routine({
    name: "state_distance",
    doc: "The squared distance to the state that starts at a row, or a part that is above `limit`.",
    scalars: { start: "index", limit: "real" },
    gives: "real",
    body: [
      w.variable("sum", 0),
      w.index("first", `(WINDOW - ${filled}) * INPUT_DIM`),
      w.each(
        "at",
        `${filled} * INPUT_DIM`,
        w.constant("apart", w.op("PAST_DATA[start * INPUT_DIM + at]", "-", latest("first + at"))),
        w.constant("scaled", w.op("apart", "*", "COLUMN_WEIGHTS[at % INPUT_DIM]")),
        w.addProduct("sum", "scaled", "scaled"),
        w.when(w.test("sum", ">", "limit"), w.give("sum")),
      ),
      w.give("sum"),
    ],
  });
  return w.routine({
    name: "nearest",
    doc: "The row that follows the nearest state. Of equals, the latest is taken.",
    gives: "index",
    body: [
      w.index("count", `PAST_ROWS + 1 - SEQUEL - ${filled}`),
      w.index("best", "count - 1", true),
      w.variable("least", INPUT_LIMIT[w.precision]),
      w.each(
        "back",
        "count",
        w.constant("own", w.apply(distance, "count - 1 - back", "least")),
        w.when(w.test("own", "<", "least"), w.set("least", "own"), "best = count - 1 - back;"),
      ),
      `return best + ${filled};`,
    ],
  });
}

export function neighbor(w: Scope, model: BoundModel, port: Port): UnitBodies {
  const parts = model.settings.forecaster!.parts as NeighborParts;
  declareRows(w, parts);
  const { latest, filled, append } = writeWindow(w, model, parts.window);
  const next = w.counter("next_row", "index", 0, "The row that a forecast copies next, or 0.");
  const nearest = w.apply(writeSearch(w, latest, filled));

  const copy = (row: string): Code =>
    w.eachInput(w.set(port.output("c"), `PAST_DATA[${row} * INPUT_DIM + c]`));
  return {
    accepts: requireFinite(w, "INPUT_DIM", port.input),
    take: [append(port.input), `${next} = 0;`],
    measure: measureRows(w, port, parts),
    predict: [w.index("row", nearest), copy("row")],
    forecast: [
      w.when(`${next} == 0 || ${next} == PAST_ROWS`, `${next} = ${nearest};`),
      copy(next),
      append((c) => `PAST_DATA[${next} * INPUT_DIM + ${c}]`),
      `${next} += 1;`,
    ],
    learners: [],
  };
}
