/** Runs jobs: on the caller's thread, on Workers, or through the queue. */
import { importOnDemand, messageOf, Pacer, type Warn } from "../support/mod.ts";
import { coreCount, type PoolOptions, WorkerPool } from "../threads/mod.ts";
import { type Attachments, failure, type RunConfig, type TrialOutcome } from "../tracking/mod.ts";

/** Null for a combination, which has none of its own. */
export type Ridge = number | "auto" | null;

/** Runs of the built-in trial that share a pass over the data: `config` with each of `ridges`. */
export interface ForecastJob {
  config: RunConfig;
  ridges: Ridge[];
  /** The back ends differ in their last bits, so all of a sweep's trials ask for the same one. */
  backend: string;
  /** Asks for the library's other measures too. */
  allMeasures?: true;
  /** Asks for the forecasts, since a user's metric cannot come to them. */
  withForecasts?: true;
}

/** One call of a trial that is a function. */
export interface TrialJob {
  params: Record<string, unknown>;
  seed: number;
  backend: string;
  /** Asks for the files too, which only a run folder can keep. */
  withFiles: boolean;
}

/** What a runner is given at once. It is JSON, and holds no code. */
export type Job = ForecastJob | TrialJob;

/** The number of outcomes that a job has. */
export const runCount = (job: Job): number => "ridges" in job ? job.ridges.length : 1;

/** The hash of the data that a job needs, if any. */
export const dataHash = (job: Job): string | undefined =>
  "config" in job ? job.config.problem.data : undefined;

/** An outcome with what else was asked for. */
export interface JobOutcome extends TrialOutcome {
  /** The values of the validation and test forecasts. JSON makes null of a NaN. */
  forecasts?: { columns: string[]; values: (number | null)[][] };
  attachments?: Attachments;
}

/** What a Worker is sent: a job, with any encoded data. */
export interface JobTask {
  job: Job;
  data?: Uint8Array;
}

/** Where Workers find a trial. */
export interface TrialCode
  extends Pick<PoolOptions<unknown, JobTask, JobOutcome[]>, "moduleUrl" | "handler" | "shared"> {
  /** The hash of a user's module, which has a queue of its own. */
  hash?: string;
}

/** Takes one outcome for each run, and resolves when they are durable. */
export type Receiver = (outcomes: JobOutcome[]) => Promise<void>;

/** Whatever runs a sweep's jobs. */
export interface Runner extends AsyncDisposable {
  /** How many jobs keep it busy. */
  lanes: number;
  /** Resolves once `receive` has. */
  submit(job: Job, receive: Receiver): Promise<void>;
}

/** Where a sweep wants its jobs run. */
export interface RunnerOptions {
  workers?: number;
  queue?: string;
  /** The most jobs that there can be at once. */
  maxJobs: number;
  warn: Warn;
  signal?: AbortSignal;
}

/** Runs jobs on Workers, and turns whatever goes wrong in one into outcomes. */
export class JobPool {
  readonly #pool: WorkerPool<unknown, JobTask, JobOutcome[]>;

  constructor(code: TrialCode, workers: number, readonly signal?: AbortSignal) {
    this.#pool = new WorkerPool({ ...code, isolate: true, workers, signal });
  }

  /** Has the Workers load before their first job comes. */
  startAhead(): void {
    this.#pool.startAhead();
  }

  /** One outcome for each run. Rejects only when the work has been stopped. */
  async run(job: Job, data?: Uint8Array): Promise<JobOutcome[]> {
    try {
      return await this.#pool.run({ job, data });
    } catch (error) {
      this.signal?.throwIfAborted();
      if (error instanceof DOMException && error.name === "AbortError") throw error;
      if ("ridges" in job && job.ridges.length > 1) {
        // Only the ridge that throws, or kills a worker, should fail, whichever others shared its job.
        const alone = job.ridges.map((ridge) => this.run({ ...job, ridges: [ridge] }, data));
        return (await Promise.all(alone)).flat();
      }
      return Array.from({ length: runCount(job) }, () => failure(messageOf(error), job.backend));
    }
  }

  [Symbol.dispose](): void {
    this.#pool[Symbol.dispose]();
  }
}

/** The queue's client is large, so it loads only when it is used. */
export function loadQueue(): Promise<typeof import("./queue.ts")> {
  return importOnDemand("./queue", import.meta.url);
}

/** Runs `code` on Workers or on the queue. `datasets` has the encoded data by its hash. */
export async function openRunner(
  code: TrialCode,
  datasets: ReadonlyMap<string, Uint8Array>,
  { queue, workers: asked = coreCount(), maxJobs, warn, signal }: RunnerOptions,
): Promise<Runner> {
  if (queue !== undefined) {
    const { queueRunner } = await loadQueue();
    return await queueRunner(queue, { hash: code.hash, datasets, warn, signal });
  }
  // Workers that would have nothing to do leave their cores to the others.
  const workers = Math.min(asked, maxJobs);
  const pool = new JobPool(code, workers, signal);
  pool.startAhead();
  return {
    // Two lanes for each Worker keep it busy while its last result goes to disk.
    lanes: 2 * workers,
    submit: async (job, receive) =>
      await receive(await pool.run(job, datasets.get(dataHash(job)!))),
    [Symbol.asyncDispose]: () => Promise.resolve(pool[Symbol.dispose]()),
  };
}

/** Runs jobs in turn on this thread. Each is on disk before the next can block it. */
export function inlineRunner(
  run: (job: TrialJob) => Promise<JobOutcome>,
  signal?: AbortSignal,
): Runner {
  const pacer = new Pacer(signal);
  const stopped = Promise.withResolvers<never>();
  const stop = (): void => stopped.reject(signal!.reason);
  stopped.promise.catch(() => {});
  signal?.addEventListener("abort", stop);
  let last = Promise.resolve();
  return {
    lanes: 1,
    submit: (job, receive) =>
      last = last.then(async () => {
        await pacer.breathe();
        // A trial that ignores its signal must not keep the sweep from stopping.
        await receive([await Promise.race([run(job as TrialJob), stopped.promise])]);
      }),
    [Symbol.asyncDispose]: () => Promise.resolve(signal?.removeEventListener("abort", stop)),
  };
}
