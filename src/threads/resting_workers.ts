/** Keeps Workers between jobs: a new one takes about 80 ms to start, and longer to warm up. */

/** A resting Worker holds on to its kernel heap, so it is not kept for long. */
const REST_MS = 30_000;

/**
 * Deno keeps a Worker's `ref` and `unref` under an unnamed symbol. Those of node:worker_threads are
 * public, but its constructor blocks the caller several times as long.
 */
const SWITCH = Object.getOwnPropertySymbols(Worker.prototype).find((each) => !each.description);

/** Sets whether `worker` keeps the process alive, and tells whether that worked. */
export function setReferenced(worker: Worker, referenced: boolean): boolean {
  const set = SWITCH && Reflect.get(worker, SWITCH);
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
