/** Whether a driven reservoir forgets where it started. */
import { Arena } from "../backends/mod.ts";
import { dot } from "../linalg/mod.ts";
import { mean } from "../numerics/mod.ts";
import { columnMoments, Series, type SeriesLike } from "../series/mod.ts";
import {
  CisternError,
  concatenate,
  formatNumber,
  interruptible,
  Pacer,
  randomStream,
  show,
  warn,
} from "../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  PROGRESS_RULES,
  type Rules,
  whole,
} from "../support/options.ts";
import type { TeacherOptions } from "./calls.ts";
import { Model } from "./model.ts";
import { afterPendingCalls, internals } from "./model_view.ts";
import { defaultSyncSteps } from "./options/settings.ts";
import { ROWS_PER_TURN, withFixedSteps } from "./probe.ts";
import { finiteState, teacherRows } from "./running/driving.ts";
import { ModelRunner } from "./running/model_runner.ts";
import { bindTo, startingOn } from "./running/starts.ts";
import { medianGap, rowsAfter, type TimeOptions } from "./running/timeline.ts";
import { checkSyncSteps, type Core, memberCores, seriesOf } from "./structure/core.ts";
import { memberInputs } from "./structure/combine.ts";
import type { ModelState } from "./structure/state.ts";

/** Options of {@link conditionalLyapunov}. */
export interface ConditionalLyapunovOptions extends TimeOptions, TeacherOptions {
  /** The first rows, in which the state and the direction settle. Default 200, or a tenth of `x`. */
  syncSteps?: number;
  /** Chooses the first direction. Default 0. */
  seed?: number;
  /** Stops the call. */
  signal?: AbortSignal;
}

export const CONDITIONAL_RULES: Rules<ConditionalLyapunovOptions> = {
  syncSteps: whole(0),
  seed: whole(0),
  signal: PROGRESS_RULES.signal,
  times: checkedOnUse,
  dt: checkedOnUse,
  targets: checkedOnUse,
};

/** How far apart the two states are kept, for the size of the state. */
const DISTANCE = 1e-8;
/** The growth that stands for a difference that has vanished. */
const MIN_GROWTH = Number.EPSILON;
const MIN_ROWS = 100;
const BATCHES = 10;

/**
 * The largest Lyapunov exponent of a reservoir that is driven by `x`, per row, by Benettin's method.
 * Below 0 the reservoir forgets its initial state, which is the echo state property for this input.
 * A barely driven network with no bias or leak gives the logarithm of its spectral radius.
 *
 * The model starts from rest, in f64, and is left unchanged. One that has seen no data takes its
 * scaling from `x`. With `feedback` the loop is closed, unless `targets` stand in for the output.
 */
export async function conditionalLyapunov(
  model: Model,
  x: SeriesLike,
  options: ConditionalLyapunovOptions = {},
): Promise<number> {
  return mean(await conditionalGrowth(model, x, options));
}

/** The logarithm of the growth at each row after `syncSteps`, whose mean is that exponent. */
export async function conditionalGrowth(
  model: Model,
  x: SeriesLike,
  options: ConditionalLyapunovOptions,
): Promise<Float64Array> {
  checkOptions("conditionalLyapunov", options, CONDITIONAL_RULES);
  if (!(model instanceof Model)) {
    throw new CisternError(`conditionalLyapunov takes a model first, got ${show(model)}`);
  }
  const core = await afterPendingCalls(model, () => Promise.resolve({ ...internals(model).core }));
  using stop = interruptible(options.signal);
  const growths: Float64Array[] = [];
  for (const [single, rows] of drivenModels(core, x)) {
    growths.push(await logGrowth(single, rows, options, new Pacer(stop.signal)));
  }
  if (growths.length === 0) {
    throw new CisternError(`conditionalLyapunov needs a reservoir, and this ${core.kind} has none`);
  }
  const largest = growths.reduce((a, b) => mean(b) > mean(a) ? b : a);
  warnOfLimits(largest);
  return largest;
}

/** Each model that has nodes, with its own columns of `x`. */
function drivenModels(core: Core, x: SeriesLike): [Core, SeriesLike][] {
  const { settings, structure } = core;
  if (!settings.models) return settings.nodes > 0 ? [[core, x]] : [];
  const rows = structure ? seriesOf(x, structure.inputColumns) : Series.from(x, "x");
  const reads = memberInputs(settings, rows.columns);
  return memberCores(core).flatMap((member, at) => drivenModels(member, rows.select(reads[at])));
}

/** The parts of a state that can differ between two reservoirs that read the same rows. */
function freeParts({ reservoirs, output }: ModelState): Float64Array[] {
  return output ? [...reservoirs, output] : reservoirs;
}

async function logGrowth(
  core: Core,
  x: SeriesLike,
  options: ConditionalLyapunovOptions,
  pacer: Pacer,
): Promise<Float64Array> {
  const { model, series } = bindTo(core, x, options, true);
  const { syncSteps = defaultSyncSteps(series.steps), seed = 0 } = options;
  checkSyncSteps(syncSteps, series.steps);
  const start = startingOn(model, series);
  const [rows, teacher] = [rowsAfter(start, series, options), teacherRows(start, series, options)];
  const interval = rows.timeline ? medianGap([rows.timeline]) : undefined;
  const settings = { ...withFixedSteps(start, interval), precision: "f64" as const };
  using arena = new Arena();
  const runner = new ModelRunner(arena, { ...start, settings });
  const step = (from: ModelState, row: number): ModelState => {
    runner.load(from);
    runner.feed(rows, row);
    if (teacher) runner.useOutput(teacher, row);
    return finiteState(runner);
  };
  const random = randomStream(seed, "lyapunov");
  let { state } = start;
  let direction = concatenate(freeParts(state)).map(random.normal);
  const logs = new Float64Array(rows.count);
  for (let row = 0; row < rows.count; row++) {
    // The size is that of r alone: the count of steps that `randn()` follows is no distance.
    const size = Math.max(1, ...runner.reservoirs.map(({ state: r }) => Math.sqrt(dot(r, r))));
    const distance = DISTANCE * size;
    const neighbour = step(
      moved(state, direction, distance / Math.sqrt(dot(direction, direction))),
      row,
    );
    state = step(state, row);
    const reached = concatenate(freeParts(state));
    direction = concatenate(freeParts(neighbour)).map((value, at) => value - reached[at]);
    const growth = Math.sqrt(dot(direction, direction)) / distance;
    if (growth <= MIN_GROWTH) direction = direction.map(random.normal);
    logs[row] = Math.log(Math.max(growth, MIN_GROWTH));
    if (row % ROWS_PER_TURN === 0) await pacer.breathe();
  }
  return logs.subarray(syncSteps);
}

/** `state` plus `factor` times `direction`. */
function moved(state: ModelState, direction: Float64Array, factor: number): ModelState {
  let at = 0;
  const move = (part: Float64Array): Float64Array =>
    part.map((value) => value + factor * direction[at++]);
  const reservoirs = state.reservoirs.map(move);
  return { ...state, reservoirs, ...state.output && { output: move(state.output) } };
}

function warnOfLimits(logs: Float64Array): void {
  const exponent = mean(logs), size = Math.floor(logs.length / BATCHES);
  if (logs.includes(Math.log(MIN_GROWTH))) {
    return warn(
      "The difference between two states vanished altogether, so conditionalLyapunov gives only " +
        "an upper bound: the reservoir forgets at least that fast.",
    );
  }
  const means = Array.from(
    { length: BATCHES },
    (_, at) => mean(logs.subarray(at * size, (at + 1) * size)),
  );
  const error = columnMoments([Series.from(means)]).deviation[0] / Math.sqrt(BATCHES - 1);
  if (logs.length >= MIN_ROWS && error <= Math.max(0.01, 0.05 * Math.abs(exponent))) return;
  warn(
    `conditionalLyapunov has too few rows: the mean over ${logs.length} has not settled` +
      `${size ? `, and its standard error is ${formatNumber(error, 2)}` : ""}. Give a longer x.`,
  );
}
