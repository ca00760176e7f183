import type { CsrMatrix, DenseLike } from "../linalg/mod.ts";
import { PROBE, type Probe, type ProbeOptions } from "../measures/mod.ts";
import {
  finiteSeries,
  gappedSeries,
  type RowsWithNulls,
  Series,
  type SeriesLike,
  withWords,
} from "../series/mod.ts";
import {
  checkCount,
  checkObject,
  CisternError,
  counted,
  drawSeed,
  randomStream,
} from "../support/mod.ts";
import { adaptCore } from "./adapt.ts";
import {
  type AdaptOptions,
  checkCall,
  type CollectOptions,
  type ForecastOptions,
  type FreeRunOptions,
  type IntervalOptions,
  type KeepOptions,
  type LearnOptions,
  type Prediction,
  type PredictOptions,
  type SampleOptions,
  type Sequences,
  type SplitOptions,
  type TeacherOptions,
  type TrainOptions,
  type TrainResult,
} from "./calls.ts";
import type { Future, Stepper } from "./engine/runner.ts";
import { learnRows } from "./learning/learn.ts";
import {
  afterPendingCalls,
  coreFor,
  forecastingModel,
  internals,
  ModelView,
  withCore,
} from "./model_view.ts";
import type { Trainer } from "./options/extensions.ts";
import type { ModelOptions } from "./options/kinds.ts";
import { adviseOnPeerMethods, MODEL_ADVICE } from "./options/peers.ts";
import { mergeOptions } from "./options/settings.ts";
import { openProbe } from "./probe.ts";
import { drive, Recorder } from "./running/driving.ts";
import {
  type Cut,
  cutForPrediction,
  cutForTraining,
  follow,
  forecastOf,
  planForecast,
} from "./running/free_run.ts";
import {
  calibrationFor,
  checkLevels,
  type Intervals,
  intervalsAround,
} from "./running/intervals.ts";
import { hasNoInput, rowsForTargets, zeroRows } from "./running/no_input.ts";
import { withRecentErrors } from "./running/recent_errors.ts";
import { forecastAfterSpinup } from "./running/spinup.ts";
import { bindTo, forecastStart, readyFor, startingOn } from "./running/starts.ts";
import { increasingTimes, leadTimes, notNextRow, type TimeOptions } from "./running/timeline.ts";
import { sampleFuture, withPerturbedOutput } from "./sampling/sample.ts";
import { type SaveOptions, snapshots } from "./saving.ts";
import {
  type BoundModel,
  boundModel,
  closedLoopModel,
  type Core,
  inputRows,
  needsNoTraining,
  refuseCombination,
  trainedModel,
} from "./structure/core.ts";
import { exogenousColumns } from "./structure/create.ts";
import type { TrainingReport } from "./structure/parts.ts";
import { restingState, withInitialState } from "./structure/state.ts";
import { fitCollected, replaceInputMatrix, replaceReadout } from "./training/open_training.ts";
import { TRAIN_NAMES, trainCore } from "./training/train.ts";

const KEEP_NAMES = ["saveStates", "saveInputs"];
const SPLIT_NAMES = ["discardSteps", "trainSyncSteps", "trainSteps", "predSyncSteps", "predSteps"];

/** Flat sequences of equal length cannot be told from rows, nor can a transposed table. */
function sideways(rows: number, columns: number): string {
  return `x was read as only ${rows} rows of ${columns} columns. Rows are time steps: transpose ` +
    "it, or give a list of sequences as a list of Series.";
}

/**
 * What `ESN`, `NVAR` and the other model classes share. The state has seen every row that it was
 * given exactly once, and a call that fails leaves the model as it was. Asynchronous calls take
 * turns in the order in which they were made.
 */
export abstract class Model<Options extends ModelOptions = ModelOptions>
  extends ModelView<Options> {
  /** The states of the latest call with `saveStates`; after `train`, the features that it fitted. */
  savedStates: Series | null = null;
  /** The rows of the latest call with `saveInputs`, as one series for each sequence. */
  savedInputs: Series[] | null = null;

  get #core(): Core {
    return internals(this).core;
  }

  #log(level: "debug" | "info" | "warning", message: string): void {
    internals(this).logger.log(level, message);
  }

  #keep(options: KeepOptions, states: Series | null, inputs: (Series | null)[]): void {
    if (options.saveStates) this.savedStates = states;
    if (options.saveInputs) this.savedInputs = inputs.flatMap((each) => each?.slice() ?? []);
  }

  /**
   * Fits the readout to one sequence or a list of them, each from the zero state. The features
   * after row i are fitted to row i + 1, or to `targets[i]`, from i = `syncSteps` on. States are
   * streamed, so the cost is O(rows × features²) in time and O(features²) in memory. Afterwards the
   * state has seen the last row. A model with `targets` can run free only if each target continues
   * an input column, by its name or by its values one row on. With `feedback` the reservoir reads
   * the true target of the row before, and `x` is null if there is no input.
   */
  train(x: Sequences | null, options: TrainOptions = {}): Promise<TrainResult> {
    return internals(this).fitInTurn(() => this.#train(x, options));
  }

  async #train(x: Sequences | null, options: TrainOptions): Promise<TrainResult> {
    const core = this.#core;
    if (x === null) x = rowsForTargets(core.settings, options?.targets);
    const started = performance.now();
    this.#log("debug", `training a ${core.kind} with seed ${core.settings.seed}`);
    const [trained] = await trainCore(core, x, options, [core.settings.ridge], { resumable: true });
    if (trained instanceof Error) throw trained;
    Object.assign(core, trained.core);
    const report = { ...this.training!, states: null, targets: null, ...trained.tables };
    this.#keep(options, report.states, trained.inputs);
    const [{ steps, dims }] = trained.inputs;
    if (dims > 10 * steps) this.#log("warning", sideways(steps, dims));
    if (trained.warning) this.#log("warning", trained.warning);
    const elapsed = Math.round(performance.now() - started);
    this.#log(
      "info",
      `fitted ${report.rows} rows by ${report.solver} on ${report.backend} in ${elapsed} ms; ${report.reason}`,
    );
    return report;
  }

  /**
   * Reads the rows of `x` as `run` does, and updates the readout by recursive least squares as each
   * target becomes known. Row i of the result is the output after row i, from before its target was
   * learnt: without `targets`, the forecast of row i + 1. It goes on from a batch fit or starts
   * untrained, and without forgetting it gives what `train` would on all the rows so far. A row
   * costs O(features²), and `noise` is not added. With a `horizon`, a row is learnt once all its
   * targets have arrived. With `feedback` the reservoir reads the model's own output, which is
   * FORCE learning, and `x` is null if there is no input.
   *
   * ```ts
   * import { ESN, simulate } from "../mod.ts";
   *
   * const x = simulate("lorenz", { dt: 0.02, steps: 2_000 });
   * const esn = new ESN({ nodes: 100, seed: 1 });
   * await esn.train(x.slice(0, 1_000));
   * console.log(esn.learn(x.slice(1_000), { forgetting: 0.999 }));
   * ```
   */
  learn(x: SeriesLike | null, options: LearnOptions = {}): Series {
    const core = coreFor(this, "learn");
    checkCall(core, "learn", options, ["targets", "forgetting", "syncSteps"]);
    if (x === null) [x] = rowsForTargets(core.settings, options.targets);
    const learnt = learnRows(core, x, options, (message) => this.#log("warning", message));
    Object.assign(core, learnt.core);
    return learnt.outputs;
  }

  /**
   * Reads `x` with `plasticity` on, `epochs` times, and keeps the parameters, the links and the state
   * that result. Training leaves plasticity off, so adapt first and then train. One sequence goes on
   * from the current state, and each of a list starts from rest.
   *
   * ```ts
   * import { ESN, nodeTypes, simulate } from "../mod.ts";
   *
   * const x = simulate("lorenz", { dt: 0.02, steps: 2_000 });
   * const esn = new ESN({ ...nodeTypes.intrinsicPlasticity, nodes: 100, seed: 1 });
   * await esn.adapt(x, { epochs: 2 });
   * await esn.train(x);
   * ```
   */
  adapt(x: Sequences | null, options: AdaptOptions = {}): Promise<void> {
    return internals(this).fitInTurn(async () => {
      const core = this.#core;
      checkCall(core, "adapt", options, ["epochs", "syncSteps", "targets", "onProgress", "signal"]);
      if (x === null) x = rowsForTargets(core.settings, options.targets);
      Object.assign(core, await adaptCore(core, x, options));
      if (!core.training) return;
      this.#log("warning", "adapt has changed the reservoir under its readout, so train again.");
    });
  }

  /**
   * Drives the reservoirs through the rows of `source`. With `saveStates` it returns r after each.
   * A model with intervals, or with `missing: "fill"`, reads its own forecast in place of a NaN.
   */
  synchronize(
    source: SeriesLike | RowsWithNulls | null,
    options: KeepOptions & TimeOptions & TeacherOptions = {},
  ): Series | null {
    const core = coreFor(this, "synchronize");
    checkCall(core, "synchronize", options, [...KEEP_NAMES, "targets"]);
    const [x] = source === null
      ? rowsForTargets(core.settings, options.targets)
      : [source as SeriesLike];
    const ready = readyFor(core, x);
    const { model, series } = bindTo(ready, x, options, false);
    const { state, recorded } = drive(model, series, options, options.saveStates ? "states" : null);
    Object.assign(core, ready, { structure: model.structure, state });
    this.#keep(options, recorded, [series]);
    this.#log("debug", `synchronised with ${series.steps} rows`);
    return recorded;
  }

  /** Open loop: reads each row of `x` and gives one row of output for it. */
  run(x: SeriesLike, options: TimeOptions = {}): Series {
    const core = coreFor(this, "run");
    checkCall(core, "run", options, []);
    if (x === null && hasNoInput(core)) {
      throw new CisternError(
        "This model has no input. Use forecast(steps), or predict(null, { steps }).",
      );
    }
    const ready = readyFor(core, x), model = trainedModel(ready, "run");
    const series = inputRows(model, x);
    const { state, recorded } = drive(model, series, options, "outputs");
    Object.assign(core, ready, { state });
    return recorded!;
  }

  /**
   * Feeds rows 0 to `syncSteps` of `x`, then runs free: row 0 of the result is row `syncSteps + 1`
   * of `x`. With a null `x` it runs on from the current state. Afterwards the state has seen the
   * last predicted row. Throws a `DivergenceError` if the run leaves the data's range.
   */
  predict(x: SeriesLike | null = null, options: PredictOptions = {}): Prediction {
    checkCall(this.#core, "predict", options, ["syncSteps", "steps", "exogenous", ...KEEP_NAMES]);
    if (x === null && hasNoInput(this.#core)) return this.#generate(options);
    if (x !== null) Object.assign(this.#core, readyFor(this.#core, x));
    const model = forecastingModel(this, "predict");
    const series = x === null ? null : inputRows(model, x);
    const result = this.#predict(cutForPrediction(series, options), options);
    this.#keep(options, result.states ?? null, [series]);
    return result;
  }

  /** `predict` for a model with no input. */
  #generate(options: PredictOptions): Prediction {
    checkCall(this.#core, "predict without an input", options, ["steps"]);
    return { prediction: this.run(zeroRows(cutForPrediction(null, options).steps)), truth: null };
  }

  #predict({ lead, rest, steps }: Cut, options: PredictOptions): Prediction {
    const model = boundModel(this.#core, "predict");
    const plan = planForecast(model, lead, steps, options, rest?.steps);
    let recorder: Recorder | undefined;
    const record = (runner: Stepper): Partial<Future> => {
      const own = recorder = new Recorder(runner, "states", steps);
      return { afterRow: () => own.record() };
    };
    const { prediction, state } = follow(model, plan, options.saveStates ? record : undefined);
    const { errors } = lead && model.state.errors
      ? drive(model, lead, leadTimes(options, lead), null).state
      : model.state;
    this.#core.state = withRecentErrors(state, errors, steps);
    this.#log("info", `predicted ${steps} rows after ${lead?.steps ?? 0} given ones`);
    const truth = rest?.steps ? rest.slice(0, steps).select(model.structure.feedback!) : null;
    // Rows that were held back know their times better than any calendar.
    const timed = truth?.time && truth.steps === steps
      ? new Series(prediction.data, prediction.columns, truth.time)
      : prediction;
    return { prediction: timed, truth, ...recorder && { states: recorder.table } };
  }

  /** Runs free for `steps` rows, the first of which follows the last row seen. Changes nothing. */
  forecast(steps: number, options: ForecastOptions = {}): Series {
    checkCall(this.#core, "forecast", options, ["state", "lastInput", "exogenous"]);
    if (hasNoInput(this.#core)) {
      checkCall(this.#core, "forecast without an input", options, ["state"]);
      const start = forecastStart(trainedModel(coreFor(this, "forecast"), "forecast"), options);
      return drive(start, zeroRows(checkCount("steps", steps)), {}, "outputs").recorded!;
    }
    const model = forecastStart(forecastingModel(this, "forecast"), options);
    this.#warnOfOtherDates(model, options);
    return forecastOf(model, null, steps, options);
  }

  /** Exogenous rows are taken by position, so yesterday's file would pass for today's. */
  #warnOfOtherDates({ structure, state }: BoundModel, { exogenous }: FreeRunOptions): void {
    // In continuous time the caller may choose the times.
    if (structure.dt !== null || !state.calendar?.dated) return;
    if (!(exogenous instanceof Series) || !exogenous.time?.dated) return;
    const fault = notNextRow(state.calendar, exogenous);
    if (!fault) return;
    this.#log(
      "warning",
      `The future of the exogenous columns ${fault}. Its rows are used in order, whatever their ` +
        "dates, so give them from that row on.",
    );
  }

  /**
   * One plausible future, where `forecast` gives the middle of many. A chaotic model gives one
   * trajectory on its attractor. Any other gives its forecast plus errors that have the size of its
   * intervals, and that persist as its own response to a shock does. Changes nothing.
   *
   * ```ts
   * import { autoForecast, loadDataset } from "../mod.ts";
   *
   * const { model } = await autoForecast(await loadDataset("sunspots"), { steps: 11, seed: 1 });
   * console.log(model.sample(11, { seed: 1 }));
   * ```
   */
  sample(steps: number, options: SampleOptions = {}): Series {
    checkCall(this.#core, "sample", options, ["seed", "state", "lastInput", "exogenous"]);
    const { seed = drawSeed(), ...rest } = options, random = randomStream(seed, "sample");
    if (hasNoInput(this.#core)) {
      const { state } = forecastStart(trainedModel(coreFor(this, "sample"), "sample"), rest);
      return this.forecast(steps, { ...rest, state: withPerturbedOutput(state, random) });
    }
    const model = forecastStart(forecastingModel(this, "sample"), rest);
    this.#warnOfOtherDates(model, rest);
    const plan = planForecast(model, null, checkCount("steps", steps), rest);
    return sampleFuture(model, plan, random, (message) => this.#log("warning", message));
  }

  /**
   * The intervals around `forecast(steps)`, by level. The model must come from `autoForecast` or
   * `calibrate`, which measure its errors. Their width follows its errors on the latest rows that
   * it has read, and grows if those end in a gap. Changes nothing.
   */
  intervals(steps: number, options: IntervalOptions = {}): Intervals {
    checkCall(this.#core, "intervals", options, ["state", "lastInput", "exogenous", "levels"]);
    const { levels, ...rest } = options;
    return this.#intervals(() => {
      const prediction = this.forecast(steps, rest);
      return [prediction, forecastStart(boundModel(this.#core, "intervals"), rest)];
    }, levels);
  }

  /** The intervals around `forecastFrom(spinup, steps)`, whose width follows the errors on `spinup`. */
  intervalsFrom(
    spinup: SeriesLike,
    steps: number,
    options: FreeRunOptions & Pick<IntervalOptions, "levels"> = {},
  ): Intervals {
    checkCall(this.#core, "intervalsFrom", options, ["exogenous", "levels"]);
    const { levels, ...rest } = options;
    return this.#intervals(() => {
      const prediction = this.forecastFrom(spinup, steps, rest);
      const model = boundModel(this.#core, "intervalsFrom");
      if (!model.structure.calibration!.adaptation) return [prediction, model];
      const lead = inputRows(model, spinup, "spinup");
      return [prediction, {
        ...model,
        state: drive(startingOn(model, lead), lead, leadTimes(rest, lead), null).state,
      }];
    }, levels);
  }

  /** `forecast` gives the rows, and the model in the state that they start from. */
  #intervals(forecast: () => [Series, BoundModel], levels?: readonly number[]): Intervals {
    const { structure, settings } = this.#core;
    if (!needsNoTraining(settings)) forecastingModel(this, "intervals");
    const { spread } = calibrationFor("intervals", structure);
    const [prediction, start] = forecast(), { steps } = prediction;
    const measured = spread.length / prediction.dims;
    if (steps > measured) {
      this.#log(
        "warning",
        `This model was backtested over ${counted(measured, "step")}, so its intervals for ` +
          `${steps} are extrapolated beyond that.`,
      );
    }
    const asked = levels === undefined ? undefined : checkLevels(levels);
    return intervalsAround(prediction, start, asked);
  }

  /**
   * From the zero state, reads `spinup` and then runs free for `steps` rows. Changes nothing. It
   * warns if `spinup` is too short for the reservoir to forget that start.
   */
  forecastFrom(spinup: SeriesLike, steps: number, options: FreeRunOptions = {}): Series {
    checkCall(this.#core, "forecastFrom", options, ["exogenous"]);
    const current = closedLoopModel(
      readyFor(coreFor(this, "forecastFrom"), spinup),
      "forecastFrom",
    );
    const lead = inputRows(current, spinup, "spinup");
    if (lead.steps === 0) throw new CisternError("spinup must have at least 1 row, got 0");
    const start = startingOn(current, lead);
    return forecastAfterSpinup(start, lead, steps, options, (text) => this.#log("warning", text));
  }

  /**
   * Trains on the `trainSyncSteps + trainSteps` rows after `discardSteps`, feeds `predSyncSteps`
   * more, and predicts what follows. Exogenous columns are taken from `x`. If only the free run
   * fails, the model stays trained.
   */
  trainAndPredict(x: SeriesLike, options: SplitOptions): Promise<Prediction> {
    return internals(this).fitInTurn(async () => {
      checkCall(this.#core, "trainAndPredict", options, [...SPLIT_NAMES, ...TRAIN_NAMES]);
      const { exogenous: keys, missing } = this.#core.settings;
      const series = missing
        ? gappedSeries(withWords(x, keys, "x", "keep"), "x")
        : finiteSeries(withWords(x, keys), "x");
      const { from, to, syncSteps, ...cut } = cutForTraining(series, options);
      const times = options.times && increasingTimes(options.times);
      const passed = Object.fromEntries(
        Object.entries(options).filter(([name]) => !SPLIT_NAMES.includes(name)),
      );
      const trainTimes = times && { times: times.subarray(from, to) };
      await this.#train(series.slice(from, to), { ...passed, ...trainTimes, syncSteps });
      const exogenous = exogenousColumns(this.#core.structure!);
      return this.#predict(cut, {
        saveStates: options.saveStates,
        dt: options.dt,
        times: times?.subarray(to),
        exogenous: exogenous.length ? cut.rest!.select(exogenous) : undefined,
      });
    });
  }

  /** Returns every reservoir to the zero state. */
  reset(): void {
    const core = coreFor(this, "reset");
    if (core.structure) core.state = restingState(core.structure);
  }

  /**
   * The features after each row of `x`, from the zero state, with the reservoirs side by side.
   * The state is not changed. A model that has seen no data takes its scaling from `x`.
   */
  collectStates(x: SeriesLike | null, options: CollectOptions = {}): Series {
    const core = coreFor(this, "collectStates");
    checkCall(core, "collectStates", options, ["initialState", "syncSteps", "raw", "targets"]);
    if (x === null) [x] = rowsForTargets(core.settings, options.targets);
    if (needsNoTraining(core.settings)) refuseCombination(core, "collectStates");
    const { model, series } = bindTo(core, x, options, true);
    const start = startingOn(model, series);
    const { initialState, raw } = options;
    if (initialState) start.state = withInitialState(start.state, start.structure, initialState);
    const dropped = options.syncSteps;
    const { recorded } = drive(start, series, options, raw ? "states" : "features");
    Object.assign(core, model);
    return dropped ? recorded!.slice(dropped) : recorded!;
  }

  /**
   * Fits the readout so that each row of `states`, as `collectStates` gave them, maps to that row
   * of `targets`, in the data's units. Targets named as the inputs can be fed back in a forecast.
   * The default trainer is ridge with the model's λ, or with 1e-6 when that is `"auto"`.
   */
  trainReadout(
    states: SeriesLike,
    targets: SeriesLike,
    trainer?: Trainer,
  ): Promise<TrainingReport> {
    return internals(this).fitInTurn(async () => {
      const { structure, training } = await fitCollected(this.#core, states, targets, trainer);
      Object.assign(this.#core, { structure, training });
      return this.training!;
    });
  }

  /**
   * The reservoirs, for the capacities and ranks.
   * @internal
   */
  [PROBE](options: ProbeOptions): Probe {
    return openProbe(coreFor(this, options.call), options);
  }

  /** A new, untrained model of the same class, with these options changed. The seed is kept. */
  withOptions(changes: Options): this {
    const { settings } = this.#core;
    checkObject("withOptions", changes);
    return new (this.constructor as new (options: unknown) => this)(
      mergeOptions(settings, changes),
    );
  }

  #holding(core: Core): this {
    return withCore(this.constructor as new (options: object) => this, core);
  }

  /** An independent copy, with the same readout and state. */
  clone(): this {
    return this.#holding(coreFor(this, "clone"));
  }

  /** A copy with another W_out, in standardised units: one for all reservoirs, or one for each. */
  withReadout(readout: DenseLike | readonly DenseLike[]): this {
    return this.#holding(replaceReadout(this.#core, readout));
  }

  /** A copy with another W_in: one for all reservoirs, or one for each. It keeps the readout. */
  withInputMatrix(matrix: CsrMatrix | DenseLike | readonly (CsrMatrix | DenseLike)[]): this {
    return this.#holding(replaceInputMatrix(this.#core, matrix));
  }

  /**
   * Writes a snapshot, atomically. `load` reads it. It has no `savedStates`, `savedInputs` or
   * loggers.
   */
  save(path: string | URL, options?: SaveOptions): Promise<void> {
    return afterPendingCalls(this, async () => {
      await snapshots().saveParts(this.toParts({ learning: options?.learning }), path, options);
      this.#log("info", `saved to ${path}`);
    });
  }

  /** A snapshot as bytes. `fromBytes` reads it. */
  toBytes(options?: SaveOptions): Promise<Uint8Array> {
    return afterPendingCalls(this, async () => {
      const parts = this.toParts({ learning: options?.learning });
      return await snapshots().partsToBytes(parts, options);
    });
  }
}

adviseOnPeerMethods(ModelView, MODEL_ADVICE);
