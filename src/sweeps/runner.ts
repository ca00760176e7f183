import { messageOf } from "../support/mod.ts";
import { type PoolOptions, WorkerCrash, WorkerPool } from "../threads/mod.ts";
import {
  type Batch,
  type BatchOutcome,
  type BatchTask,
  failure,
  runBatch,
  TRIAL_MODULE,
} from "../tracking/mod.ts";

/** Takes one outcome for each ridge, and resolves when they are durable. */
export type Receiver = (outcomes: BatchOutcome[]) => Promise<void>;

/** Whatever runs a sweep's trials. */
export interface Runner extends AsyncDisposable {
  /** How many batches keep it busy. */
  lanes: number;
  /** Resolves once `receive` has. */
  submit(batch: Batch, receive: Receiver): Promise<void>;
}

type RunnerOptions = Partial<PoolOptions<null, BatchTask, BatchOutcome[]>> & { workers: number };

/** Runs batches on Workers, and turns whatever goes wrong in one into outcomes. */
export class TrialRunner {
  readonly #pool: WorkerPool<null, BatchTask, BatchOutcome[]>;
  readonly #signal?: AbortSignal;

  constructor(options: RunnerOptions) {
    const trials = { moduleUrl: TRIAL_MODULE, handler: runBatch };
    this.#pool = new WorkerPool({ ...trials, shared: null, isolate: true, ...options });
    this.#signal = options.signal;
  }

  /** Has the Workers load before their first batch comes. */
  startAhead(): void {
    this.#pool.startAhead();
  }

  /** One outcome for each ridge. Rejects only when the work has been stopped. */
  async run(batch: Batch, data: Uint8Array): Promise<BatchOutcome[]> {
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

/** Runs batches on this machine, on the encoded `data`. */
export function localRunner(workers: number, data: Uint8Array, signal?: AbortSignal): Runner {
  const runner = new TrialRunner({ workers, signal });
  runner.startAhead();
  return {
    // Two lanes for each Worker keep it busy while its last result goes to disk.
    lanes: 2 * workers,
    submit: async (batch, receive) => await receive(await runner.run(batch, data)),
    [Symbol.asyncDispose]: () => Promise.resolve(runner[Symbol.dispose]()),
  };
}
