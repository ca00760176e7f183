import { createHash } from "node:crypto";

/** 80 bits of SHA-256 in hexadecimal: among a billion runs, a clash has odds below one in 10⁶. */
export function hashBytes(content: Uint8Array | string): string {
  return createHash("sha256").update(content).digest("hex").slice(0, 20);
}

function sortKeys(_: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1));
}

/** JSON with sorted keys, so that equal values give equal text. Numbers are never rounded. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, sortKeys);
}

/** The hash of a JSON value, whatever the order of its keys. */
export function hashValue(value: unknown): string {
  return hashBytes(canonicalJson(value));
}
