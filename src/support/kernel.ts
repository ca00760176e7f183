/** Deno's Jupyter kernel, and its Interrupt button. */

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
