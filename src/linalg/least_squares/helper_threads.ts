import {
  bindBlas,
  bindNative,
  type BlasLibrary,
  type BlasRoutines,
  type Native,
  type NativeRoutines,
} from "../../backends/mod.ts";
import { setReferenced } from "../../threads/mod.ts";

/** What a helper needs to join in. */
export interface HelperSetup {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  /** The address of the queue. */
  queue: number;
  library?: BlasLibrary;
  native?: Omit<Native, "routines">;
}

/** What kernels/dense imports. No job calls on an engine that is missing. */
export function denseImports(
  memory: WebAssembly.Memory,
  blas?: BlasRoutines,
  native?: NativeRoutines,
): WebAssembly.Imports {
  return {
    env: { memory },
    blas: blas ?? { gemm() {}, syrk() {} },
    native: native ?? { addGram() {}, addProducts() {}, reflect() {} },
  };
}

/**
 * Watches the queue's count of changes for half a millisecond, and tells whether it left `seen`.
 * The next block of a fit is seldom further off, and a thread that sleeps would come late to it.
 */
export function changesSoon(changes: Int32Array, seen: number): boolean {
  for (const until = performance.now() + 0.5; performance.now() < until;) {
    for (let turn = 0; turn < 32; turn++) Atomics.pause();
    if (Atomics.load(changes, 0) !== seen) return true;
  }
  return false;
}

// A helper starts the next one, because `new Worker` blocks for some tens of milliseconds. One that
// fails before it takes a job is never missed, and one that fails in a job says so.
// A thread learns that the heap has grown only on entering a function, so `claim` may trap on a job
// posted a moment ago. It then holds nothing and tries again; `run` starts after the news.
// After a while without work it waits in the event loop, the one place where it can be terminated.
const SOURCE = `
const bindBlas = ${bindBlas}, bindNative = ${bindNative}, denseImports = ${denseImports};
const changesSoon = ${changesSoon};
onerror = (event) => event.preventDefault();
onmessage = async ({ data }) => {
  const { module, memory, queue, library, native, index, end, url } = data;
  if (index + 1 < end) new Worker(url, { type: "module" }).postMessage({ ...data, index: index + 1 });
  const blas = library && bindBlas(library, memory);
  const own = native && bindNative(native.library, [native.variant], memory).routines;
  const { claim, run, abandon } = new WebAssembly.Instance(module, denseImports(memory, blas, own)).exports;
  const changes = new Int32Array(memory.buffer, queue, 1);
  for (;;) {
    const seen = Atomics.load(changes, 0);
    let claimed = false;
    try {
      claimed = claim(queue, index);
      if (claimed) run(queue, index);
      else if (!changesSoon(changes, seen) && Atomics.wait(changes, 0, seen, 100) === "timed-out") {
        await Atomics.waitAsync(changes, 0, seen).value;
      }
    } catch {
      if (claimed) abandon(queue);
      else memory.grow(0);
    }
  }
};`;
let url: string | undefined;

/** Threads that take jobs from one queue. They need no permission and sleep when it is empty. */
export class HelperThreads {
  readonly #setup: HelperSetup;
  /** Workers that would keep the process alive, and so must be stopped after use. */
  readonly #referenced: Worker[] = [];
  #started = 0;

  constructor(setup: HelperSetup) {
    this.#setup = setup;
  }

  /** Starts helpers until there are `count`, without waiting for them to be ready. */
  grow(count: number): void {
    const index = this.#started;
    if (index >= count) return;
    this.#started = count;
    try {
      url ??= URL.createObjectURL(new Blob([SOURCE], { type: "text/javascript" }));
      const worker = new Worker(url, { type: "module" });
      worker.onerror = (event) => event.preventDefault();
      if (!setReferenced(worker, false)) this.#referenced.push(worker);
      worker.postMessage({ ...this.#setup, index, end: count, url });
    } catch {
      // The caller does the work of any helper that is missing.
    }
  }

  /** Called when no job is left. */
  rest(): void {
    for (const worker of this.#referenced.splice(0)) {
      worker.terminate();
      this.#started = 0;
    }
  }
}
