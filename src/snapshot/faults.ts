/** The ways in which bytes can fail to be a snapshot. Each message says which it is. */
import type { z } from "../deps/zod.ts";
import { CisternError, formatBytes } from "../support/mod.ts";

/** The most that a snapshot may hold, compressed or not. */
export const MAX_BYTES = 2e9;

/** A fault whose message continues a sentence that starts with the file's name. */
export class SnapshotFault extends CisternError {}

export function truncated(detail: string): SnapshotFault {
  return new SnapshotFault(`is truncated: ${detail}. Copy or save it again.`);
}

export function corrupt(detail: string): SnapshotFault {
  return new SnapshotFault(`is corrupt: ${detail}. Copy or save it again.`);
}

export function foreign(detail: string): SnapshotFault {
  return new SnapshotFault(`is not a Cistern snapshot: ${detail}.`);
}

/** Refuses a size beyond the limit, so that the memory is never taken. */
export function checkSize(bytes: number): void {
  if (bytes <= MAX_BYTES) return;
  throw new SnapshotFault(
    `is too large: it would take ${formatBytes(bytes)}, and a snapshot holds at most ` +
      `${formatBytes(MAX_BYTES)}.`,
  );
}

/** `value`, if `schema` accepts it as the record `key`. */
export function checked<T>(key: string, schema: z.ZodType<T>, value: unknown): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw corrupt(`${[key, ...path].join(".")} is wrong (${message})`);
}
