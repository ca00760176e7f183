/** The queue on Redis: its connection, the sweep's side and the worker's. */
import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import { Queue, Worker } from "npm:bullmq@6.7.12";
import { Redis } from "npm:ioredis@6.2.0";
import { z } from "../deps/zod.ts";
import {
  CisternError,
  counted,
  formatBytes,
  messageOf,
  parseServer,
  readEnv,
  type Warn,
  withoutSecrets,
} from "../support/mod.ts";
import { failure, hashBytes, hashValue, outcomeSchema } from "../tracking/mod.ts";
import { FORECAST_TRIAL } from "./forecast/trial.ts";
import { checkModule, readModule } from "./own_trial.ts";
import {
  dataHash,
  type Job,
  type JobOutcome,
  JobPool,
  type Receiver,
  runCount,
  type Runner,
  type TrialCode,
} from "./runner.ts";

/** The number is that of the messages, which may gain fields that older workers ignore. */
const QUEUE_NAME = "cistern-trials-1";

/** Each module has a queue of its own, so its jobs reach only the workers that were given it. */
const queueName = (hash?: string): string => hash ? `${QUEUE_NAME}-${hash}` : QUEUE_NAME;

/** Why a job fails when Redis has lost its data. The sweep then sends both again. */
const DATA_MISSING = "The sweep's data is not in Redis";

/** The key that holds the encoded data with this hash. */
const dataKey = (hash: string): string => `${QUEUE_NAME}:data:${hash}`;

/** A connection that waits out any outage. */
interface Connection extends Disposable {
  redis: Redis;
  /** The server, without credentials. */
  address: string;
  /** Reports an error, once until another comes, and never with the password. */
  complain(error: unknown): void;
}

/** Connects, and fails at once if the server is absent or refuses the password. */
async function connect(url: string, warn: Warn): Promise<Connection> {
  const { address, username, ...server } = parseServer("The queue", url, ["redis:", "rediss:"]);
  const password = server.password || readEnv("CISTERN_REDIS_PASSWORD");
  if (!/^\/?\d*$/.test(address.pathname)) {
    throw new CisternError("The path of a queue's URL must be a database number, such as /0");
  }
  const host = address.hostname.replace(/^\[|\]$/g, "");
  const redis = new Redis({
    host,
    port: Number(address.port || 6379),
    db: Number(address.pathname.slice(1)),
    username: username || undefined,
    password,
    tls: address.protocol === "rediss:" ? {} : undefined,
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: (attempt: number) => Math.min(200 * attempt, 2000),
  });
  // The client's errors carry the command that failed, AUTH included, so only messages go on.
  const describe = (error: unknown): string => withoutSecrets(messageOf(error), [password]);
  const refusal = Promise.withResolvers<never>();
  redis.on("error", refusal.reject);
  try {
    await Promise.race([refusal.promise, redis.connect()]);
  } catch (error) {
    redis.disconnect();
    throw new CisternError(`Cannot use the queue at ${address}: ${describe(error)}`);
  }
  let last = "";
  const complain = (error: unknown): void => {
    if (describe(error) === last) return;
    last = describe(error);
    warn(`The queue at ${address} failed, and will be tried again: ${last}`);
  };
  redis.on("error", complain).on("ready", () => last = "");
  return { redis, address: String(address), complain, [Symbol.dispose]: () => redis.disconnect() };
}

/** The most jobs of one sweep that Redis holds at a time. */
const WINDOW = 1024;
const POLL_MS = 100;
const SILENCE_MS = 5000;
/** How long data and uncollected results outlive a sweep that was killed. */
const KEEP_SECONDS = 24 * 3600;
/** The largest value that Redis accepts. */
const MAX_BYTES = 512 * 2 ** 20;

/** What the queue's side of a sweep is given. */
interface Work {
  /** The hash of the trial's module, if it is a user's. */
  hash?: string;
  /** The encoded data, by its hash. */
  datasets: ReadonlyMap<string, Uint8Array>;
  warn: Warn;
  signal?: AbortSignal;
}

/** A job that should be in Redis, and those who wait for it. */
interface OpenJob extends PromiseWithResolvers<void> {
  job: Job;
  receivers: Receiver[];
}

/** Has queue workers run jobs. */
export async function queueRunner(url: string, work: Work): Promise<Runner> {
  return new Dispatcher(await connect(url, work.warn), work);
}

/**
 * The run folder is the only truth: the sweep keeps comparing what it still lacks with what Redis
 * holds, so Redis may forget anything at any time.
 */
class Dispatcher implements Runner {
  readonly lanes = WINDOW;
  readonly #queue: Queue;

  readonly #open = new Map<string, OpenJob>();
  readonly #closed = new AbortController();
  readonly #stopped: AbortSignal;
  #hasEnded = false;
  #warnAt = performance.now() + SILENCE_MS;

  constructor(readonly connection: Connection, readonly work: Work) {
    this.#queue = new Queue(queueName(work.hash), { connection: connection.redis });
    this.#queue.on("error", connection.complain);
    this.#stopped = AbortSignal.any([this.#closed.signal, ...work.signal ? [work.signal] : []]);
    // During an outage commands wait, and an abort must not wait with them.
    this.#stopped.onabort = () => this.#open.forEach(({ reject }) => reject(this.#stopped.reason));
    this.#poll().catch((error) => this.#closed.abort(error));
  }

  async submit(job: Job, receive: Receiver): Promise<void> {
    this.#stopped.throwIfAborted();
    const bytes = this.work.datasets.get(dataHash(job)!)?.length ?? 0;
    if (bytes > MAX_BYTES) {
      const [most, given] = [MAX_BYTES, bytes].map(formatBytes);
      throw new CisternError(
        `The queue carries up to ${most} of data, got ${given}. Use shards instead.`,
      );
    }
    // The same job has the same id, so a resumed sweep collects what ended in its absence.
    const id = `batch-${hashValue(job)}`;
    const open = this.#open.getOrInsert(id, { ...Promise.withResolvers(), job, receivers: [] });
    open.receivers.push(receive);
    await open.promise;
  }

  async #poll(): Promise<void> {
    while (true) {
      await sleep(POLL_MS, undefined, { signal: this.#stopped });
      try {
        await this.#collect();
        await this.#supply();
      } catch (error) {
        this.#stopped.throwIfAborted();
        this.connection.complain(error);
      }
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    using _ = this.connection;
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
    const ended = await this.#queue.getJob(id);
    if (!ended?.finishedOn) return;
    const { job, receivers, resolve } = this.#open.get(id)!;
    if (ended.failedReason === DATA_MISSING) return void await this.#queue.remove(id);
    const outcomes = parseOutcomes(job, ended.returnvalue, ended.failedReason);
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
    const { redis, address } = this.connection;
    const { datasets, warn } = this.work;
    for (const hash of new Set(this.#open.values().map(({ job }) => dataHash(job)))) {
      if (!hash || await redis.expire(dataKey(hash), KEEP_SECONDS)) continue;
      await redis.set(dataKey(hash), Buffer.from(datasets.get(hash)!), "EX", KEEP_SECONDS);
    }
    const held = new Set(
      await this.#queue.getRanges(["waiting", "active", "completed", "failed"], 0, -1),
    );
    const keep = { age: KEEP_SECONDS };
    const jobs = [...this.#open].filter(([id]) => !held.has(id)).map(([jobId, { job: data }]) => {
      return { name: "batch", data, opts: { jobId, removeOnComplete: keep, removeOnFail: keep } };
    });
    if (jobs.length > 0) await this.#queue.addBulk(jobs);
    if (performance.now() < this.#warnAt) return;
    this.#warnAt = Infinity;
    if (await this.#queue.getActiveCount() > 0 || this.#hasEnded) return;
    const { hash } = this.work;
    const trial = hash
      ? ` --trial FILE, where FILE has the same text as here (code ${hash.slice(0, 8)})`
      : "";
    warn(`Waiting for a worker. Start one with: cistern worker --queue ${address}${trial}`);
  }
}

const returnedSchema = outcomeSchema.extend({
  forecasts: z.object({
    columns: z.array(z.string()),
    values: z.array(z.array(z.number().nullable())),
  }).optional(),
  attachments: z.object({
    model: z.string().transform((text) => Buffer.from(text, "base64")).optional(),
    figures: z.array(z.object({ name: z.string(), svg: z.string() })),
  }).optional(),
});

/** An outcome as JSON can carry it. */
function encodeOutcome({ attachments, ...outcome }: JobOutcome): object {
  const model = attachments?.model && Buffer.from(attachments.model).toString("base64");
  return { ...outcome, attachments: attachments && { ...attachments, model } };
}

function parseOutcomes(job: Job, returned: unknown, failedReason?: string): JobOutcome[] {
  const outcomes = returnedSchema.array().length(runCount(job)).safeParse(returned);
  if (outcomes.success) return outcomes.data as unknown as JobOutcome[];
  const reason = failedReason?.includes("stalled")
    ? "Every queue worker that took this trial died"
    : failedReason ?? "A queue worker gave a result that cannot be read";
  return Array.from({ length: runCount(job) }, () => failure(reason, job.backend));
}

/** How to serve a queue. */
export interface ServeOptions {
  workers: number;
  /** The paths of the modules that it runs, beside the built-in trial. No job can name another. */
  trials?: string[];
  /** Ends the service, once the trials under way have been reported. */
  signal: AbortSignal;
  warn: Warn;
  log(message: string): void;
}

/** A job returns to the queue when its worker has been silent for this long. */
const LOCK_MS = 8000;
/** A trial fails for good once it has outlived this many workers, and kills one more. */
const MAX_STALLS = 2;
const CACHED_DATASETS = 4;

/** Runs trials from the queue until `signal` aborts. It needs no disk: data arrives through Redis. */
export async function serveQueue(url: string, options: ServeOptions): Promise<void> {
  const { workers, trials = [], signal, warn, log } = options;
  const modules = await Promise.all(trials.map(readModule));
  for (const { path, code } of modules) await checkModule(path, code);
  using connection = await connect(url, warn);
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
    const shared = new Uint8Array(new SharedArrayBuffer(bytes.length));
    shared.set(bytes);
    return shared;
  }

  /** Jobs that start together wait for one download. */
  function download(hash: string): Promise<Uint8Array> {
    if (!datasets.has(hash)) {
      if (datasets.size >= CACHED_DATASETS) datasets.delete(datasets.keys().next().value!);
      datasets.set(hash, fetchData(hash));
      datasets.get(hash)!.catch(() => datasets.delete(hash));
    }
    return datasets.get(hash)!;
  }

  async function process(pool: JobPool, job: Job): Promise<object[]> {
    const hash = dataHash(job);
    const outcomes = await pool.run(job, hash === undefined ? undefined : await download(hash));
    const statuses = outcomes.map(({ status }) => status).join(", ");
    log(`Ran ${counted(outcomes.length, "trial")}: ${statuses}`);
    return outcomes.map(encodeOutcome);
  }

  async function serve(code: TrialCode): Promise<void> {
    using pool = new JobPool(code, workers);
    const worker = new Worker(queueName(code.hash), ({ data }) => process(pool, data), {
      connection: connection.redis,
      concurrency: workers,
      lockDuration: LOCK_MS,
      stalledInterval: LOCK_MS / 4,
      maxStalledCount: MAX_STALLS,
      runRetryDelay: 1000,
    });
    worker.on("error", connection.complain);
    if (!signal.aborted) await new Promise((stop) => signal.addEventListener("abort", stop));
    // With Redis away there is nobody to report to, and the sweep will send those trials again.
    await worker.close(connection.redis.status !== "ready");
  }

  log(`Serving ${connection.address} with ${counted(workers, "worker")}`);
  for (const { path, code } of modules) log(`Running ${path} (code ${code.hash!.slice(0, 8)}) too`);
  await Promise.all([FORECAST_TRIAL, ...modules.map(({ code }) => code)].map(serve));
}
