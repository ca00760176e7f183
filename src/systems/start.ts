import { checkCount, CisternError, show } from "../support/mod.ts";
import type { Setup } from "./system.ts";

/** Small enough to stay in every built-in basin of attraction. */
const NUDGE = 0.01;

/** The caller's start, which must be as long as `origin`, or else `origin` nudged by the seed. */
export function startNear(origin: readonly number[], { start, random }: Setup): Float64Array {
  if (!start) return Float64Array.from(origin, (value) => value + random.symmetric(NUDGE));
  if (start.length === origin.length) return start;
  throw new CisternError(
    `start must have ${origin.length} values, got ${start.length}: ${show([...start])}`,
  );
}

/** The size of a system of variable size: the parameter `name`, else the start's, else `usual`. */
export function sizeOf(name: string, { given, start }: Setup, usual: number): number {
  return checkCount(`parameters.${name}`, given[name] ?? start?.length ?? usual, 4);
}
