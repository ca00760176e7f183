/**
 * The sweep's side of the queue. The run folder is the only truth: the sweep keeps comparing what
 * it still lacks with what Redis holds, so Redis may forget anything at any time.
 */
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "../../deps/zod.ts";
import { CisternError, formatBytes, type Warn } from "../../support/mod.ts";
import {
  type Batch,
  type BatchOutcome,
  failure,
  hashValue,
  outcomeSchema,
} from "../../tracking/mod.ts";
import type { Receiver, Runner } from "../runner.ts";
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

/** What the queue's side of a sweep is given. */
interface Work {
  /** The encoded data. */
  data: Uint8Array;
  warn: Warn;
  signal?: AbortSignal;
}

/** A batch that should be in Redis, and those who wait for it. */
interface OpenJob extends PromiseWithResolvers<void> {
  batch: Batch;
  receivers: Receiver[];
}

/** Has queue workers run batches. */
export async function queueRunner(url: string, work: Work): Promise<Runner> {
  if (work.data.length > MOST_BYTES) {
    throw new CisternError(
      `The queue carries up to ${formatBytes(MOST_BYTES)} of data, got ` +
        `${formatBytes(work.data.length)}. Use shards instead.`,
    );
  }
  return new Dispatcher(await connect(url, work.warn), work);
}

class Dispatcher implements Runner {
  readonly lanes = WINDOW;
  readonly #queue: Queue;
  readonly #connection: Connection;
  readonly #work: Work;
  readonly #open = new Map<string, OpenJob>();
  readonly #closed = new AbortController();
  readonly #stopped: AbortSignal;
  #hasEnded = false;
  #warnAt = performance.now() + SILENCE_MS;

  constructor(connection: Connection, work: Work) {
    this.#connection = connection;
    this.#work = work;
    this.#queue = new Queue(QUEUE_NAME, { connection: connection.redis });
    this.#queue.on("error", connection.complain);
    this.#stopped = AbortSignal.any([this.#closed.signal, ...work.signal ? [work.signal] : []]);
    // During an outage commands wait, and an abort must not wait with them.
    this.#stopped.onabort = () => this.#open.forEach(({ reject }) => reject(this.#stopped.reason));
    this.#poll().catch((error) => this.#closed.abort(error));
  }

  async submit(batch: Batch, receive: Receiver): Promise<void> {
    this.#stopped.throwIfAborted();
    // The same batch has the same id, so a resumed sweep collects what ended in its absence.
    const id = `batch-${hashValue(batch)}`;
    const job = this.#open.get(id) ?? { ...Promise.withResolvers<void>(), batch, receivers: [] };
    this.#open.set(id, job);
    job.receivers.push(receive);
    await job.promise;
  }

  async #poll(): Promise<void> {
    while (true) {
      await sleep(POLL_MS, undefined, { signal: this.#stopped });
      try {
        await this.#collect();
        await this.#supply();
      } catch (error) {
        this.#stopped.throwIfAborted();
        this.#connection.complain(error);
      }
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    using _ = this.#connection;
    this.#closed.abort();
    await this.#queue.close();
  }

  async #collect(): Promise<void> {
    const ended = await this.#queue.getRanges(["completed", "failed"], 0, -1);
    const results = await Promise.allSettled(
      ended.filter((id) => this.#open.has(id)).map((id) => this.#record(id)),
    );
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  async #record(id: string): Promise<void> {
    const job = await this.#queue.getJob(id);
    if (!job?.finishedOn) return;
    const { batch, receivers, resolve } = this.#open.get(id)!;
    if (job.failedReason === DATA_MISSING) return void await this.#queue.remove(id);
    const outcomes = outcomesOf(batch, job.returnvalue, job.failedReason);
    // A failure to record is the sweep's own, and no reason to wait for Redis.
    for (const receive of receivers) {
      await receive(outcomes).catch((error) => this.#closed.abort(error));
    }
    if (this.#stopped.aborted) return;
    this.#open.delete(id);
    this.#hasEnded = true;
    await this.#queue.remove(id).finally(resolve);
  }

  async #supply(): Promise<void> {
    if (this.#open.size === 0) return;
    const { redis, address } = this.#connection;
    const { data, warn } = this.#work;
    const key = dataKey(this.#open.values().next().value!.batch.config.problem.data);
    if (!await redis.expire(key, KEEP_SECONDS)) {
      await redis.set(key, Buffer.from(data), "EX", KEEP_SECONDS);
    }
    const held = new Set(
      await this.#queue.getRanges(["waiting", "active", "completed", "failed"], 0, -1),
    );
    const keep = { age: KEEP_SECONDS };
    const jobs = [...this.#open].filter(([id]) => !held.has(id)).map(([jobId, { batch: data }]) => {
      return { name: "batch", data, opts: { jobId, removeOnComplete: keep, removeOnFail: keep } };
    });
    if (jobs.length > 0) await this.#queue.addBulk(jobs);
    if (performance.now() < this.#warnAt) return;
    this.#warnAt = Infinity;
    if (await this.#queue.getActiveCount() > 0 || this.#hasEnded) return;
    warn(`Waiting for a worker. Start one with: cistern worker --queue ${address}`);
  }
}

const returnedSchema = outcomeSchema.extend({
  forecasts: z.object({
    columns: z.array(z.string()),
    values: z.array(z.array(z.number().nullable())),
  }).optional(),
});

function outcomesOf(batch: Batch, returned: unknown, failedReason?: string): BatchOutcome[] {
  const outcomes = returnedSchema.array().length(batch.ridges.length).safeParse(returned);
  if (outcomes.success) return outcomes.data as unknown as BatchOutcome[];
  const reason = failedReason?.includes("stalled")
    ? "Every queue worker that took this trial died"
    : failedReason ?? "A queue worker gave a result that cannot be read";
  return batch.ridges.map(() => failure(reason, batch.backend));
}
