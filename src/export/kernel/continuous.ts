/** The nodes' derivatives by the classical Runge–Kutta method, with rows a fixed interval apart. */
import type { BoundModel } from "../../models/mod.ts";
import { real, reals, size } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import type { Readout } from "./readout.ts";
import { continuousNodes, nodeCount } from "./reservoir.ts";
import type { Elements, Scope } from "./scope.ts";
import type { Time } from "./single.ts";

const STAGES = 4;

/** Element i of an array that is integrated, and of those that the method needs for it. */
type Integrated = Record<"count" | "value" | "change" | "start" | "total", string>;

function declareClock(w: Scope, { structure, state }: BoundModel, substeps: number): void {
  const dt = structure.dt!;
  const { clock, input } = state;
  const change = clock?.slope?.map((slope) => slope * dt) ?? input.map(() => 0);
  w.declare(
    real("DT", dt, "The time between two rows."),
    size("SUBSTEPS", substeps, "Runge-Kutta steps between two rows."),
    real("STEP_SHARE", 1 / substeps, "The share of an interval that one step takes."),
    real("STEP_RATE", structure.timeConstant! * dt / substeps, "The time constant times one step."),
    reals("STAGE_TIMES", [0, 0.5, 0.5, 1], "The classical fourth-order method."),
    reals("STAGE_WEIGHTS", [1 / 6, 1 / 3, 1 / 3, 1 / 6]),
    size("INITIAL_ROWS_SEEN", clock ? clock.slope ? 2 : 1 : 0, "Rows seen by then, counted to 2."),
    reals("INITIAL_CHANGE_DATA", change, "How far the input had moved over the last interval."),
  );
}

export function continuousTime(
  w: Scope,
  model: BoundModel,
  substeps: number,
  { v, z: drives, readout }: { v: Elements; z: Elements; readout: Readout },
): Time {
  const { structure, state } = model;
  declareClock(w, model, substeps);
  const { equations, builtIn } = continuousNodes(w, structure, state, { v, z: drives });
  const ofNodes = (name: string, doc: string): string =>
    w.array(name, nodeCount(structure), doc, "RESERVOIR_SIZE")("i");
  const ofColumns = (name: string, doc: string): Elements =>
    w.array(name, state.input.length, doc, "INPUT_DIM");
  const start = ofNodes("start", "r at the start of a Runge-Kutta step.");
  const total = ofNodes("total", "The weighted sum of that step's stages.");
  const parts: Integrated[] = [
    { count: "RESERVOIR_SIZE", value: v("i"), change: drives("i"), start, total },
  ];
  let changes: Elements = () => "";
  if (equations?.variableCount) {
    const { variables, variableCount: count } = equations;
    const like = (name: string): Elements =>
      w.array(`variables_${name}`, count, "The same for the other variables.");
    const [start, total] = [like("start")("i"), like("total")("i")];
    changes = w.array("variables_change", count, "Their change over a stage.");
    parts.push({ count: String(count), value: variables("i"), change: changes("i"), start, total });
  }
  const slopes = equations?.slopes(builtIn, changes, structure.dt! / substeps) ?? builtIn;
  const outputs = equations?.outputs();
  const last = ofColumns("last", "The row that opens the interval.")("c");
  const arriving = ofColumns("next", "The row that closes it.");
  const change = ofColumns("change", "How far the input moved over the interval before.")("c");
  const seen = w.counter("seen", "index", "INITIAL_ROWS_SEEN", "Rows seen, counted to 2.");
  const next = arriving("c");
  const eachValue = (body: (part: Integrated) => Code): Code =>
    parts.map((part) => w.each("i", part.count, body(part)));
  const begin = (input: string | number, moved: string | number): Code =>
    w.eachInput(w.set(last, input), w.set(next, input), w.set(change, moved));
  w.onReset.push(begin(0, 0));
  w.onRestore.push(begin("INITIAL_INPUT_DATA[c]", "INITIAL_CHANGE_DATA[c]"));

  // u at the share q of the interval: the cubic that leaves with the last interval's slope.
  const bend = w.op(w.op(next, "-", last), "-", change);
  const interpolate = [
    w.constant("q", w.plusProduct("elapsed", "STAGE_TIMES[stage]", "STEP_SHARE")),
    w.constant("curve", w.op(w.op(w.op(2, "-", "q"), "*", "q"), "*", "q")),
    w.eachInput(
      w.set(
        v("RESERVOIR_SIZE + c"),
        w.plusProduct(w.plusProduct(last, change, "q"), bend, "curve"),
      ),
    ),
  ];
  const fedBack = v(`RESERVOIR_SIZE + ${w.lookUp("FEEDBACK_IDX", "j")}`);
  const stage = (isFree: boolean): Code => [
    // The change is the previous stage's. The first stage's time is 0, so it begins at the start.
    eachValue(({ value, start, change }) =>
      w.set(value, w.plusProduct(start, "STAGE_TIMES[stage]", change))
    ),
    outputs,
    interpolate,
    isFree && [readout.readOut, w.eachOutput(w.set(fedBack, readout.y("j")))],
    slopes,
    eachValue(({ total, change }) => w.addProduct(total, "STAGE_WEIGHTS[stage]", change)),
  ];
  const integration = (isFree: boolean): Routine =>
    w.routine({
      name: isFree ? "integrate_free" : "integrate",
      doc: `Carries r over one interval, driven by ${isFree ? "its own output" : "the input"}.`,
      body: [
        w.when(`${seen} < 2`, w.eachInput(w.set(change, w.op(next, "-", last)))),
        w.variable("elapsed", 0),
        w.each(
          "_substep",
          "SUBSTEPS",
          eachValue((
            { value, start, total, change },
          ) => [w.set(start, value), w.set(total, 0), w.set(change, 0)]),
          w.each("stage", STAGES, stage(isFree)),
          eachValue(({ value, start, total }) => w.set(value, w.op(start, "+", total))),
          w.update("elapsed", "+", "STEP_SHARE"),
        ),
        outputs,
      ],
    });
  const [integrate, integrateFree] = [false, true].map((isFree) => w.call(integration(isFree)));
  const arrive = w.call(w.routine({
    name: "arrive",
    doc: "Makes the row that closed this interval open the next one.",
    body: [
      w.eachInput(w.set(change, w.op(next, "-", last)), w.set(last, next)),
      w.when(`${seen} < 2`, `${seen} += 1;`),
    ],
  }));
  return {
    arriving,
    drive: (store) => [store, w.when(`${seen} > 0`, integrate), arrive],
    runFree: ({ storeKnown, emit, feedBack }) => [
      storeKnown,
      storeKnown && w.when(`${seen} < 1`, w.eachInput(w.set(last, next))),
      integrateFree,
      emit,
      feedBack,
      arrive,
    ],
  };
}
