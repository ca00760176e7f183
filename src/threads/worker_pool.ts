import { CisternError, isGranted, messageOf } from "../support/mod.ts";

/** What a task may use while it runs. */
export interface TaskContext {
  /** Sends a progress message to the caller. */
  report(message: unknown): void;
  /** Set only when the task runs on the caller's thread; a Worker is terminated instead. */
  signal?: AbortSignal;
  /** The threads that this task may keep busy. Results never depend on it. */
  threads: number;
}

/** Runs one task. `shared` is sent once to each Worker. Everything must be structured-cloneable. */
export type TaskHandler<Shared, Task, Result> = (
  task: Task,
  shared: Shared,
  context: TaskContext,
) => Result | Promise<Result>;

/** How to build a pool. */
export interface PoolOptions<Shared, Task, Result> {
  /** `import.meta.url` of the module that exports `handler` under its own name. */
  moduleUrl: string;
  handler: TaskHandler<Shared, Task, Result>;
  shared: Shared;
  /** The most tasks that run at once. */
  workers: number;
  /** Use new Workers, even when `workers` is 1, so that a crash cannot take the caller with it. */
  isolate?: boolean;
  /** The threads that all running tasks together may keep busy. Default: every core. */
  threads?: number;
  signal?: AbortSignal;
}

/** A Worker died while it ran a task. */
export class WorkerCrash extends Error {
  override name = "WorkerCrash";
}

/** The number of cores. */
export function coreCount(): number {
  return navigator.hardwareConcurrency;
}

// A blob needs no file of its own, so the pool works from a checkout, a URL and a packed tarball.
const BOOTSTRAP = `
let setup, loading;
const close = self.close.bind(self);
self.close = () => { postMessage({ crash: "it closed itself" }); close(); };
Deno.exit = (code = 0) => { postMessage({ crash: "it exited with code " + code }); close(); };
onmessage = async ({ data }) => {
  if ("setup" in data) { setup = data.setup; loading = setup && import(setup.moduleUrl); return loading?.catch(() => {}); }
  try {
    const context = { threads: setup.threads, report: (message) => postMessage({ message }) };
    postMessage({ done: true, result: await (await loading)[setup.name](data.task, setup.shared, context) });
  } catch (error) {
    postMessage({ failure: { name: error?.name, message: error?.message ?? String(error), stack: error?.stack } });
  }
};`;
let bootstrapUrl: string | undefined;

/** A Worker loads the handler's module afresh, which takes a permission that we must not ask for. */
function mayLoad(moduleUrl: string): boolean {
  const url = new URL(moduleUrl);
  return url.protocol === "file:"
    ? isGranted({ name: "read", path: url })
    : isGranted({ name: "import", host: url.host });
}

function revive({ name, message, stack }: Error): Error {
  const known = name === "CisternError" || name === "DivergenceError";
  return Object.assign(known ? new CisternError(message) : new Error(message), { name, stack });
}

/**
 * Runs tasks on Workers, which start on demand and are replaced when they die. With one worker, or
 * without permission to load the module, tasks run in turn on the caller's thread.
 */
export class WorkerPool<Shared, Task, Result> {
  readonly #options: PoolOptions<Shared, Task, Result>;
  readonly #inline: boolean;
  readonly #threads: number;
  readonly #idle: Worker[] = [];
  readonly #waiting: (() => void)[] = [];
  readonly #closed = new AbortController();
  readonly #signal: AbortSignal;
  #vacancies: number;

  constructor(options: PoolOptions<Shared, Task, Result>) {
    this.#options = options;
    this.#inline = (options.workers === 1 && !options.isolate) || !mayLoad(options.moduleUrl);
    this.#vacancies = this.#inline ? 1 : options.workers;
    this.#threads = Math.max(1, Math.floor((options.threads ?? coreCount()) / this.#vacancies));
    this.#signal = AbortSignal.any([
      this.#closed.signal,
      ...options.signal ? [options.signal] : [],
    ]);
  }

  /** Starts every Worker now, so that they load while the caller has other work. */
  startAhead(): void {
    while (!this.#inline && this.#idle.length < this.#vacancies) {
      const worker = this.#start();
      worker.onerror = (event) => {
        event.preventDefault();
        const at = this.#idle.indexOf(worker);
        if (at >= 0) this.#idle.splice(at, 1);
        worker.terminate();
      };
      this.#idle.push(worker);
    }
  }

  /** Runs `task` when a worker is free. Rejects with `WorkerCrash` if that worker dies. */
  async run(task: Task, report: (message: unknown) => void = () => {}): Promise<Result> {
    if (this.#vacancies > 0) this.#vacancies--;
    else await new Promise<void>((resume) => this.#waiting.push(resume));
    try {
      const signal = this.#signal;
      signal.throwIfAborted();
      if (!this.#inline) return await this.#runOn(this.#idle.pop() ?? this.#start(), task, report);
      const { handler, shared } = this.#options;
      return await handler(task, shared, { report, signal, threads: this.#threads });
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#vacancies++;
    }
  }

  #start(): Worker {
    bootstrapUrl ??= URL.createObjectURL(new Blob([BOOTSTRAP], { type: "text/javascript" }));
    const { moduleUrl, handler, shared, isolate } = this.#options;
    const rested = isolate ? undefined : takeRestingWorker();
    const worker = rested ?? new Worker(bootstrapUrl, { type: "module" });
    worker.postMessage({
      setup: { moduleUrl, name: handler.name, shared, threads: this.#threads },
    });
    return worker;
  }

  #runOn(worker: Worker, task: Task, report: (message: unknown) => void): Promise<Result> {
    const { promise, resolve, reject } = Promise.withResolvers<Result>();
    const discard = (reason: unknown): void => {
      worker.terminate();
      reject(reason);
    };
    const crash = (why: string): void => discard(new WorkerCrash(`The worker died: ${why}`));
    const abort = (): void => discard(this.#signal.reason);
    this.#signal.addEventListener("abort", abort);
    worker.onerror = (event) => {
      event.preventDefault();
      crash(event.message);
    };
    worker.onmessage = ({ data }) => {
      if (data.crash) return crash(data.crash);
      if (data.done || data.failure) {
        this.#idle.push(worker);
        return data.done ? resolve(data.result) : reject(revive(data.failure));
      }
      try {
        report(data.message);
      } catch (error) {
        discard(error);
      }
    };
    try {
      worker.postMessage({ task });
    } catch (error) {
      discard(new Error(`Cannot send a task to a worker: ${messageOf(error)}`));
    }
    return promise.finally(() => this.#signal.removeEventListener("abort", abort));
  }

  /** Stops every busy Worker, whose task rejects. The idle ones may serve a later pool. */
  [Symbol.dispose](): void {
    this.#closed.abort();
    for (const worker of this.#idle.splice(0)) {
      if (this.#options.isolate) worker.terminate();
      else {
        worker.postMessage({ setup: null });
        restWorker(worker);
      }
    }
  }
}

/**
 * Workers rest between jobs, as a new one takes about 80 ms to start, and longer to warm up. But one
 * that rests holds on to its kernel heap, so it is not kept for long.
 */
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
function restWorker(worker: Worker): void {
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
function takeRestingWorker(): Worker | undefined {
  const [worker] = resting.keys();
  if (!worker) return undefined;
  wake(worker);
  setReferenced(worker, true);
  return worker;
}
