/**
 * A model that is learning stays in kernel memory between calls. That is only a cache: the model
 * itself is a value, so a failed call or a clone merely has to load it again.
 */
import { activeAccelerators, Arena } from "../../backends/mod.ts";
import type { Stepper } from "../engine/runner.ts";
import { openModel, singleRunners } from "../running/combined_runner.ts";
import { boundModel, type Core, memberCores } from "../structure/core.ts";
import { allReservoirs, featureCountOf, type ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { Learner } from "./learner.ts";
import { canLearn } from "./memory.ts";

/** The memory that models may hold on to, besides the one that learnt last. */
const MAX_IDLE_BYTES = 128e6;

const FORGOTTEN =
  "This model has its readout but not the factor of its training rows, so learn takes the weights " +
  "as a first guess. It goes on exactly after train(), and after save(path, { learning: true }).";

/** By the structure that each one holds, the least recently used first. */
const idle = new Map<ModelStructure, LearningSession>();
let idleBytes = 0;

function singleCores(core: Core): Core[] {
  return core.settings.models ? memberCores(core).flatMap(singleCores) : [core];
}

/** A model, loaded with its factors. Unless it is concluded, disposing of it frees the memory. */
export class LearningSession {
  readonly runner: Stepper;
  readonly learners: Learner[];
  readonly #arena: Arena;
  readonly #accelerators = activeAccelerators();
  /** For each single model, unless it has no features. */
  readonly #singles: (Learner | null)[];
  readonly #bytes: number;
  /** The state that the runner was left in; null while a call is under way. */
  #state: ModelState | null = null;

  /** The session of `core`, in its state. */
  static open(core: Core, warn: (message: string) => void): LearningSession {
    const kept = idle.get(core.structure!);
    if (kept) kept.#leaveIdle(core.structure!);
    if (kept && kept.#accelerators !== activeAccelerators()) kept.#arena[Symbol.dispose]();
    else if (kept) return kept.#resume(core);
    const forgotten = ({ structure, training }: Core): boolean =>
      training !== null && !structure!.learning && canLearn(structure!);
    if (singleCores(core).some(forgotten)) warn(FORGOTTEN);
    const arena = new Arena();
    try {
      return new LearningSession(arena, core).#resume(core);
    } catch (error) {
      arena[Symbol.dispose]();
      throw error;
    }
  }

  private constructor(arena: Arena, core: Core) {
    this.#arena = arena;
    this.runner = openModel(arena, boundModel(core, "learn"));
    const runners = singleRunners(this.runner);
    this.#singles = singleCores(core).map((single, at) =>
      canLearn(single.structure!) ? new Learner(arena, runners[at], single) : null
    );
    this.learners = this.#singles.filter((learner) => learner !== null);
    // A triangle of doubles, with a margin for the network and the backlog.
    this.#bytes = allReservoirs(core.structure!)
      .reduce((sum, reservoir) => sum + 4 * (featureCountOf(reservoir) + 256) ** 2, 0);
  }

  #resume(core: Core): this {
    const moved = this.#state !== core.state;
    this.#state = null;
    if (!moved) return this;
    try {
      this.runner.load(core.state!);
      singleCores(core).forEach(({ state }, at) => this.#singles[at]?.resume(state!));
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
    return this;
  }

  /** `core`, which is in the runner's state, with all that has been learnt. */
  conclude(core: Core): Core {
    let next = 0;
    const learnt = (own: Pick<Core, "structure" | "training">): typeof own => {
      const { structure, training } = own;
      if (!structure!.members) return this.#singles[next++]?.conclude() ?? { structure, training };
      const members = structure!.members.map((member) => Object.assign({}, member, learnt(member)));
      return { structure: { ...structure!, members }, training };
    };
    const after = { ...core, ...learnt(core) };
    for (const [structure, oldest] of idle) {
      if (idleBytes <= MAX_IDLE_BYTES) break;
      oldest.#leaveIdle(structure);
      for (const learner of oldest.learners) learner.settle();
      oldest.#arena[Symbol.dispose]();
    }
    this.#state = after.state;
    idle.set(after.structure!, this);
    idleBytes += this.#bytes;
    return after;
  }

  #leaveIdle(structure: ModelStructure): void {
    idle.delete(structure);
    idleBytes -= this.#bytes;
  }

  [Symbol.dispose](): void {
    if (!this.#state) this.#arena[Symbol.dispose]();
  }
}
