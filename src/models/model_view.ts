import type { CsrMatrix } from "../linalg/mod.ts";
import { concatenate, type DisplayBundle, JUPYTER_DISPLAY } from "../support/mod.ts";
import { TransformChain } from "../transforms/mod.ts";
import type { NetworkParameters, ReservoirView } from "./call_types.ts";
import { coreFor, coresOfOptions, furnish, insideOf } from "./inside.ts";
import { portableStructure } from "./learning/memory.ts";
import type { LogLevel } from "./logger.ts";
import { idleOptions } from "./options/idle.ts";
import type { AnyOptions, ModelKind, ModelOptions } from "./options/kinds.ts";
import { reservoirCount } from "./options/neighborhoods.ts";
import { reservoirSettings, totalNodes } from "./options/settings.ts";
import { checkedState } from "./running/starts.ts";
import { boundModel, type Core, untrainedCore } from "./structure/core.ts";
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
  summarize,
  viewOf,
} from "./views.ts";

/** What every model shows of itself. Each accessor gives a copy. */
export abstract class ModelView<Options extends ModelOptions> {
  /** Checks and completes `options`. */
  protected constructor(kind: ModelKind, options: Options) {
    const finished = coresOfOptions.get(options);
    const { core, logger } = furnish(this, finished ?? untrainedCore(kind, options));
    if (finished) return;
    for (const remark of idleOptions(core.settings, options)) logger.log("warning", remark);
  }

  get #core(): Core {
    return insideOf(this).core;
  }

  get #state(): ModelState {
    const { state, settings } = this.#core;
    if (state) return state;
    const nodes = (_: unknown, index: number): number =>
      totalNodes(reservoirSettings(settings, index));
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
    return this.#core.training !== null;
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
    return structure ? allReservoirs(structure).map(viewOf) : [];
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
    return (structure?.reservoirs[0].input ?? reservoirSettings(settings, 0).weights.input)
      ?.clone() ??
      null;
  }

  /** W_out of the first reservoir in standardised units, a row per output; null before training. */
  get readout(): number[][] | null {
    const { structure } = firstWithReservoir(this.#core);
    return structure && viewOf(structure.reservoirs[0]).readout;
  }

  /** r of every reservoir, end to end. It can be set, but see `checkpoint`. */
  get state(): Float64Array {
    return bareState(this.#state, concatenate);
  }

  set state(bare: StateLike) {
    const { structure, state: current } = boundModel(this.#core, "Setting the state");
    const { state, lacks } = completeState(structure, current, bare);
    this.#core.state = state;
    if (lacks.length === 0) return;
    insideOf(this).logger.log(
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

  /** Sets what is logged on standard error. The default is "warning". */
  setConsoleLogger(level: LogLevel): void {
    insideOf(this).logger.setConsole(level);
  }

  /** Appends messages of at least `level` to the file at `path`. The level "off" stops that. */
  setFileLogger(level: LogLevel, path?: string): void {
    insideOf(this).logger.setFile(level, path);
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
