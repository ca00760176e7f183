/** What a declaration of an option holds, and the rules that its value can be given. */
import { z } from "../../deps/zod.ts";
import { show, suggestion } from "../../support/mod.ts";

/** Options by name, for the rules of one option that look at the others. */
type Others = Readonly<Record<string, unknown>>;

/** Why an option cannot act on a reservoir with these settings, if it cannot. */
export type IdleRule = (own: Others & { weights: Others }) => unknown;

/** All that there is to know about an option that takes a `Value`. */
export interface Option<Value> {
  schema: z.ZodType;
  /** Run ids hash every default, so a new option must have none: while it is off, it is absent. */
  default?: Value | ((given: Others) => Value | undefined);
  /** Replaces a synonym, or copies what the caller could change later. */
  canonical?(value: Value): unknown;
  /** Options that cannot be given with this one. A change to either drops the other. */
  rivals?: string[];
  /** An option whose change takes this one's meaning away. */
  follows?: string;
  /** An option without which this one is an error. */
  needs?: string;
  idle?: IdleRule[];
  /** What other libraries call it. */
  peers?: string[];
  /** Advice for a class that does not take it. */
  elsewhere?: string;
  /** The line of a model's summary that shows it. */
  shown?: string;
}

/** The options object that a group of declarations describes. */
export type Given<Group> = {
  [Name in keyof Group]?: Group[Name] extends Option<infer Value> ? Value : never;
};

/** Every message reads "<option> must be <rule>, got <value>". */
export function rule(
  text: string,
  names: readonly string[] = [],
): { error(issue: { input?: unknown }): string } {
  return {
    error: ({ input }) =>
      `must be ${text}, got ${show(input)}` +
      (typeof input === "string" && names.length ? `.${suggestion(input, names)}` : ""),
  };
}

export const oneOf = (names: readonly string[]): z.ZodType =>
  z.enum(names, rule(`one of ${names.join(", ")}`, names));
export const whole = (least: number): z.ZodType =>
  z.int(rule(`a whole number of at least ${least}`)).min(least);
export const positive: z.ZodType = z.number(rule("a finite number above 0")).positive();
export const nonNegative: z.ZodType = z.number(rule("a finite number of at least 0")).min(0);
export const share: z.ZodType = z.number(rule("a number from 0 to 1")).min(0).max(1);
export const flag: z.ZodType = z.boolean(rule("true or false"));
export const userFunction: z.ZodType = z.custom(
  (value) => typeof value === "function",
  rule("a function"),
);

export function orAuto(text: string, bound: (schema: z.ZodNumber) => z.ZodNumber): z.ZodType {
  const message = rule(`${text}, or "auto"`);
  return z.union([bound(z.number(message)), z.literal("auto")], message);
}

/** The schema of an object that may hold any of the declared options. */
export function schemaOf(group: Record<string, Option<unknown>>): z.ZodObject {
  const shape = Object.entries(group).map(([name, { schema }]) => [name, schema]);
  return z.strictObject(Object.fromEntries(shape), rule("an object")).partial();
}
