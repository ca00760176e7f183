/** The chain of steps that a row takes on its way in, and an output on its way out. */
import type { BoundModel, ModelStructure } from "../../models/mod.ts";
import { offsets } from "../../support/mod.ts";
import { kindOfStep, type StepSettings } from "../../transforms/mod.ts";
import { indices, reals } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import { type Clocks, rowCounter } from "./clocks.ts";
import type { Elements, Scope } from "./scope.ts";
import { STEP_WRITERS, type StepCode, type StepSite } from "./steps.ts";

export interface Chain {
  /** The row at hand, in the data's units. The steps read its exogenous values. */
  row: Elements;
  /** Makes `row` the last one that was taken. */
  recall: Code;
  /** What the steps make of column c of `row`, which they remember. */
  forward: string;
  /** The same, with nothing remembered. */
  preview: string;
  /** `value` of the input column `column`, back in the data's units. */
  inverse(column: string, value: string): string;
  afterRow: Code;
}

/** The periods whose phase the steps need. */
export function periodsOfSteps({ transform }: ModelStructure): number[] {
  return transform?.steps.flatMap((step) => {
    if (step.name === "inputEffects") return step.nodes > 0 ? step.seasons : [];
    return step.name === "seasonal" || step.name === "smoothing" ? step.season : [];
  }) ?? [];
}

function stepRoutines(
  site: StepSite,
  step: StepSettings,
): StepCode & Record<"in" | "out", Routine> & { peek?: Routine } {
  const write = STEP_WRITERS[step.name] as (step: StepSettings, site: StepSite) => StepCode;
  const code = write(step, site);
  const routine = (way: "forward" | "inverse" | "preview", doc: string): Routine =>
    site.w.routine({
      name: `${site.name}_${way}`,
      doc,
      scalars: { k: "index", value: "real" },
      gives: "real",
      body: code[way],
    });
  return {
    ...code,
    in: routine("forward", `What the ${step.name} step makes of a column's next value.`),
    out: routine("inverse", "The next value of which it would make this one."),
    peek: code.preview ? routine("preview", "What it would make of a value.") : undefined,
  };
}

export function writeChain(
  w: Scope,
  { structure, state }: BoundModel,
  clocks: Clocks,
  position: string,
): Chain {
  const { steps, parameters, columns, exogenous } = structure.transform!;
  const width = structure.inputColumns.length;
  const ranks = structure.inputColumns.map((_, column) => columns.indexOf(column));
  w.declare(indices(
    "TRANSFORM_IDX",
    ranks.map((rank) => rank < 0 ? columns.length : rank),
    `Each column's place among the ${columns.length} that are transformed.`,
  ));
  if (exogenous.length) w.declare(indices("KNOWN_IDX", exogenous, "The other columns."));
  const row = w.array("row", width, "The row at hand.", "INPUT_DIM");
  const memory = w.memory(
    "memory",
    state.transform!.subarray(1),
    "The last row, then what the steps remember of each column.",
  );
  const [now] = state.transform!;
  const [seen, countRow] = rowCounter(w, "seen", now, "The rows since a reset.");
  const starts = offsets(
    steps.map((step) => kindOfStep(step).memory?.(step, exogenous.length) ?? 0),
  );
  const written = steps.map((step, at) =>
    stepRoutines({
      w,
      name: `step${at}`,
      table(what, values, doc) {
        const name = `step${at}_${what}`.toUpperCase();
        w.declare(reals(name, values, doc));
        return name;
      },
      parameters: parameters[at],
      spreads: columns.map((column) => structure.inputScaling.scale[column]),
      memory: (slot) => memory(`${width + starts[at]} + k * ${starts.at(-1)} + ${slot}`),
      known: (slot) => row(w.lookUp("KNOWN_IDX", slot)),
      knownCount: exogenous.length,
      clocks,
      seen: { counter: seen, now },
      position,
      positionNow: state.position ?? 0,
    }, step)
  );
  const through = (name: string, doc: string, body: Code[]): Routine =>
    w.routine({
      name,
      doc,
      scalars: { c: "index", given: "real" },
      gives: "real",
      body: [
        w.index("k", w.lookUp("TRANSFORM_IDX", "c")),
        w.when(`k >= ${columns.length}`, w.give("given")),
        w.variable("value", "given"),
        body,
        w.give("value"),
      ],
    });
  const pass = (routine: Routine): Code => w.set("value", w.apply(routine, "k", "value"));
  const peek = (step: typeof written[0]): Code =>
    step.isPure || step.peek ? pass(step.peek ?? step.in) : [
      w.update("value", "-", w.apply(step.out, "k", 0)),
      step.startsAtZero && w.when(`${seen} < 1`, w.update("value", "*", 0)),
    ];
  const [forward, preview, inverse] = [
    through("transform", "Takes a value in.", written.map((step) => pass(step.in))),
    through("preview", "The same, with nothing remembered.", written.map(peek)),
    through("invert", "The way back.", written.map((step) => pass(step.out)).reverse()),
  ];
  return {
    row,
    recall: w.eachInput(w.set(row("c"), memory("c"))),
    forward: w.apply(forward, "c", row("c")),
    preview: w.apply(preview, "c", row("c")),
    inverse: (column, value) => w.apply(inverse, column, value),
    afterRow: [
      w.eachInput(w.set(memory("c"), row("c"))),
      written.map((step) => step.afterRow),
      countRow,
    ],
  };
}
