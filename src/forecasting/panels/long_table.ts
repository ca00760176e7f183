/** The layout of many forecasts as one table, with a row for each series and step. */
import type { Series } from "../../series/mod.ts";

/** The names of a long table's columns, and where a series' own columns go among them. */
export interface LongLayout {
  id: string;
  time: string;
  /** Whether every series has times, all dates or all numbers. If not, `time` counts the steps. */
  timed: boolean;
  values: string[];
  /** For each of `values`, its position in the series, or −1. */
  positionsIn(series: Series): number[];
}

export function longLayout(predictions: Series[], idName: string): LongLayout {
  const names = new Set<string>();
  for (const { columns } of predictions) for (const name of columns) names.add(name);
  // A file with a column for each series names every column after its series.
  const single = predictions.every(({ dims }) => dims === 1);
  const values = single && (names.size > 1 || names.has("x0")) ? ["value"] : [...names];
  const { time } = predictions[0];
  const timed = predictions.every((each) => each.time && each.time.dated === time!.dated);
  const unused = (name: string, taken: string[]): string =>
    taken.includes(name) ? unused(`${name}_`, taken) : name;
  const id = unused(idName, values);
  return {
    id,
    time: unused(timed ? time!.name : "step", [id, ...values]),
    timed,
    values,
    positionsIn: ({ columns }) => single ? [0] : values.map((name) => columns.indexOf(name)),
  };
}

/** The names of the columns of intervals, in the order lower, upper for each level of each column. */
export function intervalNames(values: string[], levels: readonly number[]): string[] {
  return values.flatMap((name) =>
    levels.flatMap((level) => [`${name}_lower_${level}`, `${name}_upper_${level}`])
  );
}
