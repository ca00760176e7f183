import { setImmediate } from "node:timers/promises";

/** Timers and abort signals get a turn this often. */
const BREATHE_MS = 40;

/** Lets a long computation be stopped, without giving up the thread at every step. */
export class Pacer {
  readonly #signal?: AbortSignal;
  #breathed = performance.now();

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  /** Rejects with the signal's reason once it has been aborted. */
  async breathe(): Promise<void> {
    if (performance.now() - this.#breathed > BREATHE_MS) {
      await setImmediate();
      this.#breathed = performance.now();
    }
    this.#signal?.throwIfAborted();
  }
}
