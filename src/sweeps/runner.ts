import { messageOf, type Warn } from "../support/mod.ts";
import { type PoolOptions, WorkerCrash, WorkerPool } from "../threads/mod.ts";
import type { TrialOutcome } from "../tracking/mod.ts";
import { type Batch, type BatchTask, failure, runBatch, TRIAL_MODULE } from "./trial.ts";

/** What a sweep hands to whatever runs its trials. */
export interface Work {
  batches: Batch[];
  /** The encoded data. */
  data: Uint8Array;
  /** Takes one outcome for each ridge, and resolves when they are durable. */
  record(batch: Batch, outcomes: TrialOutcome[]): Promise<void>;
  warn: Warn;
  signal?: AbortSignal;
}

type RunnerOptions = Partial<PoolOptions<null, BatchTask, TrialOutcome[]>> & { workers: number };

/** Runs batches on Workers, and turns whatever goes wrong in one into outcomes. */
export class TrialRunner {
  readonly #pool: WorkerPool<null, BatchTask, TrialOutcome[]>;
  readonly #signal?: AbortSignal;

  constructor(options: RunnerOptions) {
    const trials = { moduleUrl: TRIAL_MODULE, handler: runBatch };
    this.#pool = new WorkerPool({ ...trials, shared: null, isolate: true, ...options });
    this.#signal = options.signal;
  }

  /** One outcome for each ridge. Rejects only when the work has been stopped. */
  async run(batch: Batch, data: Uint8Array): Promise<TrialOutcome[]> {
    try {
      return await this.#pool.run({ batch, data });
    } catch (error) {
      this.#signal?.throwIfAborted();
      if (error instanceof DOMException && error.name === "AbortError") throw error;
      if (error instanceof WorkerCrash && batch.ridges.length > 1) {
        // Only the ridge that kills a worker should fail, whichever others shared its batch.
        const alone = batch.ridges.map((ridge) => this.run({ ...batch, ridges: [ridge] }, data));
        return (await Promise.all(alone)).flat();
      }
      return batch.ridges.map(() => failure(messageOf(error), batch.backend));
    }
  }

  [Symbol.dispose](): void {
    this.#pool[Symbol.dispose]();
  }
}

/** Runs every batch of `work` on this machine. */
export async function runLocally(workers: number, work: Work): Promise<void> {
  const { batches, data, record, signal } = work;
  using runner = new TrialRunner({ workers: Math.min(workers, batches.length), signal });
  const pending = batches.values();
  async function lane(): Promise<void> {
    for (const batch of pending) await record(batch, await runner.run(batch, data));
  }
  // Two lanes for each Worker keep it busy while its last result goes to disk.
  await Promise.all(Array.from({ length: Math.min(2 * workers, batches.length) }, lane));
}
