/** The worker's side of the queue. It needs no disk: data arrives through Redis. */
import { counted, type Warn } from "../../support/mod.ts";
import { type Batch, type BatchOutcome, hashBytes, share } from "../../tracking/mod.ts";
import { TrialRunner } from "../runner.ts";
import { connect, DATA_MISSING, dataKey, QUEUE_NAME, Worker } from "./connection.ts";

/** How to serve a queue. */
export interface ServeOptions {
  workers: number;
  /** Ends the service, once the trials under way have been reported. */
  signal: AbortSignal;
  warn: Warn;
  log(message: string): void;
}

/** A job returns to the queue when its worker has been silent for this long. */
const LOCK_MS = 8000;
/** A trial fails for good once it has outlived this many workers, and kills one more. */
const MOST_STALLS = 2;
const CACHED_DATASETS = 4;

/** Runs trials from the queue until `signal` aborts. */
export async function serveQueue(url: string, options: ServeOptions): Promise<void> {
  const { workers, signal, warn, log } = options;
  using connection = await connect(url, warn);
  using runner = new TrialRunner({ workers });
  // Replies come in order, so a download on the first connection would hold up the locks' renewal.
  using downloads = await connect(url, () => {});
  const datasets = new Map<string, Promise<Uint8Array>>();

  async function fetchData(hash: string): Promise<Uint8Array> {
    const bytes = await downloads.redis.getBuffer(dataKey(hash));
    if (!bytes || hashBytes(bytes) !== hash) {
      // The sweep replaces only a key that is absent.
      if (bytes) await downloads.redis.del(dataKey(hash));
      throw new Error(DATA_MISSING);
    }
    return share(bytes);
  }

  /** Jobs that start together wait for one download. */
  function dataOf(hash: string): Promise<Uint8Array> {
    if (!datasets.has(hash)) {
      if (datasets.size >= CACHED_DATASETS) datasets.delete(datasets.keys().next().value!);
      datasets.set(hash, fetchData(hash));
      datasets.get(hash)!.catch(() => datasets.delete(hash));
    }
    return datasets.get(hash)!;
  }

  async function process({ data: batch }: { data: Batch }): Promise<BatchOutcome[]> {
    const outcomes = await runner.run(batch, await dataOf(batch.config.problem.data));
    log(
      `Ran ${counted(outcomes.length, "trial")}: ${
        outcomes.map(({ status }) => status).join(", ")
      }`,
    );
    return outcomes;
  }

  const worker = new Worker(QUEUE_NAME, process, {
    connection: connection.redis,
    concurrency: workers,
    lockDuration: LOCK_MS,
    stalledInterval: LOCK_MS / 4,
    maxStalledCount: MOST_STALLS,
    runRetryDelay: 1000,
  });
  worker.on("error", connection.complain);
  log(`Serving ${connection.address} with ${counted(workers, "worker")}`);
  if (!signal.aborted) await new Promise((stop) => signal.addEventListener("abort", stop));
  // With Redis away there is nobody to report to, and the sweep will send those trials again.
  await worker.close(connection.redis.status !== "ready");
}
