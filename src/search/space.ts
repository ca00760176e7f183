import { z } from "../deps/zod.ts";
import { distributionSchema } from "../models/mod.ts";
import { type Distribution, valueAt } from "../numerics/mod.ts";
import { CisternError, type Random, randomStream, show } from "../support/mod.ts";

export { type Distribution, distributionSchema, valueAt };

/** The same, to about a ten-thousandth of the range, so that it can be typed in again. */
export function roundedValueAt(distribution: Distribution, u: number): unknown {
  const value = valueAt(distribution, u);
  if ("choice" in distribution || "integer" in distribution) return value;
  const [low, high] = "uniform" in distribution ? distribution.uniform : distribution.logUniform;
  const extra = Math.floor(Math.log10(Math.abs(value as number) / (high - low)));
  const rounded = Number((value as number).toPrecision(Math.min(17, 4 + Math.max(0, extra || 0))));
  return Math.min(high, Math.max(low, rounded));
}

/** The inverse of `valueAt`: the middle of the quantiles that give `value`. */
export function coordinateOf(distribution: Distribution, value: unknown): number {
  if ("choice" in distribution) {
    const { choice } = distribution;
    return (choice.findIndex((each) => each === value) + 0.5) / choice.length;
  }
  if ("integer" in distribution) {
    const [low, high] = distribution.integer;
    return (value as number - low + 0.5) / (high - low + 1);
  }
  const [low, high, own] = "uniform" in distribution
    ? [...distribution.uniform, value as number]
    : [...distribution.logUniform, value as number].map(Math.log);
  return (own - low) / (high - low) || 0;
}

/** Whether neighbours in it are no more alike than any others: a choice, but of sorted numbers. */
export function isUnordered(distribution: Distribution): boolean {
  if (!("choice" in distribution)) return false;
  const choice = distribution.choice as number[];
  const directions = new Set(choice.slice(1).map((value, at) => value > choice[at]));
  return !choice.every(Number.isFinite) || directions.size > 1;
}

/**
 * Draws `count` points. Each option has its own stream, so a larger count keeps the earlier points,
 * and adding an option leaves the values of the others alone.
 */
export function samplePoints(
  space: Record<string, Distribution>,
  count: number,
  seed: number,
): Record<string, unknown>[] {
  const streams = Object.entries(space).map(([name, distribution]) => {
    return { name, distribution, random: randomStream(seed, `search ${name}`) };
  });
  return Array.from({ length: count }, () =>
    Object.fromEntries(
      streams.map(({ name, distribution, random }) => [name, valueAt(distribution, random.next())]),
    ));
}

/** The positions below `count`, shuffled. */
export function randomOrder(count: number, random: Random): number[] {
  const keys = Array.from({ length: count }, random.next);
  return [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
}

/** `count` points of the unit cube that cover each of its axes evenly, however few they are. */
export function latinHypercube(axes: number, count: number, random: Random): number[][] {
  const strata = Array.from({ length: axes }, () => randomOrder(count, random));
  const point = (at: number): number[] => strata.map((axis) => (axis[at] + random.next()) / count);
  return Array.from({ length: count }, (_, at) => point(at));
}

/** Folds a coordinate back into [0, 1). */
export function reflect(u: number): number {
  return Math.min(1 - Number.EPSILON, Math.abs(u - 2 * Math.round(u / 2)));
}

/** Returns `space` if it has a distribution under each name. */
export function checkSpace<Space>(name: string, space: Space): Space {
  const issue = z.record(z.string(), distributionSchema).safeParse(space).error?.issues[0];
  if (!issue) return space;
  const given = issue.path.length > 0 ? space[issue.path[0] as keyof Space] : space;
  throw new CisternError(
    `${[name, ...issue.path].join(".")}: ${issue.message}, got ${show(given)}`,
  );
}
