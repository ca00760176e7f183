import { setImmediate, setTimeout as sleep } from "node:timers/promises";

/** Timers and abort signals get a turn this often. */
const BREATHE_MS = 40;
/**
 * Ctrl-C and Jupyter's Interrupt arrive only when the thread really waits, which an immediate does
 * not make it do. The clock is shared, so that a loop of short calls can be stopped too.
 */
const SLEEP_EVERY_MS = 200;
let slept = performance.now();

/** Lets a long computation be stopped, without giving up the thread at every step. */
export class Pacer {
  readonly #signal?: AbortSignal;
  #breathed = performance.now();

  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  /** Rejects with the signal's reason once it has been aborted. */
  async breathe(): Promise<void> {
    if (performance.now() - slept > SLEEP_EVERY_MS) {
      await sleep(0);
      slept = this.#breathed = performance.now();
    } else if (performance.now() - this.#breathed > BREATHE_MS) {
      await setImmediate();
      this.#breathed = performance.now();
    }
    this.#signal?.throwIfAborted();
  }
}
