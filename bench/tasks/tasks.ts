/** Reads a folder of tasks: protocol.json, and NAME.json.gz for each task that it lists. */
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { Series } from "../../mod.ts";

/** The two errors that the benchmarks publish. */
export interface Errors {
  /** The mean absolute error of the median, over that of the last season within the history. */
  mase: number;
  /** The mean quantile loss of the nine deciles, over the mean size of the values. */
  wql: number;
}

/** An entry of protocol.json. */
export interface Protocol {
  name: string;
  benchmark: string;
  horizon: number;
  /** How many horizons at the end of each series are forecast, one after another. */
  windows: number;
  /** The lag of MASE's scale. */
  season: number;
  /** How many series in a row are the columns of one item. */
  dims: number;
  /** Whether all errors make one score, or each window and column has one and those are averaged. */
  pooling: "pooled" | "per-window";
  published: Record<string, Errors>;
  /** The published model that ratios are taken to. */
  rival: string;
}

/** A task with its data. A missing value is NaN. */
export interface Task extends Protocol {
  freq: string;
  /** The first time of each series, where the source gives one. */
  start: (string | null)[];
  series: Float64Array[];
  /** For each input that is known in advance, its values for each item. */
  inputs: Float64Array[][];
}

/** For each window and each series: the nine deciles, each with a value for every step. */
export type Deciles = ArrayLike<number>[][][];

/** Every forecaster is fitted again once the history has grown by this factor. */
export const GROWTH_BEFORE_REFIT = 1.1;

const DAY = 86_400_000;
const MILLISECONDS: Record<string, number> = {
  "10S": 10_000,
  "5T": 300_000,
  H: DAY / 24,
  D: DAY,
  W: 7 * DAY,
};

/** The tasks that are named, or else all. */
export function readProtocols(folder: string, names: string[]): Protocol[] {
  const all: Protocol[] = JSON.parse(Deno.readTextFileSync(join(folder, "protocol.json")));
  const known = all.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new Error(`There is no task ${unknown}. The tasks are: ${known.join(", ")}`);
  }
  return all.filter(({ name }) => names.length === 0 || names.includes(name));
}

export function readTask(folder: string, protocol: Protocol): Task {
  type Stored = (number | null)[][];
  const packed = Deno.readFileSync(join(folder, `${protocol.name}.json.gz`));
  const { freq, start, series, covariates } = JSON.parse(gunzipSync(packed).toString());
  const numbers = (stored: Stored): Float64Array[] =>
    stored.map((values) => Float64Array.from(values, (value) => value ?? NaN));
  const inputs = Object.values<Stored>(covariates?.known ?? {}).map(numbers);
  return { ...protocol, freq, start, series: numbers(series), inputs };
}

/** How many rows of a series come before a window. */
export function rowsBefore(task: Task, series: number, window: number): number {
  return task.series[series].length - (task.windows - window) * task.horizon;
}

/** The time of a row, in milliseconds. Business days are counted as if from a Monday. */
function timeAt(first: Date, freq: string, row: number): number {
  if (freq === "M") return Date.UTC(first.getUTCFullYear(), first.getUTCMonth() + row);
  if (freq === "B") return first.getTime() + (row + 2 * Math.floor(row / 5)) * DAY;
  if (freq in MILLISECONDS) return first.getTime() + row * MILLISECONDS[freq];
  throw new Error(`The frequency ${freq} is not known`);
}

export const inputNames = ({ inputs }: Task): string[] => inputs.map((_, at) => `x${at}`);

function sideBySide(columns: Float64Array[]): Float64Array {
  const { length: width } = columns;
  return new Float64Array(width * columns[0].length)
    .map((_, at) => columns[at % width][Math.floor(at / width)]);
}

/** All that is known of an item before a window: its columns, then its inputs, with any times. */
export function historyBefore(task: Task, item: number, window: number): Series {
  const first = item * task.dims, rows = rowsBefore(task, first, window);
  const outputs = task.series.slice(first, first + task.dims);
  const columns = [...outputs, ...task.inputs.map((input) => input[item])];
  const names = [...outputs.map((_, at) => `y${at}`), ...inputNames(task)];
  const values = sideBySide(columns.map((column) => column.subarray(0, rows)));
  const start = task.start[first];
  if (!start) return new Series(values, names);
  const [day, clock = "00:00:00"] = start.split(" ");
  const date = new Date(`${day}T${clock}Z`);
  const times = new Float64Array(rows).map((_, row) => timeAt(date, task.freq, row));
  return new Series(values, names, { name: "time", values: times, dated: true });
}

/** An item's inputs during a window, if the task has any. */
export function inputsDuring(task: Task, item: number, window: number): Series | undefined {
  if (task.inputs.length === 0) return undefined;
  const from = rowsBefore(task, item * task.dims, window);
  const columns = task.inputs.map((input) => input[item].subarray(from, from + task.horizon));
  return new Series(sideBySide(columns), inputNames(task));
}
