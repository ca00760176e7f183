/** Checks of single arguments, in the words of the rules for options. */
import { distance } from "../deps/levenshtein.ts";
import { CisternError, show } from "./errors.ts";

/** Returns `value` if it is a whole number of at least `least`. */
export function checkCount(name: string, value: unknown, least = 0): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= least) return value;
  throw new CisternError(`${name} must be a whole number of at least ${least}, got ${show(value)}`);
}

/** Returns `value` if it is a finite number above zero. */
export function checkPositive(name: string, value: unknown): number {
  if (typeof value === "number" && Number.isFinite(value) && value > 0) return value;
  throw new CisternError(`${name} must be a finite number above 0, got ${show(value)}`);
}

const plain = (name: string): string => name.toLowerCase().replace(/[_\- ]/g, "");

/** ` Did you mean "…"?` for the known name nearest to `name`, or "" when none is near. */
export function suggestion(name: string, known: readonly string[]): string {
  const given = plain(name);
  let best = "";
  let bestDistance = Math.max(2, Math.floor(given.length / 3)) + 1;
  for (const candidate of known) {
    const other = plain(candidate);
    const contains = given.length > 3 && (other.includes(given) || given.includes(other));
    const apart = Math.min(distance(given, other), contains ? 2 : Infinity);
    if (apart < bestDistance) [best, bestDistance] = [candidate, apart];
  }
  return best && ` Did you mean "${best}"?`;
}

/** Returns `value` if it is one of `known`. */
export function checkChoice<T extends string>(
  name: string,
  value: unknown,
  known: readonly T[],
): T {
  if (known.includes(value as T)) return value as T;
  throw new CisternError(
    `${name} must be one of ${known.join(", ")}, got ${show(value)}.` +
      suggestion(String(value), known),
  );
}

/** Whether a value is an object with fields, and no list. */
export function isFields(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value of some JSON, or undefined if it is none. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Refuses options that are not an object. */
export function checkObject(owner: string, options: unknown): asserts options is object {
  if (isFields(options)) return;
  throw new CisternError(`${owner} takes its options as an object, got ${show(options)}`);
}
