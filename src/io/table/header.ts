/** Headers of several lines. */
import { kindOf } from "../../series/mod.ts";

const UNIT =
  /^(?:[[(].*[\])]|.*[/°%µ²³^$€£¥].*|usd|eur|gbp|[kmg]?wh|[-1]?|[mkc]?[smgvw]|k|c|[kh]?pa|k?hz|pp[mb]|deg ?\w?|sec|min|h|utc|yr|years?|days?|units?|counts?|number|y{4}.*|a\.u\.)$/i;

/** Whether the cells of a line are units. */
export const areUnits = (cells: string[]): boolean =>
  cells.every((cell) => UNIT.test(cell) && (kindOf(cell) !== "missing" || /^-?$/.test(cell))) &&
  cells.some((cell) => cell !== "");

function repeats(names: string[]): boolean {
  const given = names.filter((name) => name !== "");
  return new Set(given).size < given.length;
}

/**
 * The names in line `main` of a header, with what the other lines add: the name of the index under
 * pandas' levels, names where it has none, and the other levels where it has one twice.
 */
export function mergeHeader(lines: string[][], main: number): string[] {
  let names = lines[main];
  const count = (cells: string[]): number => cells.filter((cell) => cell !== "").length;
  const last = lines.at(-1)!;
  const index = main < lines.length - 1 && names.length > 1 && count(last) === 1 && !areUnits(last)
    ? last[0]
    : "";
  // A title has one cell, at the left.
  const levels = lines.filter((cells, at) =>
    at >= main - 1 && at !== main && count(cells.slice(1)) > 0 && !areUnits(cells)
  );
  for (const level of levels) {
    const above = lines.indexOf(level) < main;
    const spreads = above
      ? repeats(names)
      : names.slice(1).some((name, at) => !name && level[at + 1]);
    if (!spreads && !repeats(names)) {
      if (!above || level.some((cell) => kindOf(cell) === "value")) continue;
      names = names.map((name, at) => name || (at === 0 && count(level) > 1 ? level[0] : ""));
      continue;
    }
    // A merged cell has its text in the first column that it spans.
    let group = "";
    const [upper, lower] = above ? [level, names] : [names, level];
    names = upper.map((cell, at) =>
      `${lower[at] ? group = cell || group : cell} ${lower[at]}`.trim()
    );
  }
  return index ? names.with(0, index) : names;
}
