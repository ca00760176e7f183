/** dr/dt = τ·(f(z) − r) by the classical Runge–Kutta method, with rows a fixed interval apart. */
import type { Time } from "./kernel.ts";
import type { ExportPlan } from "./plan.ts";
import type { Code, Routine } from "./syntax.ts";
import type { Writer } from "./writer.ts";

const STAGES = 4;

export function continuousTime(w: Writer, plan: ExportPlan): Time {
  const seen = w.syntax.field("seen");
  const [last, next, change] = ["last", "next", "change"].map((field) => w.state(field, "c"));
  const eachColumn = (...body: Code[]): Code => w.each("c", "INPUT_DIM", body);
  const start = (input: string | number, moved: string | number, rows: string): Code => [
    eachColumn(w.set(last, input), w.set(next, input), w.set(change, moved)),
    `${seen} = ${rows};`,
  ];
  const arrive = {
    name: "arrive",
    doc: "Makes the row that closed this interval open the next one.",
    body: [
      eachColumn(w.set(change, w.op(next, "-", last)), w.set(last, next)),
      w.when(`${seen} < 2`, `${seen} += 1;`),
    ],
  };
  return {
    routines: [
      integrate(w, false),
      ...plan.has("FEEDBACK_IDX") ? [integrate(w, true)] : [],
      arrive,
    ],
    arriving: (column) => w.state("next", column),
    reset: start(0, 0, "0"),
    restore: start("INITIAL_INPUT_DATA[c]", "INITIAL_CHANGE_DATA[c]", "INITIAL_ROWS_SEEN"),
    drive: [w.when(`${seen} > 0`, w.call("integrate")), w.call("arrive")],
    runFree: ({ accept, emit, feedBack }) => [
      accept,
      accept && w.when(`${seen} < 1`, eachColumn(w.set(last, next))),
      w.call("integrate_free"),
      emit,
      feedBack,
      w.call("arrive"),
    ],
  };
}

/** u at the share q of the interval: the cubic that leaves with the last interval's slope. */
function interpolate(w: Writer): Code {
  const [last, next, change] = ["last", "next", "change"].map((field) => w.state(field, "c"));
  const bend = w.op(w.op(next, "-", last), "-", change);
  const u = w.plusProduct(w.plusProduct(last, change, "q"), bend, "curve");
  return [
    w.constant("q", w.plusProduct("elapsed", "STAGE_TIMES[stage]", "STEP_SHARE")),
    w.constant("curve", w.op(w.op(w.op(2, "-", "q"), "*", "q"), "*", "q")),
    w.each("c", "INPUT_DIM", w.set(w.state("v", "RESERVOIR_SIZE + c"), u)),
  ];
}

function integrate(w: Writer, isFree: boolean): Routine {
  const [r, z, start, total] = ["v", "z", "start", "total"].map((field) => w.state(field, "i"));
  const eachNode = (...body: Code[]): Code => w.each("i", "RESERVOIR_SIZE", body);
  const fedBack = w.state("v", `RESERVOIR_SIZE + ${w.lookUp("FEEDBACK_IDX", "j")}`);
  const stage = [
    // z holds the previous stage's step. The first stage's time is 0, so it starts from r itself.
    eachNode(w.set(r, w.plusProduct(start, "STAGE_TIMES[stage]", z))),
    interpolate(w),
    isFree && [w.call("read_out"), w.each("j", "OUTPUT_DIM", w.set(fedBack, w.state("y", "j")))],
    w.call("activate"),
    eachNode(
      w.set(z, w.op("STEP_RATE", "*", w.op(z, "-", r))),
      w.set(total, w.plusProduct(total, "STAGE_WEIGHTS[stage]", z)),
    ),
  ];
  const ownChange = w.op(w.state("next", "c"), "-", w.state("last", "c"));
  return {
    name: isFree ? "integrate_free" : "integrate",
    doc: `Carries r over one interval, driven by ${isFree ? "its own output" : "the input"}.`,
    body: [
      w.when(
        `${w.syntax.field("seen")} < 2`,
        w.each("c", "INPUT_DIM", w.set(w.state("change", "c"), ownChange)),
      ),
      w.variable("elapsed", 0),
      w.each(
        "_substep",
        "SUBSTEPS",
        eachNode(w.set(start, r), w.set(total, 0), w.set(z, 0)),
        w.each("stage", String(STAGES), stage),
        eachNode(w.set(r, w.op(start, "+", total))),
        w.set("elapsed", w.op("elapsed", "+", "STEP_SHARE")),
      ),
    ],
  };
}
