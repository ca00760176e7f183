/** What is measured: a model, which is driven by random inputs, or a table from a laboratory. */
import { dot } from "../linalg/mod.ts";
import { mean } from "../numerics/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../series/mod.ts";
import {
  CisternError,
  formatNumber,
  type Pacer,
  randomStream,
  show,
  warn,
} from "../support/mod.ts";
import { positive, PROGRESS_RULES, type Rules, whole } from "../support/options.ts";

/** A reservoir's input and states, as measured. Row t of `states` has seen row t of `input`. */
export interface Recording {
  /** What drove the reservoir. */
  input: SeriesLike;
  /** A column for each measured node, in any units. */
  states: SeriesLike;
}

/** The key of the method by which a model lends its reservoirs to a measure. */
export const PROBE: unique symbol = Symbol("probe");

/** Any of Cistern's models. */
export interface Measurable {
  /** @internal */
  [PROBE](options: ProbeOptions): Probe;
}

/** @internal */
export interface ProbeOptions {
  /** The measure's name, for errors. */
  call: string;
  dt?: number;
  /** In place of the model's own. */
  precision?: "f64";
}

/**
 * A model's reservoirs, at rest and without their readouts.
 * @internal
 */
export interface Probe extends Disposable {
  /** For each feature, the λ that the user set, or 0. */
  ridges: Float64Array;
  /** Reads `input`, which lies on ±1, and gives the features after row `first` and each `stride`-th on. */
  features(input: Float64Array, first: number, stride: number, pacer: Pacer): Promise<Series>;
}

/** What every measure of a reservoir takes. */
export interface MeasureOptions {
  /** The rows to measure on. Default: all of a recording, and at least 20 for each of a model's features. */
  steps?: number;
  /** The rows before the measured ones, in which the reservoir forgets how it started. */
  syncSteps?: number;
  /** Chooses a model's random input, and the shuffles that show what chance gives. Default 0. */
  seed?: number;
  /** For a `ContinuousESN`, the time between rows. Default: that of its training rows. */
  dt?: number;
  /** Stops the call. */
  signal?: AbortSignal;
}

export const MEASURE_RULES: Rules<MeasureOptions> = {
  steps: whole(10),
  syncSteps: whole(0),
  seed: whole(0),
  dt: positive,
  signal: PROGRESS_RULES.signal,
};

/** The rows that a measure works on. */
export interface Sample {
  /** A recording's input columns, or a model's one. They begin `syncSteps` rows before the states. */
  input: Series;
  states: Series;
  syncSteps: number;
  /** For each column of the states, the λ that the user set, or 0. */
  ridges: Float64Array;
}

/** What a measure needs of its sample. */
export interface Needs extends Omit<ProbeOptions, "dt"> {
  /** How far the measure looks back. */
  delays: number;
  /** A model's rows by default, unless it has many features. */
  steps: number;
}

const WARM_UP_ROWS = 100;
const ROWS_PER_FEATURE = 20;
const MIN_ROWS = 10;

export function isMeasurable(source: unknown): source is Measurable {
  return typeof (source as Measurable)?.[PROBE] === "function";
}

export function isRecording(source: unknown): source is Recording {
  return typeof source === "object" && source !== null && "input" in source && "states" in source;
}

/** The two tables of a recording, checked. */
export function readRecording(call: string, source: unknown): { input: Series; states: Series } {
  if (!isRecording(source)) {
    throw new CisternError(`${call} takes { input, states } first, got ${show(source)}`);
  }
  const input = finiteSeries(source.input, "input");
  const states = finiteSeries(source.states, "states");
  if (input.steps === states.steps) return { input, states };
  throw new CisternError(
    `input and states must have the same rows, got ${input.steps} and ${states.steps}`,
  );
}

/** The rows that a recording drops unless it is told: 100, or a tenth of a short one. */
export function recordedWarmUp(rows: number): number {
  return Math.min(WARM_UP_ROWS, Math.floor(rows / 10));
}

/** The rows of a recording, or those that a model gives for inputs that are uniform on ±1. */
export async function takeSample(
  source: unknown,
  needs: Needs,
  options: MeasureOptions,
  pacer: Pacer,
): Promise<Sample> {
  const { call, delays } = needs;
  if (options.syncSteps! < delays) {
    throw new CisternError(
      `syncSteps must be at least delays, ${delays}, got ${options.syncSteps}`,
    );
  }
  if (isRecording(source)) return recordedSample(source, needs, options);
  if (!isMeasurable(source)) {
    throw new CisternError(
      `${call} takes a model first, or { input, states }, got ${show(source)}`,
    );
  }
  using probe = source[PROBE]({ ...needs, dt: options.dt });
  const { ridges } = probe;
  const { syncSteps = delays + WARM_UP_ROWS, seed = 0 } = options;
  const { steps = Math.max(needs.steps, ROWS_PER_FEATURE * ridges.length) } = options;
  // Drawn from the last row back, so that more delays are measured on the same rows.
  const values = uniformInput(syncSteps + steps, seed, "measured input").reverse();
  const states = await probe.features(values, syncSteps, 1, pacer);
  return { input: new Series(values, 1), states, syncSteps, ridges };
}

export function uniformInput(rows: number, seed: number, purpose: string): Float64Array {
  const random = randomStream(seed, purpose);
  return new Float64Array(rows).map(() => random.symmetric(1));
}

function recordedSample(
  source: Recording,
  { call, delays }: Needs,
  options: MeasureOptions,
): Sample {
  if (options.dt !== undefined) {
    throw new CisternError(`dt is for a ContinuousESN, and ${call} was given a recording`);
  }
  const { input, states } = readRecording(call, source);
  const { syncSteps = Math.max(delays, recordedWarmUp(input.steps)), steps } = options;
  const needed = syncSteps + (steps ?? MIN_ROWS);
  if (input.steps < needed) {
    throw new CisternError(
      `${call} needs at least ${needed} rows, of which the first ${syncSteps} only serve the ` +
        `delays and the warm-up, got ${input.steps}`,
    );
  }
  const [end, { dims, data, columns }] = [steps ? needed : input.steps, states];
  const read = input.slice(0, end);
  warnOfDependence(call, read, Math.max(delays, 10));
  return {
    input: read,
    states: new Series(data.subarray(syncSteps * dims, end * dims), columns),
    syncSteps,
    ridges: new Float64Array(dims),
  };
}

/** Chance passes this many standard errors at one lag in 150,000. */
const MAX_CORRELATION_ERRORS = 4.5;

/** Looks for correlation in the input, and in its distance from the mean, over so many `lags`. */
function warnOfDependence(call: string, input: Series, lags: number): void {
  const centred = (values: Float64Array): Float64Array => {
    const level = mean(values);
    return values.map((value) => value - level);
  };
  let strongest = { correlation: 0, lag: 0, what: "" };
  for (let column = 0; column < input.dims; column++) {
    const values = centred(input.column(column));
    const floor = Number.EPSILON * dot(values, values);
    const aspects = { value: values, size: centred(values.map(Math.abs)) };
    for (const [what, series] of Object.entries(aspects)) {
      const square = dot(series, series);
      for (let lag = 1; lag <= lags && square > floor; lag++) {
        const correlation = dot(series.subarray(lag), series) / square;
        if (Math.abs(correlation) > Math.abs(strongest.correlation)) {
          strongest = { correlation, lag, what };
        }
      }
    }
  }
  const { correlation, lag, what } = strongest;
  if (Math.abs(correlation) <= MAX_CORRELATION_ERRORS / Math.sqrt(input.steps)) return;
  warn(
    `The input is not independent from row to row: its ${what} has a correlation of ` +
      `${formatNumber(correlation, 2)} at lag ${lag}. ${call} then measures the input as well as ` +
      "the reservoir. If each input was held for several rows, keep one row of each.",
  );
}
