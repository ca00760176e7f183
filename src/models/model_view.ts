import type { CsrMatrix } from "../linalg/mod.ts";
import { type DisplayBundle, JUPYTER_DISPLAY } from "../support/mod.ts";
import { unstandardize } from "../transforms/mod.ts";
import { VERSION } from "../version.ts";
import type { NetworkParameters, ReservoirView, StateLike } from "./call_types.ts";
import { blankMemory } from "./engine/runner.ts";
import { Logger, type LogLevel } from "./logger.ts";
import { idleOptions } from "./options/idle.ts";
import { reservoirCount } from "./options/neighborhoods.ts";
import { reservoirSettings, resolveOptions } from "./options/settings.ts";
import type { AnyOptions, ModelOptions } from "./options/types.ts";
import { handOutState, handOutStates, memoryWith } from "./running/starts.ts";
import type { Core } from "./structure/core.ts";
import type { Memory, ModelKind, ModelParts, TrainingReport } from "./structure/parts.ts";
import { boundBody } from "./training/open_training.ts";
import { deepCopy, describeNetwork, firstNetwork, summarize, viewOf } from "./views.ts";

interface Inside {
  core: Core;
  logger: Logger;
}

const insides = new WeakMap<object, Inside>();

/** A model's contents and log, for the rest of this package. */
export function insideOf(model: ModelView<ModelOptions>): Inside {
  return insides.get(model)!;
}

/** What every model shows of itself. Each accessor gives a copy. */
export abstract class ModelView<Options extends ModelOptions> {
  /** Checks and completes `options`. */
  protected constructor(kind: ModelKind, options: Options) {
    const settings = resolveOptions(kind, options);
    const logger = new Logger();
    for (const remark of idleOptions(settings, options)) logger.log("warning", remark);
    insides.set(this, {
      core: { kind, version: VERSION, settings, body: null, training: null },
      logger,
    });
  }

  get #core(): Core {
    return insideOf(this).core;
  }

  get #memory(): Memory {
    const { body, settings } = this.#core;
    if (body) return body.memory;
    const nodes = (_: unknown, index: number): number => reservoirSettings(settings, index).nodes;
    return blankMemory(Array.from({ length: reservoirCount(settings) }, nodes), 0);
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
    return [...this.#core.body?.inputColumns ?? []];
  }

  /** The names of the columns that it gives; empty until it has seen data. */
  get outputColumns(): string[] {
    return [...this.#core.body?.outputColumns ?? []];
  }

  /** Every reservoir's wiring and weights; empty until the model has seen data. */
  get reservoirs(): ReservoirView[] {
    return this.#core.body?.reservoirs.map(viewOf) ?? [];
  }

  /** W of the first reservoir. */
  get network(): CsrMatrix {
    return firstNetwork(this.#core);
  }

  /** The first reservoir's size, topology, and measured degree and spectral radius. */
  get networkParameters(): NetworkParameters {
    return describeNetwork(this.#core);
  }

  /** W_in of the first reservoir; null until the width of the data is known. */
  get inputMatrix(): CsrMatrix | null {
    const { body, settings } = this.#core;
    return (body?.reservoirs[0].input ?? reservoirSettings(settings, 0).weights.input)?.clone() ??
      null;
  }

  /** W_out of the first reservoir in standardised units, a row per output; null before training. */
  get readout(): number[][] | null {
    const { body } = this.#core;
    return body && viewOf(body.reservoirs[0]).readout;
  }

  /** r of every reservoir, end to end. It can be set, in this form or as a list. */
  get state(): Float64Array {
    return handOutState(this.#memory);
  }

  set state(state: StateLike) {
    const body = boundBody(this.#core, "Setting the state");
    this.#core.body = { ...body, memory: memoryWith(body, { state }).memory };
  }

  /** r of each reservoir. It can be set. */
  get states(): Float64Array[] {
    return handOutStates(this.#memory);
  }

  set states(states: StateLike) {
    this.state = states;
  }

  /** The last row that the state has seen, in the data's units; null until it has seen data. */
  get lastInput(): Float64Array | null {
    const { body } = this.#core;
    return body && unstandardize(body.memory.input.slice(), body.inputScaling);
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
   * The whole model as plain data, for snapshots and export.
   * @internal
   */
  toParts(): ModelParts {
    const { settings, ...rest } = this.#core;
    return deepCopy({ ...rest, options: settings });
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
