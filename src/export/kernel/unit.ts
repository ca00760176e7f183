/** What a single model and a combination have in common, so that either can be part of another. */
import { exogenousColumns, type ModelStructure } from "../../models/mod.ts";
import type { Bounds } from "../../transforms/mod.ts";
import { indices, reals, size } from "../constants.ts";
import type { Code, Routine, Row } from "../syntax.ts";
import type { Elements, Scope } from "./scope.ts";

/** A standardised input beyond this could overflow a node's drive, and leave NaN in the state. */
export const INPUT_LIMIT = { f32: 1e30, f64: 1e300 };

export const INPUT_ROW: Row = { name: "input", length: "INPUT_DIM" };
export const OUTPUT_ROW: Row = { name: "output", length: "OUTPUT_DIM", isWritten: true };
export const DISTANCE_ROW: Row = { name: "distance", length: "INPUT_DIM", isWritten: true };

/** Where a model of a combination stands in the outermost one. */
export interface MemberPlace {
  /** For each of its input columns, the outermost model's. */
  columns: number[];
  /** The outermost model's exogenous columns. */
  exogenous: number[];
  /** Where its outputs go. */
  output: Elements;
}

/** How a model reaches the rows that the outermost one is called with. */
export interface Port {
  /** Null for the outermost. */
  place: MemberPlace | null;
  /** The place of one of its input columns in such a row. */
  column: Elements;
  input: Elements;
  /** Null unless it has exogenous columns. */
  exogenous: Elements | null;
  output: Elements;
}

export interface Unit {
  /** Whether it can take `input`. */
  accepts: Routine;
  take: Routine;
  /** Lowers each `distance` to its own. */
  measure: Routine;
  predict: Routine;
  /** `predict` with the exogenous values of `input`; null if those would change nothing. */
  expect: Routine | null;
  /** Null for a model with targets. */
  forecast: Routine | null;
  reset: Routine;
  restore: Routine;
  /** With `feedback`: what `step` does once it has written the output. */
  feedBack?: Code;
  /** What `learn` does around `take`, for each model that has a readout. */
  learners: { before: Code; after: Code }[];
}

/** Declares the sizes and the columns of a model. */
export function writePort(w: Scope, structure: ModelStructure, place: MemberPlace | null): Port {
  const { inputColumns, outputColumns, feedback } = structure;
  const exogenous = feedback ? exogenousColumns(structure) : [];
  w.declare(
    size("INPUT_DIM", inputColumns.length, "Values in an input row."),
    size("OUTPUT_DIM", outputColumns.length, "Values in an output row."),
    size("EXOGENOUS_DIM", exogenous.length, "Input columns that a forecast must be given."),
  );
  if (feedback) {
    w.declare(
      indices("FEEDBACK_IDX", feedback, "The input column that each output becomes in a forecast."),
    );
  }
  if (exogenous.length) {
    w.declare(indices("EXOGENOUS_IDX", exogenous, "The exogenous input columns."));
  }
  if (place) w.declare(indices("SOURCE_IDX", place.columns, "Its columns among those of `input`."));
  if (place && exogenous.length) {
    const places = exogenous.map((column) => place.exogenous.indexOf(place.columns[column]));
    w.declare(indices("EXOGENOUS_SOURCE_IDX", places, "Likewise, among those of `exogenous`."));
  }
  const within = (table: string, at: string): string => place ? w.lookUp(table, at) : at;
  const given = (row: string, table: string): Elements => (at) =>
    w.rounded(`${row}[${within(table, at)}]`);
  return {
    place,
    column: (at) => within("SOURCE_IDX", at),
    input: given("input", "SOURCE_IDX"),
    exogenous: exogenous.length ? given("exogenous", "EXOGENOUS_SOURCE_IDX") : null,
    output: place?.output ?? ((at) => `output[${at}]`),
  };
}

/** The code of a model's routines. */
export type UnitBodies =
  & Record<"accepts" | "take" | "measure" | "predict" | "forecast", Code>
  & { expect?: Code }
  & Pick<Unit, "feedBack" | "learners">;

/** The routines of a unit, from their bodies. Everything of the model must have been declared. */
export function writeUnit(w: Scope, { exogenous, place }: Port, bodies: UnitBodies): Unit {
  const outputRows = place ? [] : [OUTPUT_ROW];
  const known = exogenous ? [{ name: "exogenous", length: "EXOGENOUS_DIM" }] : [];
  return {
    learners: bodies.learners,
    feedBack: bodies.feedBack,
    reset: w.routine({
      name: "reset",
      doc: "Sets the state to zero, as if no row had been seen.",
      isPublic: true,
      body: w.onReset,
    }),
    restore: w.routine({
      name: "restore",
      doc: "Sets the state to what it was when the model was exported.",
      isPublic: true,
      body: w.onRestore,
    }),
    accepts: w.routine({
      name: "accepts",
      doc: "Whether a row can be taken.",
      rows: [INPUT_ROW],
      gives: "flag",
      body: [bodies.accepts, "return true;"],
    }),
    take: w.routine({ name: "take", doc: "Takes a row in.", rows: [INPUT_ROW], body: bodies.take }),
    measure: w.routine({
      name: "measure",
      doc: "Lowers each column's distance to the one that this model finds.",
      rows: [INPUT_ROW, DISTANCE_ROW],
      body: bodies.measure,
    }),
    predict: w.routine({
      name: "predict",
      doc: "Writes the output for the rows seen so far.",
      isPublic: true,
      rows: outputRows,
      body: bodies.predict,
    }),
    expect: !bodies.expect ? null : w.routine({
      name: "expect",
      doc: "Writes the forecast of a row that is yet to be taken, given its exogenous values.",
      rows: [INPUT_ROW, ...outputRows],
      body: bodies.expect,
    }),
    forecast: !bodies.forecast ? null : w.routine({
      name: "forecast_step",
      doc:
        "Writes the row after the last one seen, and takes it as seen. False if it has diverged.",
      isPublic: true,
      rows: [...known, ...outputRows],
      gives: "flag",
      body: [bodies.forecast, w.onForecast, "return true;"],
    }),
  };
}

/** The body of `measure`, where column c of the row lies `own` from the middle of training. */
export function lowerDistances(w: Scope, { column }: Port, own: string): Code {
  const distance = `distance[${column("c")}]`;
  const isFinite = w.test("own", "<=", INPUT_LIMIT[w.precision]);
  return w.eachInput(
    w.magnitude("own", own),
    w.when(`own < ${distance} || !(${isFinite})`, w.set(distance, "own")),
  );
}

/** False from the routine unless each of the `count` values of `row` is finite. */
export const requireFinite = (w: Scope, count: string, row: Elements): Code =>
  w.each("c", count, w.constant("x", row("c")), w.failBeyond("x", INPUT_LIMIT[w.precision]));

/** Holds `row` to the bounds, and runs `onHeld` whenever that changes it. */
export function hold(w: Scope, bounds: Bounds | undefined, row: Elements, onHeld?: Code): Code {
  return (["lower", "upper"] as const).map((side) => {
    const columns = [...bounds?.[side].keys() ?? []]
      .filter((column) => Number.isFinite(bounds![side][column]));
    if (columns.length === 0) return false;
    const name = side.toUpperCase();
    w.declare(
      indices(`${name}_IDX`, columns, `The outputs that have a bound on the ${side} side.`),
      reals(`${name}_BOUNDS`, columns.map((column) => bounds![side][column])),
    );
    const [value, bound] = [row(w.lookUp(`${name}_IDX`, "k")), `${name}_BOUNDS[k]`];
    const isBeyond = w.test(value, side === "lower" ? "<" : ">", bound);
    return w.each(
      "k",
      columns.length,
      w.when(isBeyond, w.set(value, bound), onHeld),
    );
  });
}
