/** What a sweep and its queue workers agree on. */
import { Redis } from "npm:ioredis@6.2.0";
import {
  CisternError,
  messageOf,
  parseServer,
  readEnv,
  type Warn,
  withoutSecrets,
} from "../../support/mod.ts";

export { Queue, Worker } from "npm:bullmq@6.7.12";

/** The number is that of the messages, which may gain fields that older workers ignore. */
export const QUEUE_NAME = "cistern-trials-1";

/** Why a job fails when Redis has lost its data. The sweep then sends both again. */
export const DATA_MISSING = "The sweep's data is not in Redis";

/** The key that holds the encoded data with this hash. */
export const dataKey = (hash: string): string => `${QUEUE_NAME}:data:${hash}`;

/** A connection that waits out any outage. */
export interface Connection extends Disposable {
  redis: Redis;
  /** The server, without credentials. */
  address: string;
  /** Reports an error, once until another comes, and never with the password. */
  complain(error: unknown): void;
}

/** Connects, and fails at once if the server is absent or refuses the password. */
export async function connect(url: string, warn: Warn): Promise<Connection> {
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
