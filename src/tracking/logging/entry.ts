/** What a user says about a run, checked, as the fields of its record. */
import type { Figure } from "../../plots/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { isFigure, isReserved } from "../columns.ts";
import { finiteOrNull, type Goals, type LoggedRun } from "../record.ts";

/** Which way metrics point, where their names do not tell. */
export interface Directions {
  /** Metrics of which more is better. That is assumed of names such as accuracy, f1 and r2. */
  maximize?: readonly string[];
  /** Metrics of which less is better, as is assumed of all others. */
  minimize?: readonly string[];
}

const GAINS = new Set(`acc accuracy auc capacity correlation coverage f1 precision r2 recall reward
  skill`.split(/\s+/));
const COSTS = new Set(["error", "loss"]);

/** Which way a metric points: as the user said, or else as its name suggests. */
export function goalOf(name: string, { maximize, minimize }: Directions = {}): Goals[string] {
  if (maximize?.includes(name)) return "max";
  const words = name.replace(/([a-z\d])([A-Z])/g, "$1 $2").toLowerCase().split(/[^a-z\d]+/);
  if (minimize?.includes(name) || words.some((word) => COSTS.has(word))) return "min";
  const isTime = /valid(steps|time)|divergencetime/.test(words.join(""));
  return isTime || words.some((word) => GAINS.has(word)) ? "max" : "min";
}

function namedEntries(option: string, given: unknown): [string, unknown][] {
  if (
    typeof given !== "object" || given === null || Symbol.iterator in given ||
    given instanceof Promise
  ) {
    throw new CisternError(`${option} must be an object of values by name, got ${show(given)}`);
  }
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  // Polars takes the last two for patterns.
  const unfit = entries.find(([name]) => /^(|__proto__|\*|\^.*\$)$/s.test(name));
  if (unfit) throw new CisternError(`${show(unfit[0])} in ${option} cannot name a column`);
  return entries;
}

/** A metric's column, which has a prefix if the table has its own use for the name. */
export const metricColumn = (name: string): string =>
  isReserved(name) && !isFigure(name) ? `metrics.${name}` : name;

/** The figures of a record, with their goals. One that is not finite is kept as missing. */
export function metricFields(
  given: unknown,
  directions: Directions,
): Partial<LoggedRun> & { goals: Goals } {
  const [figures, metrics, goals]: Record<string, unknown>[] = [{}, {}, {}];
  for (const [name, value] of namedEntries("metrics", given)) {
    if (value !== null && typeof value !== "number" && typeof value !== "bigint") {
      throw new CisternError(
        `metrics.${name} must be a number, got ${show(value)}. Other values go in params.`,
      );
    }
    (isFigure(name) ? figures : metrics)[metricColumn(name)] = finiteOrNull(Number(value ?? NaN));
    goals[metricColumn(name)] = goalOf(name, directions);
  }
  return { ...figures, metrics, goals } as Partial<LoggedRun> & { goals: Goals };
}

/** Values as JSON holds them. A function becomes its name, and a matrix of weights a mere mention. */
export function plainValues(option: string, given: unknown): Record<string, unknown> {
  const plain = (key: string, value: unknown): unknown => {
    if (typeof value === "function") return `function ${value.name}`.trim();
    if (typeof value === "bigint") return Number(value);
    if (typeof value === "number" && !Number.isFinite(value)) return String(value);
    if (option === "options" && key === "weights") return "given";
    if (option === "options" && key === "forecaster") return (value as { name?: string })?.name;
    return ArrayBuffer.isView(value) || value instanceof Set || value instanceof Map
      ? [...value as Set<unknown>]
      : value;
  };
  const entries = namedEntries(option, given);
  try {
    return JSON.parse(JSON.stringify(Object.fromEntries(entries), plain));
  } catch {
    throw new CisternError(`${option} must not refer to itself, got ${show(given)}`);
  }
}

export function checkTags(tags: unknown): LoggedRun["logged"]["tags"] {
  if (tags === undefined) return null;
  const text = (value: unknown): string => {
    if (/string|number|boolean/.test(typeof value)) return String(value);
    throw new CisternError(`tags must be words, in a list or by name, got ${show(value)}`);
  };
  if (typeof tags !== "object" || Array.isArray(tags)) return [tags].flat().map(text);
  return Object.fromEntries(namedEntries("tags", tags).map(([name, value]) => [name, text(value)]));
}

/** Not `instanceof`: a trial's module may import another copy of Cistern than the command runs. */
const isFigureLike = (value: unknown): value is Figure =>
  typeof (value as Figure)?.svg === "string";

/** Figures by name; those in a list go by their titles. A missing `await` is made up for. */
export async function namedFigures(given: unknown): Promise<{ name: string; svg: string }[]> {
  const isOne = isFigureLike(given) || given instanceof Promise;
  const entries = isOne || Array.isArray(given)
    ? [given].flat().map((figure) => [undefined, figure])
    : namedEntries("figures", given);
  return await Promise.all(entries.map(async ([name, pending]) => {
    const figure = await pending;
    if (isFigureLike(figure)) return { name: name as string ?? figure.title, svg: figure.svg };
    throw new CisternError(`figures must be what the plot functions give, got ${show(figure)}`);
  }));
}
