/**
 * The one way to check options: a table with a rule for each, given to `checkOptions`. A rule is a
 * zod schema whose message comes from `rule`. This file is a second entry to its folder, so that
 * the Workers of a fit, which check no options, start without the rules.
 */
import { z } from "../deps/zod.ts";
import { checkObject, suggestion } from "./checks.ts";
import { CisternError, show } from "./errors.ts";

/** What a value must be. */
export type Rule = z.ZodType;

/** A rule for every option of a call. The compiler holds the table to the interface. */
export type Rules<Options> = { readonly [Name in keyof Options]-?: Rule };

/** Other libraries' names, each with Cistern's name or a sentence of advice. */
export type Aliases = Readonly<Record<string, string>>;

/** Makes a schema's message read "<option> must be <text>, got <value>", with the nearest of `names`. */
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

export function oneOf(names: readonly string[]): Rule {
  return z.enum(names, rule(`one of ${names.join(", ")}`, names));
}

export function whole(min: number, max?: number): Rule {
  const schema = z.int(rule(`a whole number of at least ${min}`)).min(min);
  return max === undefined ? schema : schema.max(max, rule(`at most ${max}`));
}

export function orAuto(text: string, bound: (schema: z.ZodNumber) => z.ZodNumber): Rule {
  const message = rule(`${text}, or "auto"`);
  return z.union([bound(z.number(message)), z.literal("auto")], message);
}

/** A rule that is easier to say as a test than as a schema. */
export function satisfying(text: string, holds: (value: unknown) => unknown): Rule {
  return z.custom(holds, rule(text));
}

export const finite: Rule = z.number(rule("a finite number"));
export const positive: z.ZodNumber = z.number(rule("a finite number above 0")).positive();
export const nonNegative: Rule = z.number(rule("a finite number of at least 0")).min(0);
export const share: Rule = z.number(rule("a number from 0 to 1")).min(0).max(1);
export const flag: Rule = z.boolean(rule("true or false"));
export const text: Rule = z.string(rule("text"));
export const someText: Rule = z.string(rule("some text")).min(1);
export const userFunction: Rule = satisfying("a function", (value) => typeof value === "function");
/** For an option that can be checked only against the data, or by the call that it is passed to. */
export const checkedOnUse: Rule = z.unknown();
export const eachCheckedOnUse = (...names: string[]): Record<string, Rule> =>
  Object.fromEntries(names.map((name) => [name, checkedOnUse]));

/** The options of every long call. */
export const PROGRESS_RULES: Rules<{ onProgress: unknown; signal: unknown }> = {
  onProgress: userFunction,
  signal: satisfying("an AbortSignal", (value) => value instanceof AbortSignal),
};

/** Returns `value` if it follows the rule, with its lists and objects copied. */
export function checkValue<Value>(name: string, value: Value, schema: Rule): Value {
  const { data, error } = schema.safeParse(value);
  if (!error) return data as Value;
  const [{ path, message }] = error.issues;
  throw new CisternError(`${[name, ...path].join(".")} ${message}`);
}

/** What to say of `name`, which is not among the `known` options of `owner`. */
function adviceOn(name: string, owner: string, known: string[], aliases: Aliases): string {
  if (!Object.hasOwn(aliases, name)) {
    return suggestion(name, known) || ` Its options are ${known.join(", ")}.`;
  }
  const alias = aliases[name];
  if (alias.includes(" ")) return ` ${alias}`;
  const caveat = known.includes(alias) ? "" : `, which ${owner} does not take`;
  return ` Cistern calls it "${alias}"${caveat}.`;
}

/**
 * Refuses an option that `owner` does not take, or whose value breaks its rule. It returns those
 * that are not undefined. `prefix` is the way to a nested object, such as "split.".
 */
export function checkOptions<Options>(
  owner: string,
  options: Options,
  rules: Readonly<Record<string, Rule>>,
  aliases: Aliases | (() => Aliases) = {},
  prefix = "",
): Options {
  const names = Object.keys(rules);
  checkObject(owner, options);
  const unknown = Object.keys(options).find((key) => !Object.hasOwn(rules, key));
  if (unknown !== undefined) {
    const peers = typeof aliases === "function" ? aliases() : aliases;
    const advice = adviceOn(unknown, owner, names, peers);
    throw new CisternError(`${owner} has no option ${show(unknown)}.${advice}`);
  }
  const checked: Record<string, unknown> = {};
  // One by one, as the schema of a whole object takes milliseconds to prepare.
  for (const name of names) {
    const value = options[name as keyof Options];
    if (value !== undefined) checked[name] = checkValue(prefix + name, value, rules[name]);
  }
  return checked as Options;
}

/**
 * `checkOptions` for a call that takes null as "not given", as the first releases did. It returns
 * the options without each null that means nothing to its rule, and the call must go on with those.
 */
export function givenOptions<Options>(
  owner: string,
  options: Options,
  rules: Readonly<Record<string, Rule>>,
  aliases?: Aliases,
): Options {
  checkObject(owner, options);
  const entries = Object.entries(options);
  const kept = entries.filter(([name, value]) =>
    value !== null || !Object.hasOwn(rules, name) || rules[name].safeParse(null).success
  );
  const given = kept.length < entries.length ? Object.fromEntries(kept) as Options : options;
  checkOptions(owner, given, rules, aliases);
  return given;
}
