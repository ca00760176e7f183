import type { CsrMatrix, DenseLike } from "../linalg/mod.ts";
import { finiteSeries, type Series, type SeriesLike } from "../series/mod.ts";
import type { SaveOptions } from "../snapshot/mod.ts";
import { checkCount, checkKeys, CisternError } from "../support/mod.ts";
import type {
  CollectOptions,
  ForecastOptions,
  FreeRunOptions,
  KeepOptions,
  Prediction,
  PredictOptions,
  Sequences,
  SplitOptions,
  TrainOptions,
  TrainResult,
} from "./call_types.ts";
import { insideOf, ModelView } from "./model_view.ts";
import type { Trainer } from "./options/extensions.ts";
import { mergeOptions } from "./options/settings.ts";
import type { ModelOptions } from "./options/types.ts";
import { drive, Recorder } from "./running/driving.ts";
import { follow, planForecast } from "./running/free_run.ts";
import { type Cut, cutForPrediction, cutForTraining } from "./running/split.ts";
import { bodyFor, forecastMemory } from "./running/starts.ts";
import { increasingTimes, type TimeOptions } from "./running/timeline.ts";
import {
  checkCall,
  type Core,
  forecastingBody,
  nodeCounts,
  rowsAfter,
  seriesOf,
  splitState,
  trainedBody,
} from "./structure/core.ts";
import { exogenousColumns, restingMemory } from "./structure/create.ts";
import type { TrainingReport } from "./structure/parts.ts";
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
 * A list of reservoirs, each with its own readout. The state has seen every row that it was given
 * exactly once, and a call that fails leaves the model as it was.
 */
export abstract class Model<Options extends ModelOptions = ModelOptions>
  extends ModelView<Options> {
  /** The states of the latest call with `saveStates`; after `train`, the features that it fitted. */
  savedStates: Series | null = null;
  /** The rows of the latest call with `saveInputs`, as one series for each sequence. */
  savedInputs: Series[] | null = null;

  get #core(): Core {
    return insideOf(this).core;
  }

  #log(level: "debug" | "info" | "warning", message: string): void {
    insideOf(this).logger.log(level, message);
  }

  #keep(options: KeepOptions, states: Series | null, inputs: (Series | null)[]): void {
    if (options.saveStates) this.savedStates = states;
    if (options.saveInputs) this.savedInputs = inputs.flatMap((each) => each?.slice() ?? []);
  }

  /**
   * Fits the readout to one sequence or a list of them, each from the zero state. The features
   * after row i are fitted to row i + 1, or to `targets[i]`, from i = `syncSteps` on. States are
   * streamed, so the cost is O(rows × features²) in time and O(features²) in memory.
   * Afterwards the state has seen the last row.
   */
  async train(x: Sequences, options: TrainOptions = {}): Promise<TrainResult> {
    const core = this.#core;
    const started = performance.now();
    this.#log("debug", `training a ${core.kind} with seed ${core.settings.seed}`);
    const [trained] = await trainCore(core, x, options, [core.settings.ridge]);
    if (trained instanceof Error) throw trained;
    const { states, targets: _, ...report } = trained.result;
    Object.assign(core, { body: trained.body, training: structuredClone(report) });
    this.#keep(options, states, trained.inputs);
    const [{ steps, dims }] = trained.inputs;
    if (dims > 10 * steps) this.#log("warning", sideways(steps, dims));
    const elapsed = Math.round(performance.now() - started);
    this.#log(
      "info",
      `fitted ${report.rows} rows by ${report.solver} on ${report.backend} in ${elapsed} ms; ${report.reason}`,
    );
    return trained.result;
  }

  /** Drives the reservoirs through `x`. With `saveStates` it returns r after each row. */
  synchronize(x: SeriesLike, options: KeepOptions & TimeOptions = {}): Series | null {
    const core = this.#core;
    checkCall(core, "synchronize", options, KEEP_NAMES);
    const { body, series } = bodyFor(core, x, options, false);
    const rows = rowsAfter(body, body.memory, series, options);
    const { memory, recorded } = drive(
      body,
      core.settings,
      rows,
      options.saveStates ? "states" : null,
    );
    core.body = { ...body, memory };
    this.#keep(options, recorded, [series]);
    this.#log("debug", `synchronised with ${series.steps} rows`);
    return recorded;
  }

  /** Open loop: reads each row of `x` and gives one row of output for it. */
  run(x: SeriesLike, options: TimeOptions = {}): Series {
    const core = this.#core;
    checkCall(core, "run", options, []);
    const body = trainedBody(core, "run");
    const rows = rowsAfter(body, body.memory, seriesOf(x, body.inputColumns), options);
    const { memory, recorded } = drive(body, core.settings, rows, "outputs");
    core.body = { ...body, memory };
    return recorded!;
  }

  /**
   * Feeds rows 0 to `syncSteps` of `x`, then runs free: row 0 of the result is row `syncSteps + 1`
   * of `x`. With a null `x` it runs on from the current state. Afterwards the state has seen the
   * last predicted row. Throws a `DivergenceError` if the run leaves the data's range.
   */
  predict(x: SeriesLike | null = null, options: PredictOptions = {}): Prediction {
    checkCall(this.#core, "predict", options, ["syncSteps", "steps", "exogenous", ...KEEP_NAMES]);
    const { inputColumns } = forecastingBody(this.#core, "predict");
    const series = x === null ? null : seriesOf(x, inputColumns);
    const result = this.#predict(cutForPrediction(series, options), options);
    this.#keep(options, result.states ?? null, [series]);
    return result;
  }

  #predict({ lead, rest, steps }: Cut, options: PredictOptions): Prediction {
    const core = this.#core;
    const body = core.body!;
    const plan = planForecast(body, lead, steps, options, rest?.steps);
    let recorder: Recorder | undefined;
    const { prediction, memory } = follow(body, core.settings, plan, (runner) => {
      if (!options.saveStates) return;
      const own = recorder = new Recorder(runner, "states", steps);
      runner.onFreeRow = () => own.record();
    });
    core.body = { ...body, memory };
    this.#log("info", `predicted ${steps} rows after ${lead?.steps ?? 0} given ones`);
    const truth = rest?.steps ? rest.slice(0, steps).select(body.feedback!) : null;
    return { prediction, truth, ...recorder && { states: recorder.table } };
  }

  /** Runs free for `steps` rows, the first of which follows the last row seen. Changes nothing. */
  forecast(steps: number, options: ForecastOptions = {}): Series {
    const core = this.#core;
    checkCall(core, "forecast", options, ["state", "lastInput", "exogenous"]);
    const current = forecastingBody(core, "forecast");
    const body = { ...current, memory: forecastMemory(current, options) };
    return follow(
      body,
      core.settings,
      planForecast(body, null, checkCount("steps", steps), options),
    )
      .prediction;
  }

  /** From the zero state, reads `spinup` and then runs free for `steps` rows. Changes nothing. */
  forecastFrom(spinup: SeriesLike, steps: number, options: FreeRunOptions = {}): Series {
    const core = this.#core;
    checkCall(core, "forecastFrom", options, ["exogenous"]);
    const current = forecastingBody(core, "forecastFrom");
    const body = { ...current, memory: restingMemory(current) };
    const lead = seriesOf(spinup, body.inputColumns, "spinup");
    if (lead.steps === 0) throw new CisternError("spinup must have at least 1 row, got 0");
    return follow(
      body,
      core.settings,
      planForecast(body, lead, checkCount("steps", steps), options),
    )
      .prediction;
  }

  /**
   * Trains on the `trainSyncSteps + trainSteps` rows after `discardSteps`, feeds `predSyncSteps`
   * more, and predicts what follows. Exogenous columns are taken from `x`. If only the free run
   * fails, the model stays trained.
   */
  async trainAndPredict(x: SeriesLike, options: SplitOptions): Promise<Prediction> {
    checkCall(this.#core, "trainAndPredict", options, [...SPLIT_NAMES, ...TRAIN_NAMES]);
    const series = finiteSeries(x, "x");
    const { from, to, syncSteps, ...cut } = cutForTraining(series, options);
    const times = options.times && increasingTimes(options.times);
    const passed = Object.fromEntries(
      Object.entries(options).filter(([name]) => !SPLIT_NAMES.includes(name)),
    );
    const trainTimes = times && { times: times.subarray(from, to) };
    await this.train(series.slice(from, to), { ...passed, ...trainTimes, syncSteps });
    const exogenous = exogenousColumns(this.#core.body!);
    return this.#predict(cut, {
      saveStates: options.saveStates,
      dt: options.dt,
      times: times?.subarray(to),
      exogenous: exogenous.length ? cut.rest!.select(exogenous) : undefined,
    });
  }

  /** Returns every reservoir to the zero state. */
  reset(): void {
    const core = this.#core;
    if (core.body) core.body = { ...core.body, memory: restingMemory(core.body) };
  }

  /**
   * The features after each row of `x`, from the zero state, with the reservoirs side by side.
   * The state is not changed. A model that has seen no data takes its scaling from `x`.
   */
  collectStates(x: SeriesLike, options: CollectOptions = {}): Series {
    const core = this.#core;
    checkCall(core, "collectStates", options, ["initialState", "syncSteps", "raw"]);
    const { body, series } = bodyFor(core, x, options, true);
    const memory = restingMemory(body);
    if (options.initialState) {
      memory.states = splitState(options.initialState, nodeCounts(body), "initialState");
    }
    const dropped = checkCount("syncSteps", options.syncSteps ?? 0);
    const rows = rowsAfter(body, memory, series, options);
    const { recorded } = drive(
      { ...body, memory },
      core.settings,
      rows,
      options.raw ? "states" : "features",
    );
    core.body = body;
    return dropped ? recorded!.slice(dropped) : recorded!;
  }

  /**
   * Fits the readout so that each row of `states`, as `collectStates` gave them, maps to that row
   * of `targets`, in the data's units. Targets named as the inputs can be fed back in a forecast.
   * The default trainer is ridge with the model's λ, or with 1e-6 when that is `"auto"`.
   */
  async trainReadout(
    states: SeriesLike,
    targets: SeriesLike,
    trainer?: Trainer,
  ): Promise<TrainingReport> {
    const core = this.#core;
    Object.assign(core, await fitCollected(core, states, targets, trainer));
    return this.training!;
  }

  /** A new, untrained model of the same class, with these options changed. The seed is kept. */
  withOptions(changes: Options): this {
    const { settings } = this.#core;
    checkKeys("withOptions", changes, Object.keys(changes ?? {}));
    return new (this.constructor as new (options: unknown) => this)(
      mergeOptions(settings, changes),
    );
  }

  #holding(core: Core): this {
    return withCore(this.constructor as new (options: object) => this, core);
  }

  /** An independent copy, with the same readout and state. */
  clone(): this {
    return this.#holding(this.#core);
  }

  /** A copy with another W_out, in standardised units: one for all reservoirs, or one for each. */
  withReadout(readout: DenseLike | readonly DenseLike[]): this {
    return this.#holding(replaceReadout(this.#core, readout));
  }

  /** A copy with another W_in: one for all reservoirs, or one for each. It keeps the readout. */
  withInputMatrix(matrix: CsrMatrix | DenseLike | readonly (CsrMatrix | DenseLike)[]): this {
    return this.#holding(replaceInputMatrix(this.#core, matrix));
  }

  /** Writes a snapshot, atomically. `load` reads it. */
  async save(path: string | URL, options?: SaveOptions): Promise<void> {
    const parts = this.toParts();
    await (await import("../snapshot/mod.ts")).saveParts(parts, path, options);
    this.#log("info", `saved to ${path}`);
  }

  /** A snapshot as bytes. `fromBytes` reads it. */
  async toBytes(options?: SaveOptions): Promise<Uint8Array> {
    const parts = this.toParts();
    return await (await import("../snapshot/mod.ts")).partsToBytes(parts, options);
  }
}

/** An instance of `Class` that holds `core`. A body is never altered, so it can be shared. */
export function withCore<Instance extends Model>(
  Class: new (options: object) => Instance,
  core: Core,
): Instance {
  const model = new Class(core.kind === "LocalESN" ? { chunks: 1 } : {});
  insideOf(model).core = { ...core };
  return model;
}
