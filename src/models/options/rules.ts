/** What the declaration of a model's option holds. */
import { z } from "../../deps/zod.ts";
import { type Rule, rule } from "../../support/options.ts";

/** Options by name, for the rules of one option that look at the others. */
type Others = Readonly<Record<string, unknown>>;

/** Why an option cannot act on a reservoir with these settings, if it cannot. */
export type IdleRule = (own: Others & { weights: Others }) => unknown;

/** All that there is to know about an option that takes a `Value`. */
export interface Option<Value> {
  schema: Rule;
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

/** The schema of an object that may hold any of the declared options. */
export function schemaOf(group: Record<string, Option<unknown>>): z.ZodObject {
  return z.strictObject(optionRules(group), rule("an object")).partial();
}

/** The rule of each declared option. */
export function optionRules(group: Record<string, Option<unknown>>): Record<string, Rule> {
  return Object.fromEntries(Object.entries(group).map(([name, { schema }]) => [name, schema]));
}
