/** What the variants do to the rows first: bend their scale, and take away the effects of inputs. */
import { finiteRange } from "../../numerics/mod.ts";
import type { TransformStep } from "../../transforms/mod.ts";
import type { Task } from "./task.ts";

/** Inputs may act at every lag up to this one. */
const MAX_NEAR_LAG = 12;
const ROWS_PER_LAG = 8;
/** The most lags of all inputs together. The cost of their fit goes as the cube of this. */
const MAX_INPUT_TERMS = 100;

/** The steps of a transform, for a fit to so many rows. */
export type Steps = (rows: number) => TransformStep[];

/** What is done to the rows first, and how a variant's name then ends. */
export interface Preprocessing {
  steps: Steps;
  words: string;
}

export const seasonsIn = ({ seasons }: Task, rows: number): number[] =>
  seasons.filter((season) => rows >= 2 * season);
export const longestSeason = (task: Task, rows: number): number =>
  seasonsIn(task, rows).at(-1) ?? 1;

/** The least value of any output. */
export const leastValue = ({ sequences, outputs }: Task): number =>
  Math.min(...sequences.map((each) => finiteRange(each.select(outputs).data)[0]));

export const inputCount = ({ sequences: [{ dims }], outputs }: Task): number =>
  dims - outputs.length;

/** The lags at which inputs may act: the latest rows, and each season back, as the rows allow. */
function inputLags(task: Task, rows: number): number[] {
  const paid = rows / ROWS_PER_LAG / Math.sqrt(inputCount(task));
  const near = Array.from({ length: 1 + Math.min(MAX_NEAR_LAG, paid) }, (_, lag) => lag);
  const seasons = task.seasons.filter((season) => rows >= ROWS_PER_LAG * season);
  const most = Math.max(2, MAX_INPUT_TERMS / inputCount(task));
  return [...new Set([...near, ...seasons.map(Math.round)])].slice(0, most);
}

/** A preprocessing that goes on to take away the effects of any inputs, by way of so many nodes. */
export function lessInputs(
  task: Task,
  first: Preprocessing,
  nodes = (_rows: number) => 0,
): Preprocessing {
  if (inputCount(task) === 0) return first;
  const effects = (rows: number): TransformStep => (
    {
      inputEffects: {
        lags: inputLags(task, rows),
        nodes: nodes(rows),
        seasons: seasonsIn(task, rows),
      },
    }
  );
  return {
    steps: (rows) => [...first.steps(rows), effects(rows)],
    words: `${first.words}, with the inputs' effects`,
  };
}

export const AS_GIVEN: Preprocessing = { steps: () => [], words: "" };
/** The step `asinh`. The less its width, the more it damps. */
export const damped = (width: number): Preprocessing => (
  { steps: () => [{ asinh: width }], words: ", with spikes damped" }
);

/** Least squares on a scale that bends gives about the median, and falls short of a skewed mean. */
export const mayBend = ({ point }: Task): boolean => point !== "mean";

/** The rows as they are, and their logarithm if they are positive. */
export function scales(task: Task): Preprocessing[] {
  const least = leastValue(task);
  // The floor lets the model read a later zero.
  const logarithm: Steps = () => [{ boxCox: 0, floor: least / 4 }];
  return least > 0 && mayBend(task)
    ? [AS_GIVEN, { steps: logarithm, words: ", on logarithms" }]
    : [AS_GIVEN];
}

/** Each of those, less the linear effects of any inputs. */
export const preprocessings = (task: Task): Preprocessing[] =>
  scales(task).map((scale) => lessInputs(task, scale));

/** Each of some named transforms after each preprocessing. */
export function transforms(
  first: Preprocessing[],
  named: Record<string, Steps>,
): [string, Steps][] {
  return first.flatMap(({ steps, words }) =>
    Object.entries(named).map(([name, more]): [string, Steps] => [
      name + words,
      (rows) => [...steps(rows), ...more(rows)],
    ])
  );
}
