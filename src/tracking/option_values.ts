/** An option's values as figures should draw them. */
import { drawnScale, looksDrawn, scaleType } from "../plots/mod.ts";
import { mergedJson, type RunColumns } from "./columns.ts";

/** The values of one column, as numbers on a scale or else as they are. Null where a run has none. */
export type OptionValues =
  | { scale: "linear" | "log"; isDrawn: boolean; values: (number | null)[] }
  | { scale: "levels"; isDrawn: false; values: unknown[] };

/** Drawn numbers stay numbers even where a few runs have a word such as "auto", and so are text. */
export function optionValues(runs: RunColumns, name: string): OptionValues {
  const given = runs.values(name);
  const values = given.map((value) => {
    const number = typeof value === "string" && value !== "" ? Number(value) : value;
    return Number.isFinite(number) ? number as number : null;
  });
  const numbers = values.filter((value) => value !== null);
  const isDrawn = looksDrawn(numbers);
  if (!isDrawn && (numbers.length === 0 || given.some((value) => typeof value === "string"))) {
    return { scale: "levels", isDrawn, values: given };
  }
  // A search crowds where it does well, so the spread of its values says little about their scale.
  const searched = mergedJson<string>(runs, "scales")[name];
  const isPossible = searched === "linear" ||
    (searched === "log" && numbers.every((each) => each > 0));
  const guess = isDrawn ? drawnScale(numbers) : scaleType(name, undefined, numbers);
  return { scale: isPossible ? searched : guess, isDrawn, values };
}
