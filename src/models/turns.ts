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
