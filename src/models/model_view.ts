import { stateSize } from "../equations/mod.ts";
import type { CsrMatrix } from "../linalg/mod.ts";
import { concatenate, type DisplayBundle, JUPYTER_DISPLAY } from "../support/mod.ts";
import { TransformChain } from "../transforms/mod.ts";
import type { NetworkParameters, ReservoirView } from "./calls.ts";
import { Internals, type LogLevel } from "./internals.ts";
import { portableStructure } from "./learning/memory.ts";
import { layerEquations } from "./options/equations.ts";
import type { AnyOptions, ModelKind, ModelOptions } from "./options/kinds.ts";
import { reservoirCount } from "./options/neighborhoods.ts";
import { idleOptions } from "./options/resolve.ts";
import { layerSettings, reservoirSettings } from "./options/settings.ts";
import { checkedState } from "./running/starts.ts";
import {
  type BoundModel,
  boundModel,
  closedLoopModel,
  type Core,
  needsNoTraining,
  untrainedCore,
} from "./structure/core.ts";
import { allReservoirs, type ModelParts, type TrainingReport } from "./structure/parts.ts";
import {
  bareState,
  blankState,
  completeState,
  type ModelState,
  type StateLike,
} from "./structure/state.ts";
import {
  deepCopy,
  describeNetwork,
  firstNetwork,
  firstWithReservoir,
  reservoirView,
  stateVariables,
  summarize,
} from "./views.ts";

/** Reads a model's private field. It is for this package, and users do not get it. */
export let internals: (model: ModelView<ModelOptions>) => Internals;

/** The options without which a class cannot be constructed. */
const REQUIRED_OPTIONS: Partial<Record<ModelKind, object>> = {
  LocalESN: { chunks: 1 },
  CombinedModel: { models: [{}] },
};

/** Options that carry a finished core, which a constructor takes instead of checking them. */
class CoreOptions {
  readonly #core: Core;

  constructor(core: Core) {
    this.#core = core;
    Object.assign(this, REQUIRED_OPTIONS[core.kind]);
  }

  static coreIn(options: unknown): Core | null {
    return options instanceof CoreOptions ? options.#core : null;
  }
}

/** What every model shows of itself. Each accessor gives a copy. */
export abstract class ModelView<Options extends ModelOptions> {
  readonly #internals: Internals;

  static {
    internals = (model) => model.#internals;
  }

  /** Checks and completes `options`. */
  protected constructor(kind: ModelKind, options: Options) {
    const finished = CoreOptions.coreIn(options);
    const { core, logger } = this.#internals = new Internals(
      finished ?? untrainedCore(kind, options),
    );
    if (finished) return;
    for (const remark of idleOptions(core.settings, options)) logger.log("warning", remark);
  }

  get #core(): Core {
    return this.#internals.core;
  }

  get #state(): ModelState {
    const { state, settings } = this.#core;
    if (state) return state;
    const nodes = (_: unknown, index: number): number =>
      layerSettings(reservoirSettings(settings, index))
        .reduce((sum, own) => sum + stateSize(own.nodes, layerEquations(own)?.tree), 0);
    return blankState(Array.from({ length: reservoirCount(settings) }, nodes), 0);
  }

  /** The name of the class. */
  get kind(): ModelKind {
    return this.#core.kind;
  }

  /** The version of Cistern that created the model. */
  get version(): string {
    return this.#core.version;
  }

  /** The options, with the defaults and the seed filled in. They rebuild the same model. */
  get options(): Options & { nodes: number; seed: number } {
    return deepCopy(this.#core.settings) as AnyOptions as Options & { nodes: number; seed: number };
  }

  /** Whether the model has a readout. */
  get trained(): boolean {
    return this.#core.training !== null || needsNoTraining(this.#core.settings);
  }

  /** How the readout was fitted, with the λ that was chosen and why; null before training. */
  get training(): TrainingReport | null {
    return deepCopy(this.#core.training);
  }

  /** The names of the columns that it reads; empty until it has seen data. */
  get inputColumns(): string[] {
    return [...this.#core.structure?.inputColumns ?? []];
  }

  /** The names of the columns that it gives; empty until it has seen data. */
  get outputColumns(): string[] {
    return [...this.#core.structure?.outputColumns ?? []];
  }

  /** Every reservoir's wiring and weights; empty until the model has seen data. */
  get reservoirs(): ReservoirView[] {
    const { structure } = this.#core;
    return structure ? allReservoirs(structure).map(reservoirView) : [];
  }

  /** W of the first reservoir. */
  get network(): CsrMatrix {
    return firstNetwork(firstWithReservoir(this.#core));
  }

  /** The first reservoir's size, topology, and measured degree and spectral radius. */
  get networkParameters(): NetworkParameters {
    return describeNetwork(firstWithReservoir(this.#core));
  }

  /** W_in of the first reservoir; null until the width of the data is known. */
  get inputMatrix(): CsrMatrix | null {
    const { structure, settings } = firstWithReservoir(this.#core);
    return (structure?.reservoirs[0]?.input ?? reservoirSettings(settings, 0).weights.input)
      ?.clone() ??
      null;
  }

  /** W_out of the first reservoir in standardised units, a row per output; null before training. */
  get readout(): number[][] | null {
    const { structure } = firstWithReservoir(this.#core);
    return structure?.reservoirs[0] ? reservoirView(structure.reservoirs[0]).readout : null;
  }

  /**
   * r of every reservoir, end to end, each followed by the other state of its equations. It can be
   * set. An array that came from here brings the rest of the state along, such as the latest rows,
   * and any other sets r alone; see `checkpoint`.
   */
  get state(): Float64Array {
    return bareState(this.#state, concatenate);
  }

  set state(bare: StateLike) {
    const { structure, state: current } = boundModel(this.#core, "Setting the state");
    const { state, lacks } = completeState(structure, current, bare);
    this.#core.state = state;
    if (lacks.length === 0) return;
    this.#internals.logger.log(
      "warning",
      `A bare state is not all that this model remembers: it also reads ${lacks.join(" and ")}, ` +
        "which the bare state does not set. Use checkpoint() and restore() to carry the whole state.",
    );
  }

  /** r of each reservoir. It can be set. */
  get states(): Float64Array[] {
    return bareState(this.#state, (list) => list);
  }

  set states(states: StateLike) {
    this.state = states;
  }

  /** The first reservoir's state by name: r, and the other variables that its equations keep. */
  get variables(): Record<string, Float64Array> {
    const core = firstWithReservoir(this.#core);
    return stateVariables(core.settings, core.state?.reservoirs[0]);
  }

  /** The last row that the state has seen, in the data's units; null until it has seen data. */
  get lastInput(): Float64Array | null {
    const { structure, state } = this.#core;
    return structure && new TransformChain(structure, state!.transform).lastRow(state!.input);
  }

  /** A copy of all that the model remembers, for `restore`. It survives `structuredClone`. */
  checkpoint(): ModelState {
    return structuredClone(boundModel(coreFor(this, "checkpoint"), "checkpoint").state);
  }

  /** Returns to a checkpoint of this model, or of a copy of it. */
  restore(checkpoint: ModelState): void {
    const core = coreFor(this, "restore");
    core.state = checkedState(boundModel(core, "restore"), checkpoint);
  }

  /**
   * Sets what is logged on standard error. The default is "warning". "info" also reports each fit,
   * prediction and save.
   */
  setConsoleLogger(level: LogLevel): void {
    this.#internals.logger.setConsole(level);
  }

  /** Appends messages of at least `level` to the file at `path`. The level "off" stops that. */
  setFileLogger(level: LogLevel, path?: string): void {
    this.#internals.logger.setFile(level, path);
  }

  /**
   * The whole model as plain data, for snapshots and export. `learning` is as in `save`.
   * @internal
   */
  toParts({ learning }: { learning?: boolean } = {}): ModelParts {
    const { settings, ...rest } = this.#core;
    return deepCopy({
      ...rest,
      structure: portableStructure(this.#core, learning),
      options: settings,
    });
  }

  /** The summary that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    return summarize(this.#core);
  }

  /** The summary that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return summarize(this.#core)["text/plain"];
  }
}

/** An instance of `Class` that holds `core`. A structure is never altered, so it can be shared. */
export function withCore<Instance extends ModelView<ModelOptions>>(
  Class: new (options: object) => Instance,
  core: Core,
): Instance {
  const model = new Class(new CoreOptions({ ...core }));
  // A user's subclass may have passed on other options.
  internals(model).core = { ...core };
  return model;
}

/** Runs `work` once the asynchronous calls already made on `model` have ended. */
export function afterPendingCalls<Result>(
  model: ModelView<ModelOptions>,
  work: () => Promise<Result>,
): Promise<Result> {
  return internals(model).turns.take(work);
}

/** A model's core, for the synchronous call named `call`, which cannot wait for a training to end. */
export function coreFor(model: ModelView<ModelOptions>, call: string): Core {
  const own = internals(model);
  if (own.fitting) {
    own.fitting = false;
    own.logger.log(
      "warning",
      `${call} was called during training, so it uses the model as it was before. Is an await missing?`,
    );
  }
  return own.core;
}

/** A model object as what a free run needs. */
export function forecastingModel(model: ModelView<ModelOptions>, call: string): BoundModel {
  return closedLoopModel(coreFor(model, call), call);
}
