/**
 * The sweep's side of the queue. The run folder is the only truth: the sweep keeps comparing what
 * it still lacks with what Redis holds, so Redis may forget anything at any time.
 */
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { CisternError, formatBytes } from "../../support/mod.ts";
import { hashValue, outcomeSchema, type TrialOutcome } from "../../tracking/mod.ts";
import type { Work } from "../runner.ts";
import { type Batch, failure } from "../trial.ts";
import {
  connect,
  type Connection,
  DATA_MISSING,
  dataKey,
  Queue,
  QUEUE_NAME,
} from "./connection.ts";

/** The most jobs of one sweep that Redis holds at a time. */
const WINDOW = 1024;
const POLL_MS = 100;
const SILENCE_MS = 5000;
/** How long data and uncollected results outlive a sweep that was killed. */
const KEEP_SECONDS = 24 * 3600;
/** The largest value that Redis accepts. */
const MOST_BYTES = 512 * 2 ** 20;

/** Has queue workers run every batch of `work`. */
export async function runOnQueue(url: string, work: Work): Promise<void> {
  if (work.data.length > MOST_BYTES) {
    throw new CisternError(
      `The queue carries up to ${formatBytes(MOST_BYTES)} of data, got ` +
        `${formatBytes(work.data.length)}. Use shards instead.`,
    );
  }
  using connection = await connect(url, work.warn);
  const dispatcher = new Dispatcher(connection, work);
  const stopped = Promise.withResolvers<never>();
  const stop = (): void => stopped.reject(work.signal?.reason);
  work.signal?.addEventListener("abort", stop);
  try {
    // During an outage commands wait, and an abort must not wait with them.
    await Promise.race([dispatcher.run(), stopped.promise]);
  } finally {
    work.signal?.removeEventListener("abort", stop);
    await dispatcher.queue.close();
  }
}

class Dispatcher {
  readonly queue: Queue;
  readonly #connection: Connection;
  readonly #work: Work;
  /** The batches that should be in Redis, by job id. */
  readonly #open = new Map<string, Batch>();
  #next = 0;
  #warnAt = performance.now() + SILENCE_MS;

  constructor(connection: Connection, work: Work) {
    this.#connection = connection;
    this.#work = work;
    this.queue = new Queue(QUEUE_NAME, { connection: connection.redis });
    this.queue.on("error", connection.complain);
  }

  async run(): Promise<void> {
    while (this.#fillWindow()) {
      this.#work.signal?.throwIfAborted();
      try {
        await this.#collect();
        await this.#supply();
      } catch (error) {
        if (error instanceof CisternError || this.#work.signal?.aborted) throw error;
        this.#connection.complain(error);
      }
      if (this.#open.size > 0) await sleep(POLL_MS);
    }
  }

  #fillWindow(): boolean {
    const { batches } = this.#work;
    while (this.#open.size < WINDOW && this.#next < batches.length) {
      const batch = batches[this.#next++];
      // The same batch has the same id, so a resumed sweep collects what ended in its absence.
      this.#open.set(`batch-${hashValue(batch)}`, batch);
    }
    return this.#open.size > 0;
  }

  async #collect(): Promise<void> {
    const ended = await this.queue.getRanges(["completed", "failed"], 0, -1);
    const results = await Promise.allSettled(
      ended.filter((id) => this.#open.has(id)).map((id) => this.#record(id)),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  async #record(id: string): Promise<void> {
    const job = await this.queue.getJob(id);
    if (!job?.finishedOn) return;
    const batch = this.#open.get(id)!;
    if (job.failedReason !== DATA_MISSING) {
      await this.#work.record(batch, outcomesOf(batch, job.returnvalue, job.failedReason));
      this.#open.delete(id);
    }
    await this.queue.remove(id);
  }

  async #supply(): Promise<void> {
    if (this.#open.size === 0) return;
    const { redis, address } = this.#connection;
    const { batches, data, warn } = this.#work;
    const key = dataKey(batches[0].config.problem.data);
    if (!await redis.expire(key, KEEP_SECONDS)) {
      await redis.set(key, Buffer.from(data), "EX", KEEP_SECONDS);
    }
    const held = new Set(
      await this.queue.getRanges(["waiting", "active", "completed", "failed"], 0, -1),
    );
    const keep = { age: KEEP_SECONDS };
    const jobs = [...this.#open].filter(([id]) => !held.has(id)).map(([jobId, data]) => {
      return { name: "batch", data, opts: { jobId, removeOnComplete: keep, removeOnFail: keep } };
    });
    if (jobs.length > 0) await this.queue.addBulk(jobs);
    if (performance.now() < this.#warnAt) return;
    this.#warnAt = Infinity;
    if (await this.queue.getActiveCount() > 0 || this.#open.size < this.#next) return;
    warn(`Waiting for a worker. Start one with: cistern worker --queue ${address}`);
  }
}

function outcomesOf(batch: Batch, returned: unknown, failedReason?: string): TrialOutcome[] {
  const outcomes = outcomeSchema.array().length(batch.ridges.length).safeParse(returned);
  if (outcomes.success) return outcomes.data as unknown as TrialOutcome[];
  const reason = failedReason?.includes("stalled")
    ? "Every queue worker that took this trial died"
    : failedReason ?? "A queue worker gave a result that cannot be read";
  return batch.ridges.map(() => failure(reason, batch.backend));
}
