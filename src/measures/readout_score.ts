/** Fits a readout to a recording's early rows, and scores it on the later ones. */
import { mean } from "../numerics/mod.ts";
import { columnMoments, finiteSeries, Series, type SeriesLike } from "../series/mod.ts";
import { CisternError, counted, warn, withDisplay } from "../support/mod.ts";
import { checkOptions, orAuto, type Rules, whole } from "../support/options.ts";
import { nrmse } from "./forecast_error.ts";
import { qrFit } from "./projection.ts";
import { readRecording, recordedWarmUp, type Recording } from "./source.ts";

/** Options of {@link scoreReadout}. */
export interface ReadoutScoreOptions {
  /** The first rows, which are dropped. Default 100, or a tenth of a short recording. */
  syncSteps?: number;
  /**
   * The rows that are fitted, after `syncSteps`. All later ones are scored. Default: three
   * quarters.
   */
  trainSteps?: number;
  /** λ, for standardised states. The default, `"auto"`, chooses one for each target on training rows. */
  ridge?: number | "auto";
  /** The longest delay of the input that the baseline sees. Default 20, or `syncSteps` if less. */
  delays?: number;
}

/** How one target was fitted, and how it did on the test rows. */
export interface TargetScore {
  /** The target's column. */
  name: string;
  /** The RMS error over the target's standard deviation. */
  nrmse: number;
  /** 1 − `nrmse`². */
  r2: number;
  /** The `nrmse` of the same fit to the delayed inputs, with no reservoir. */
  baseline: number;
  /** The λ that was used. */
  ridge: number;
  /** The weight of each column of the states, in their own units. */
  weights: number[];
  /** The constant. */
  intercept: number;
}

/** A readout of measured states, and its errors on later rows. `plotReadout` draws it. */
export interface ReadoutScore {
  /** The RMS of the targets' `nrmse`. */
  nrmse: number;
  /** The RMS of the targets' `baseline`, which is their error with no reservoir. */
  baseline: number;
  /** Each target by itself. */
  byTarget: TargetScore[];
  /** The readout's output on the test rows. */
  prediction: Series;
  /** The targets on those rows. */
  truth: Series;
  /** The readout's output for any rows of states. */
  run(states: SeriesLike): Series;
}

type Readout = Pick<TargetScore, "ridge" | "weights" | "intercept">;

const RULES: Rules<ReadoutScoreOptions> = {
  syncSteps: whole(0),
  trainSteps: whole(5),
  ridge: orAuto("a finite number of at least 0", (number) => number.min(0)),
  delays: whole(0),
};

/** The λ that are tried, for each training row, largest first. */
const RIDGES = Array.from({ length: 19 }, (_, at) => 10 ** (2 - at));
/** The share of the training rows, at their end, that chooses among them. */
const HELD_OUT = 0.2;

/**
 * Fits a linear readout from measured states to `targets`, which has a row for each of theirs, and
 * scores it on the rows that follow. The scaling and λ come from the training rows alone. The same
 * fit to the last inputs, in place of the states, shows what the reservoir adds.
 *
 * ```ts
 * import { ESN, scoreReadout, simulate } from "../mod.ts";
 *
 * const task = simulate("narma", { steps: 2_000 });
 * const input = task.select(["input"]);
 * const states = new ESN({ nodes: 50, seed: 1 }).collectStates(input, { raw: true });
 * console.log(scoreReadout({ input, states }, task.select(["target"])));
 * ```
 */
export function scoreReadout(
  recording: Recording,
  targets: SeriesLike,
  options: ReadoutScoreOptions = {},
): ReadoutScore {
  checkOptions("scoreReadout", options, RULES);
  const { input, states } = readRecording("scoreReadout", recording);
  const wanted = finiteSeries(targets, "targets"), { steps, dims, columns } = states;
  if (wanted.steps !== steps) {
    throw new CisternError(
      `targets must have a row for each row of the states: expected ${steps}, got ${wanted.steps}`,
    );
  }
  const { syncSteps = recordedWarmUp(steps), ridge = "auto" } = options;
  const { trainSteps = Math.max(5, Math.floor(0.75 * (steps - syncSteps))) } = options;
  const split = syncSteps + trainSteps;
  if (steps < split + 2) {
    throw new CisternError(
      `syncSteps ${syncSteps} and trainSteps ${trainSteps} need at least ${split + 2} rows, to ` +
        `leave some to score on, got ${steps}`,
    );
  }
  if (trainSteps <= dims) {
    warn(
      `scoreReadout has too few rows: ${trainSteps} cannot fix the weights of ` +
        `${counted(dims, "state")}, so the score understates the reservoir.`,
    );
  }
  const [early, truth] = [wanted.slice(syncSteps, split), wanted.slice(split)];
  const fitAndScore = (features: Series, ridge: number | "auto") => {
    const readouts = fitReadouts(features.slice(syncSteps, split), early, ridge);
    const { data } = applyReadouts(readouts, features.slice(split));
    const prediction = new Series(data, truth.columns, truth.time);
    const errors = readouts.map((_, at) => nrmse(prediction.column(at), truth.column(at)));
    return { readouts, prediction, errors, overall: nrmse(prediction, truth) };
  };
  const own = fitAndScore(states, ridge);
  const { delays = Math.min(20, syncSteps) } = options;
  const baseline = fitAndScore(delayedInputs(input, delays), "auto");
  const byTarget = own.errors.map((nrmse, at) => ({
    name: truth.columns[at],
    nrmse,
    r2: 1 - nrmse ** 2,
    baseline: baseline.errors[at],
    ...own.readouts[at],
  }));
  const run = (source: SeriesLike): Series => {
    const rows = finiteSeries(source, "states");
    if (rows.dims !== dims) {
      throw new CisternError(`states must have ${dims} columns, got ${rows.dims}`);
    }
    const named = new Set(columns).size === dims &&
      columns.every((name) => rows.columns.includes(name));
    const { data } = applyReadouts(own.readouts, named ? rows.select(columns) : rows);
    return new Series(data, truth.columns, rows.time);
  };
  const { overall, prediction } = own;
  const score = { nrmse: overall, baseline: baseline.overall, byTarget, prediction, truth, run };
  const course = `fitted on ${trainSteps} rows and scored on the next ${truth.steps}`;
  return withDisplay(score, () => ({
    title: `Readout of ${counted(dims, "state")}, ${course}`,
    header: ["target", "NRMSE", "r²", "baseline NRMSE", "ridge"],
    rows: byTarget.map(({ name, nrmse, r2, baseline, ridge }) => [
      name,
      ...[nrmse, r2, baseline, ridge].map((value) => Number(value.toPrecision(3))),
    ]),
    note: `The baseline is the same fit to the input at delays 0 to ${delays}, with no reservoir.`,
  }));
}

/** Each row with the `delays` rows before it. The first row stands in for those before the start. */
function delayedInputs({ data, dims, steps }: Series, delays: number): Series {
  const width = dims * (delays + 1);
  const values = new Float64Array(steps * width).map((_, at) => {
    const row = Math.floor(at / width) - Math.floor(at % width / dims);
    return data[Math.max(0, row) * dims + at % dims];
  });
  return new Series(values, width);
}

function applyReadouts(readouts: Readout[], { data, dims, steps }: Series): Series {
  const outputs = new Float64Array(steps * readouts.length);
  for (let row = 0, at = 0; row < steps; row++) {
    for (const { weights, intercept } of readouts) {
      let sum = intercept;
      for (let column = 0; column < dims; column++) {
        sum += weights[column] * data[row * dims + column];
      }
      outputs[at++] = sum;
    }
  }
  return new Series(outputs, readouts.length);
}

/** A readout for each target, with the λ that does best for it on the last training rows. */
function fitReadouts(features: Series, targets: Series, ridge: number | "auto"): Readout[] {
  if (ridge !== "auto") return ridgePath(features, targets, [ridge])[0];
  const ridges = RIDGES.map((each) => each * features.steps);
  const split = Math.floor((1 - HELD_OUT) * features.steps), later = features.slice(split);
  const trials = ridgePath(features.slice(0, split), targets.slice(0, split), ridges)
    .map((readouts) => applyReadouts(readouts, later));
  const path = ridgePath(features, targets, ridges);
  return targets.columns.map((_, target) => {
    const truth = targets.column(target).subarray(split);
    const errors = trials.map((outputs) =>
      mean(outputs.column(target).map((value, row) => (value - truth[row]) ** 2))
    );
    return path[errors.indexOf(Math.min(...errors))][target];
  });
}

/** For each λ, each target's ridge fit to the standardised features, with a free constant. */
function ridgePath(features: Series, targets: Series, ridges: number[]): Readout[][] {
  const { mean: centre, deviation } = columnMoments([features]);
  const { mean: levels } = columnMoments([targets]);
  const scale = deviation.map((spread) => spread && 1 / spread);
  const [{ dims, steps }, outputs] = [features, targets.dims];
  using fit = qrFit(features, outputs);
  for (const { block, first, rows } of fit.blocks(steps)) {
    for (let row = first; row < first + rows; row++) {
      let at = (row - first) * fit.stride;
      for (let k = 0; k < dims; k++) {
        block[at++] = (features.data[row * dims + k] - centre[k]) * scale[k];
      }
      for (let k = 0; k < outputs; k++) block[at++] = targets.data[row * outputs + k] - levels[k];
    }
  }
  return fit.solve(ridges).map((solved, trial) => {
    if (!solved) {
      throw new CisternError("The readout cannot be fitted, because its weights overflow");
    }
    return Array.from(levels, (level, target) => {
      const weights = Array.from(scale, (factor, k) => factor * solved[target * dims + k]);
      const intercept = weights.reduce((rest, weight, k) => rest - weight * centre[k], level);
      return { ridge: ridges[trial], weights, intercept };
    });
  });
}
