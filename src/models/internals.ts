/** What a model object holds in its private field. */
import { Logger } from "./logger.ts";
import type { Core } from "./structure/core.ts";

/** A model's contents, its log, and the queue of its asynchronous calls. */
export class Internals {
  core: Core;
  readonly logger: Logger = new Logger();
  readonly turns: Turns = new Turns();
  /** Set while a call that will replace the fit is under way, until that has been warned of. */
  fitting = false;

  constructor(core: Core) {
    this.core = core;
  }

  /** The core for a synchronous call, which cannot wait for a training to end. */
  coreFor(call: string): Core {
    if (this.fitting) {
      this.fitting = false;
      this.logger.log(
        "warning",
        `${call} was called during training, so it uses the model as it was before. ` +
          "Is an await missing?",
      );
    }
    return this.core;
  }

  /** Runs `work`, which replaces the fit, once the calls before it have ended. */
  fitInTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.turns.take(() => {
      this.fitting = true;
      return work().finally(() => this.fitting = false);
    });
  }
}

/** Asynchronous calls on one model take turns, in the order in which they were made. */
export class Turns {
  #last: Promise<unknown> | null = null;

  /** Runs `work` when all earlier work has ended. On an idle model that is at once. */
  take<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = (this.#last ? this.#last.then(work) : work()).finally(() => {
      if (this.#last === last) this.#last = null;
    });
    const last: Promise<unknown> = this.#last = result.catch(() => {});
    // A promise of its own, so that a failure that nobody awaits is still reported.
    return result.then();
  }
}
