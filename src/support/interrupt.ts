/** Stopping a long call: by its signal, or by the Interrupt button of Deno's Jupyter kernel. */

/** The kernel's functions, or undefined in any other program. */
export function jupyterKernel(): typeof Deno.jupyter | undefined {
  try {
    return Deno.jupyter;
  } catch {
    // Outside the kernel, merely reading Deno.jupyter throws.
    return undefined;
  }
}

/** The calls that are under way. */
const running = new Set<AbortController>();

function interrupt(): void {
  const reason = new DOMException("Interrupted", "AbortError");
  for (const call of running) call.abort(reason);
}

// Interrupt is a SIGINT, which kills the kernel and its variables whenever nothing listens for it.
// So the listener is there from the import on, between calls too.
const IN_KERNEL = !("WorkerGlobalScope" in globalThis) && jupyterKernel() !== undefined;
if (IN_KERNEL) Deno.addSignalListener("SIGINT", interrupt);

/** A signal that lasts for one call. */
export interface Interruptible extends Disposable {
  signal: AbortSignal | undefined;
}

/**
 * The signal for a long call: the caller's own, and in a notebook also Jupyter's Interrupt, which
 * arrives only while the call awaits a timer, a Worker or a file. Elsewhere Ctrl-C is left alone.
 */
export function interruptible(given?: AbortSignal): Interruptible {
  if (!IN_KERNEL) return { signal: given, [Symbol.dispose]() {} };
  const call = new AbortController();
  running.add(call);
  return {
    signal: given ? AbortSignal.any([given, call.signal]) : call.signal,
    [Symbol.dispose]: () => void running.delete(call),
  };
}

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
      await new Promise((resume) => setTimeout(resume, 0));
      slept = this.#breathed = performance.now();
    } else if (performance.now() - this.#breathed > BREATHE_MS) {
      await new Promise((resume) => setImmediate(resume));
      this.#breathed = performance.now();
    }
    this.#signal?.throwIfAborted();
  }
}
