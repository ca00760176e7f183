/** The inside of a model, and the checks that every call on it starts with. */
import { finiteSeries, type Series, type SeriesLike } from "../../series/mod.ts";
import { checkKeys, CisternError, show } from "../../support/mod.ts";
import { standardize } from "../../transforms/mod.ts";
import type { StateLike } from "../call_types.ts";
import type { Rows, Timeline } from "../engine/runner.ts";
import type { Trainer } from "../options/extensions.ts";
import { PEER_NAMES } from "../options/peer_names.ts";
import { OPTION_SCHEMAS } from "../options/schemas.ts";
import type { Settings } from "../options/settings.ts";
import { type Extent, timelineOf, type TimeOptions } from "../running/timeline.ts";
import { isNamed } from "./create.ts";
import type { Body, Memory, ModelKind, TrainingReport } from "./parts.ts";

/** A model's contents. A call replaces `body` when it succeeds, and never alters one. */
export interface Core {
  kind: ModelKind;
  version: string;
  settings: Settings;
  body: Body | null;
  training: TrainingReport | null;
}

const TIME_NAMES = ["times", "dt"];
const TIME_HINTS = Object.fromEntries(
  TIME_NAMES.map((name) => [name, "Only a ContinuousESN takes it."]),
);

type Rule = [string, (value: unknown) => boolean];
const FLAG: Rule = ["true or false", (value) => typeof value === "boolean"];
/** The options of calls that no later step checks before work begins. */
const CALL_RULES: Record<string, Rule> = {
  saveStates: FLAG,
  saveInputs: FLAG,
  raw: FLAG,
  independent: FLAG,
  onProgress: ["a function", (value) => typeof value === "function"],
  signal: ["an AbortSignal", (value) => value instanceof AbortSignal],
  trainer: [
    "an object with a fit(features, targets) method",
    (value) => typeof (value as Trainer | null)?.fit === "function",
  ],
};

/** Refuses an option that `call` does not take. */
export function checkCall(
  { kind }: Core,
  call: string,
  options: unknown,
  names: string[],
): void {
  const known = kind === "ContinuousESN" ? [...names, ...TIME_NAMES] : names;
  // Calls may come one row at a time, so the hints are built only for a mistake.
  const plain = typeof options === "object" && options !== null && !Array.isArray(options);
  if (!plain || Object.keys(options).some((key) => !known.includes(key))) {
    checkKeys(call, options, known, callHints(kind, known));
  }
  for (const [name, value] of Object.entries(options as object)) {
    const [rule, holds] = CALL_RULES[name] ?? [];
    if (!holds || value === undefined || holds(value)) continue;
    throw new CisternError(`${name} must be ${rule}, got ${show(value)}`);
  }
}

function callHints(kind: ModelKind, known: string[]): Record<string, string> {
  const own = Object.keys(OPTION_SCHEMAS[kind].shape);
  const renamed = Object.entries(PEER_NAMES).filter(([, name]) => own.includes(name));
  return {
    ...PEER_NAMES,
    ...TIME_HINTS,
    ...Object.fromEntries(own.map((name) => [name, `Give it to new ${kind}().`])),
    ...Object.fromEntries(
      renamed.map(([peer, name]) => [peer, `Give "${name}" to new ${kind}().`]),
    ),
    pred_steps: known.includes("predSteps") ? "predSteps" : "steps",
  };
}

/** The body of a model that has a readout. */
export function trainedBody({ body }: Core, call: string): Body {
  if (body?.reservoirs[0].readout) return body;
  throw new CisternError(
    `${call} needs a trained model, and this one is not. Call await train() first.`,
  );
}

/** The body of a model whose outputs can be fed back. */
export function forecastingBody(core: Core, call: string): Body {
  const body = trainedBody(core, call);
  if (body.feedback) return body;
  throw new CisternError(
    `${call} feeds the output back as the input, but this model was trained on targets that do ` +
      "not continue its inputs. Use run(x), or train without targets.",
  );
}

/** `source` as finite rows of `columns`. Named columns in another order are put right. */
export function seriesOf(source: SeriesLike, columns: readonly string[], name = "x"): Series {
  const series = finiteSeries(source, name);
  if (series.dims !== columns.length && series.steps > 0) {
    const hint = series.dims === 1 && series.steps === columns.length
      ? ". A single row goes in a list: [row]."
      : "";
    throw new CisternError(
      `${name} must have ${columns.length} columns (${show(columns)}), got ${series.dims}${hint}`,
    );
  }
  const shuffled = columns.some((column, at) => column !== series.columns[at]) &&
    isNamed(series.columns) && new Set(columns).size === columns.length &&
    columns.every((column) => series.columns.includes(column));
  return shuffled ? series.select(columns) : series;
}

/** The timeline of the rows that follow `memory`; null in discrete time. */
export function timelineAfter(
  body: Body,
  memory: Memory,
  options: TimeOptions,
  extent: Extent,
): Timeline | null {
  return body.dt === null ? null : timelineOf(options, extent, memory.clock?.time ?? null, body.dt);
}

/** `series` ready to be fed to a model that stands at `memory`. */
export function rowsAfter(body: Body, memory: Memory, series: Series, options: TimeOptions): Rows {
  const count = series.steps;
  return {
    values: standardize(series.data, body.inputScaling),
    count,
    timeline: timelineAfter(body, memory, options, { count, least: count, most: count }),
  };
}

/** A checked copy of `state`, split among reservoirs of the given sizes. */
export function splitState(state: StateLike, nodes: number[], name = "state"): Float64Array[] {
  const listed = Array.isArray(state) && typeof state[0] === "object";
  const parts = (listed ? state : [state]).map((part) => finiteSeries(part, name).data);
  const lengths = parts.map((part) => part.length);
  const expected = listed ? nodes : [nodes.reduce((sum, count) => sum + count)];
  if (String(lengths) !== String(expected)) {
    throw new CisternError(
      `${name} must have ${expected.join(" + ")} values, one for each node, got ${
        lengths.join(" + ")
      }`,
    );
  }
  let at = 0;
  return nodes.map((count, index) =>
    listed ? parts[index].slice() : parts[0].slice(at, at += count)
  );
}

/** The size of each reservoir. */
export function nodeCounts({ reservoirs }: Body): number[] {
  return reservoirs.map(({ network }) => network.rows);
}
