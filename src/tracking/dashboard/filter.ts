/** Which runs pass the filter box and the brushes. */
import { z } from "../../deps/zod.ts";
import { CisternError, show, suggestion } from "../../support/mod.ts";
import { optionNames, type RunColumns } from "../columns.ts";
import type { Axis } from "./study.ts";

type Test = (row: number) => boolean;

const COMPARISONS: Record<string, (value: number, bound: number) => boolean> = {
  "<": (value, bound) => value < bound,
  "<=": (value, bound) => value <= bound,
  ">": (value, bound) => value > bound,
  ">=": (value, bound) => value >= bound,
};
const TEXT_COLUMNS = ["runId", "status", "sweep", "tags", "note", "error"];

function comparison(runs: RunColumns, typed: string, sign: string, text: string): Test {
  const name = runs.names.find((each) => each === typed) ??
    runs.names.find((each) => each.toLowerCase() === typed.toLowerCase());
  if (!name) {
    throw new CisternError(`There is no column ${show(typed)}.${suggestion(typed, runs.names)}`);
  }
  const [values, bound] = [runs.values(name), Number(text)];
  if (text === "") return () => true;
  if (sign in COMPARISONS) {
    if (Number.isNaN(bound)) throw new CisternError(`${sign} needs a number, got ${show(text)}`);
    return (row) => COMPARISONS[sign](Number(values[row] ?? NaN), bound);
  }
  const isEqual = (value: unknown): boolean =>
    value === bound || String(value ?? "none").toLowerCase() === text.toLowerCase();
  return (row) => isEqual(values[row]) !== (sign === "!=");
}

function word(runs: RunColumns, text: string): Test {
  const columns = [...TEXT_COLUMNS, ...optionNames(runs)].map((name) => runs.values(name));
  const sought = text.toLowerCase();
  return (row) =>
    columns.some(({ [row]: value }) =>
      typeof value === "string" && value.toLowerCase().includes(sought)
    );
}

/** A test for each term of `text`: a comparison such as `ridge < 1e-6`, or a word to look for. */
export function textTests(runs: RunColumns, text: string): Test[] {
  const terms = text.matchAll(
    /([^\s<>=!"]+|"[^"]*")\s*(<=|>=|!=|==?|<|>)\s*("[^"]*"|\S*)|("[^"]*"|\S+)/g,
  );
  return [...terms].map((term) => {
    const [name, sign, value, alone] = term.slice(1).map((part) => part?.replace(/^"(.*)"$/, "$1"));
    return sign ? comparison(runs, name, sign, value) : word(runs, alone);
  });
}

const brushSchema = z.record(
  z.string(),
  z.union([z.tuple([z.number(), z.number()]), z.array(z.string())]),
);

/** A test for each brush in `text`, which is JSON: for an axis, two ends or a list of levels. */
export function brushTests(axes: Axis[], text: string): Test[] {
  let brushes: z.infer<typeof brushSchema>;
  try {
    brushes = brushSchema.parse(JSON.parse(text));
  } catch {
    throw new CisternError(`brushes must be ranges by name, got ${show(text)}`);
  }
  return axes.filter(({ name }) => Object.hasOwn(brushes, name)).map(
    ({ name, scale, values }): Test => {
      const [[low, high], chosen] = [brushes[name], new Set<unknown>(brushes[name])];
      return scale === "levels"
        ? (row) => chosen.has(values[row])
        : (row) => values[row] !== null && values[row] >= low && values[row] <= high;
    },
  );
}
