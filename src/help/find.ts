/** Finds the topics that a name or a value stands for. */
import { distance } from "../deps/levenshtein.ts";
import * as models from "../models/mod.ts";
import { listText, sections, shortName, topics } from "./topics.ts";

const MAX_SUGGESTIONS = 8;

/** The keys of the topics that `name` may mean: `tune`, `ESN.train`, `tune.trials` or `leakRate`. */
export function findByName(name: string): string[] {
  if (topics().has(name)) return [name];
  const [first, ...path] = name.replace(".prototype.", ".").split(".");
  const start = topics().has(first) ? [first] : membersNamed(first);
  return path.reduce(
    (owners, part) => [...new Set(owners.flatMap(memberKeys))].filter(isNamed(part)),
    start,
  );
}

/** The keys of the topics of a function, a class, a method, an instance or a result. */
export function findByValue(value: object): string[] {
  if (typeof value === "function") {
    const name = value.name.replace(/^bound /, "");
    // A method may have the name of a function, as `experiment.sweep` has.
    const isMethod = !/^(async )?(function|class)\b/.test(Function.prototype.toString.call(value));
    const methods = isMethod || name !== value.name ? findMethod(name, value) : [];
    if (methods.length) return methods;
    return topics().has(name) ? [name] : findByClass(value.prototype);
  }
  if (Array.isArray(value)) {
    const ending = ` = ${listText(value)}`;
    return [...topics().keys()].filter((key) => topics().get(key)!.signature.endsWith(ending));
  }
  const classes = findByClass(value);
  return classes.length ? classes : findByMembers(Object.keys(value));
}

/** The keys of the members and options of this name. */
export function membersNamed(name: string): string[] {
  return [...topics().keys()].filter((key) => key.endsWith(`.${name}`));
}

/** The names that hold `name`, or are spelled most like it. */
export function nearestNames(name: string): string[] {
  const wanted = shortName(name).toLowerCase().replace(/[\s_-]/g, "");
  const names = new Set([...topics().keys()].map(shortName));
  return [...names].map((known) => {
    const edits = distance(wanted, known.toLowerCase());
    const holds = wanted.length > 2 && known.toLowerCase().includes(wanted);
    return { known, apart: holds ? edits / known.length : edits };
  }).filter(({ apart }) => apart <= Math.max(2, wanted.length / 3))
    .sort((a, b) => a.apart - b.apart).slice(0, MAX_SUGGESTIONS).map(({ known }) => known);
}

const isNamed = (name: string) => (key: string): boolean => shortName(key) === name;
const memberKeys = (key: string): string[] => sections(key).flatMap(([, keys]) => keys);

/** A method does not know its class, so that is looked for among the models, and else left open. */
function findMethod(name: string, method: object): string[] {
  const classes = models as Record<string, unknown> as Record<string, { prototype?: object }>;
  const owner = (key: string): string => key.split(".")[0];
  const methods = membersNamed(name).filter((key) => topics().get(key)!.kind === "method");
  const exact = methods.filter((key) =>
    Reflect.get(classes[owner(key)]?.prototype ?? {}, name) === method
  );
  return exact.length ? exact : methods;
}

/** The nearest public class, which for a user's subclass is the one that it extends. */
function findByClass(instance: object | undefined): string[] {
  for (let each = instance; each; each = Object.getPrototypeOf(each)) {
    const name = each.constructor?.name;
    if (topics().get(name)?.kind === "class") return [name];
  }
  return [];
}

/** A result is plain data, so its type is the smallest that has all its members and needs no more. */
function findByMembers(names: string[]): string[] {
  const fitting = [...topics()].filter(([key, { kind }]) => {
    if (kind !== "type" && kind !== "constant") return false;
    const members = memberKeys(key);
    const required = members.filter((each) => /^\w+:/.test(topics().get(each)!.signature));
    return names.length > 0 && required.every((each) => names.includes(shortName(each))) &&
      names.every((name) => members.some(isNamed(name)));
  }).map(([key]) => key);
  return fitting.sort((a, b) => memberKeys(a).length - memberKeys(b).length).slice(0, 1);
}
