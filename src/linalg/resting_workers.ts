/** Keeps Workers between jobs: a new one takes about 80 ms to start, and longer to warm up. */

/** A resting Worker holds on to its kernel heap, so it is not kept for long. */
const REST_MS = 30_000;

/**
 * Sets whether `worker` keeps the process alive, and tells whether that worked. Deno keeps this
 * switch under an unnamed symbol. The `unref` of node:worker_threads is public, but its constructor
 * blocks the caller several times as long.
 */
export function setReferenced(worker: Worker, referenced: boolean): boolean {
  const key = Object.getOwnPropertySymbols(Worker.prototype).find((each) => !each.description);
  const set = key && Reflect.get(worker, key);
  if (typeof set !== "function" || set.length !== 1) return false;
  set.call(worker, referenced);
  return true;
}

/** Each resting Worker, with the timer that will end it. */
const resting = new Map<Worker, ReturnType<typeof setTimeout>>();

function wake(worker: Worker): void {
  clearTimeout(resting.get(worker));
  resting.delete(worker);
}

/** Puts an idle Worker aside for a while. It does not keep the process alive. */
export function restWorker(worker: Worker): void {
  const end = (): void => {
    wake(worker);
    worker.terminate();
  };
  if (!setReferenced(worker, false)) return end();
  worker.onmessage = null;
  worker.onerror = (event) => {
    event.preventDefault();
    end();
  };
  const timer = setTimeout(end, REST_MS);
  Deno.unrefTimer(timer);
  resting.set(worker, timer);
}

/** A Worker that was put aside, if there still is one. */
export function takeRestingWorker(): Worker | undefined {
  const [worker] = resting.keys();
  if (!worker) return undefined;
  wake(worker);
  setReferenced(worker, true);
  return worker;
}
