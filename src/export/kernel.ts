/** The exported model's routines, written once for every language. */
import type { ExportPrecision } from "./constants.ts";
import { continuousTime } from "./continuous.ts";
import type { ExportPlan } from "./plan.ts";
import type { Code, Routine, Syntax } from "./syntax.ts";
import { tanhInPlace } from "./tanh.ts";
import { Writer } from "./writer.ts";

/** How discrete and continuous time differ. */
export interface Time {
  routines: Routine[];
  /** Where the standardised value of an arriving row's column goes. */
  arriving(column: string): string;
  reset: Code;
  restore: Code;
  /** Takes the arriving row in. */
  drive: Code;
  /** Puts in order: taking the exogenous values, writing the forecast row and feeding it back. */
  runFree(parts: { accept: Code; emit: Code; feedBack: Code }): Code;
}

/** A standardised input beyond this could overflow a node's drive, and leave NaN in the state. */
const INPUT_LIMIT = { f32: 1e30, f64: 1e300 };

const OUTPUT_ROW = { name: "output", length: "OUTPUT_DIM", isWritten: true };

/** Routines come before those that call them. */
export function kernel(plan: ExportPlan, syntax: Syntax, precision: ExportPrecision): Routine[] {
  const w = new Writer(syntax);
  const time = plan.continuous ? continuousTime(w, plan) : discreteTime(w, plan);
  const limit = INPUT_LIMIT[precision];
  return [
    activate(w, plan, precision),
    readOut(w, plan),
    ...time.routines,
    ...stateSetters(w, time),
    step(w, time, limit),
    ...plan.has("FEEDBACK_IDX") ? [forecastStep(w, plan, time, limit)] : [],
  ];
}

function activate(w: Writer, plan: ExportPlan, precision: ExportPrecision): Routine {
  const addRow = (matrix: string, offset: string): Code => {
    const source = w.state("v", offset + w.lookUp(`${matrix}_COL_IDX`, "k"));
    const sum = w.plusProduct("sum", `${matrix}_VALUES[k]`, source);
    return w.eachInSpan("k", `${matrix}_ROW_PTR`, "i", w.set("sum", sum));
  };
  const squared = w.state("z", w.lookUp("SQUARED_IDX", "k"));
  return {
    name: "activate",
    doc: "z = f(W_RES r + W_IN u + b). tanh is spelled out, to give the same bits everywhere.",
    body: [
      w.each(
        "i",
        "RESERVOIR_SIZE",
        w.variable("sum", plan.has("BIAS_DATA") ? "BIAS_DATA[i]" : 0),
        addRow("W_RES", ""),
        addRow("W_IN", "RESERVOIR_SIZE + "),
        w.set(w.state("z", "i"), "sum"),
      ),
      w.each("i", "RESERVOIR_SIZE", tanhInPlace(w, w.state("z", "i"), precision)),
      plan.has("SQUARED_IDX") &&
      w.each("k", "SQUARED_COUNT", w.set(squared, w.op(squared, "*", squared))),
    ],
  };
}

function readOut(w: Writer, plan: ExportPlan): Routine {
  const factor = (table: string): string => w.state("v", w.lookUp(table, "k"));
  const y = w.state("y", "j");
  const sum = w.state("y", w.lookUp("OUTPUT_IDX", "j"));
  const addFeature = [
    w.constant("feature", w.op(factor("FEATURE_LEFT"), "*", factor("FEATURE_RIGHT"))),
    w.eachInSpan(
      "j",
      "OUTPUT_PTR",
      "b",
      w.set(sum, w.plusProduct(sum, "W_OUT_DATA[at]", "feature")),
      "at += 1;",
    ),
  ];
  return {
    name: "read_out",
    doc: "y = W_OUT times the features of the current state.",
    body: [
      w.each("j", "OUTPUT_DIM", w.set(y, 0)),
      w.each(
        "b",
        "RESERVOIR_COUNT",
        w.syntax.variable("at", "index", w.lookUp("W_OUT_PTR", "b"), true),
        w.eachInSpan("k", "FEATURE_PTR", "b", addFeature),
      ),
      plan.has("OUTPUT_WRITERS") &&
      w.each("j", "OUTPUT_DIM", w.set(y, w.op(y, "/", "OUTPUT_WRITERS[j]"))),
    ],
  };
}

function discreteTime(w: Writer, plan: ExportPlan): Time {
  const leak = plan.has("LEAKING_RATE") ? "LEAKING_RATE" : "LEAKING_RATES[i]";
  const r = w.state("v", "i");
  const leaked = w.plusProduct(w.op(w.op(1, "-", leak), "*", r), leak, w.state("z", "i"));
  const body = [w.call("activate"), w.each("i", "RESERVOIR_SIZE", w.set(r, leaked))];
  return {
    routines: [{ name: "advance", doc: "r = (1 - a) r + a f(z).", body }],
    arriving: (column) => w.state("v", `RESERVOIR_SIZE + ${column}`),
    reset: [],
    restore: [],
    drive: w.call("advance"),
    runFree: ({ accept, emit, feedBack }) => [emit, accept, feedBack, w.call("advance")],
  };
}

function stateSetters(w: Writer, time: Time): Routine[] {
  const fill = (state: string | number, input: string | number): Code => [
    w.each("i", "RESERVOIR_SIZE", w.set(w.state("v", "i"), state)),
    w.each("c", "INPUT_DIM", w.set(w.state("v", "RESERVOIR_SIZE + c"), input)),
    w.set(w.state("v", "RESERVOIR_SIZE + INPUT_DIM"), 1),
  ];
  return [{
    name: "reset",
    doc: "Sets the state to zero, as if no row had been seen.",
    isPublic: true,
    body: [fill(0, 0), time.reset],
  }, {
    name: "restore",
    doc: "Sets the state to what it was when the model was exported.",
    isPublic: true,
    body: [fill("INITIAL_STATE_DATA[i]", "INITIAL_INPUT_DATA[c]"), time.restore],
  }];
}

/** Checks every value of the row `row` before storing any, so that a bad one changes nothing. */
function acceptRow(
  w: Writer,
  time: Time,
  limit: number,
  { row, length, column }: { row: string; length: string; column: string },
): Code {
  const given = w.syntax.round?.(`${row}[c]`) ?? `${row}[c]`;
  const centred = w.op(given, "-", `INPUT_MEAN[${column}]`);
  const standardised = w.op(centred, "/", `INPUT_SCALE[${column}]`);
  return [
    w.each("c", length, w.constant("u", standardised), w.failBeyond("u", limit)),
    w.each("c", length, w.set(time.arriving(column), standardised)),
  ];
}

function writeOutput(w: Writer): Code {
  const value = w.plusProduct("OUTPUT_MEAN[j]", w.state("y", "j"), "OUTPUT_SCALE[j]");
  return [w.call("read_out"), w.each("j", "OUTPUT_DIM", w.set("output[j]", value))];
}

function step(w: Writer, time: Time, limit: number): Routine {
  return {
    name: "step",
    doc: "Takes a row and writes its output. False, with nothing changed, for NaN or overflow.",
    isPublic: true,
    rows: [{ name: "input", length: "INPUT_DIM" }, OUTPUT_ROW],
    canFail: true,
    body: [
      acceptRow(w, time, limit, { row: "input", length: "INPUT_DIM", column: "c" }),
      time.drive,
      writeOutput(w),
      "return true;",
    ],
  };
}

function forecastStep(w: Writer, plan: ExportPlan, time: Time, limit: number): Routine {
  const isDriven = plan.has("EXOGENOUS_IDX");
  const y = w.state("y", "j");
  const known = { row: "exogenous", length: "EXOGENOUS_DIM" };
  const emit = [writeOutput(w), w.each("j", "OUTPUT_DIM", w.failBeyond(y, "DIVERGENCE_LIMIT"))];
  const feedBack = w.each(
    "j",
    "OUTPUT_DIM",
    w.set(time.arriving(w.lookUp("FEEDBACK_IDX", "j")), y),
  );
  const accept = isDriven &&
    acceptRow(w, time, limit, { ...known, column: w.lookUp("EXOGENOUS_IDX", "c") });
  return {
    name: "forecast_step",
    doc: "Writes the row after the last one seen, and takes it as seen. False if it has diverged.",
    isPublic: true,
    rows: isDriven ? [{ name: known.row, length: known.length }, OUTPUT_ROW] : [OUTPUT_ROW],
    canFail: true,
    body: [time.runFree({ accept, emit, feedBack }), "return true;"],
  };
}
