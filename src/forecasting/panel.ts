/** Turns what a user gives into the tracks that are forecast, and tells why a series cannot be. */
import { readPanel } from "../io/mod.ts";
import { boundsOf, type ModelOptions } from "../models/mod.ts";
import {
  columnPositions,
  type FrameLike,
  isFrame,
  nullsAsGaps,
  Series,
  seriesFault,
  type SeriesLike,
  type TimeIndex,
  timeLabels,
  timesAfter,
  withWords,
} from "../series/mod.ts";
import {
  CisternError,
  concatenate,
  counted,
  type OnProgress,
  type Pacer,
  show,
} from "../support/mod.ts";
import type { Deadline } from "./deadline.ts";

/** Many series by their ids, or a long Polars frame. */
export type PanelLike =
  | Readonly<Record<string, SeriesLike>>
  | ReadonlyMap<string, SeriesLike>
  | FrameLike;

/** One column of one series, which is what the members forecast. */
export interface Track {
  /** NaN is a missing value, here and in `drivers`. */
  values: Float64Array;
  /** Each exogenous column, over the rows of `values` and then those to be forecast. */
  drivers: Float64Array[];
  /** The least and the greatest value of a forecast, where the caller has set them. */
  range?: [number, number];
  /** What its dates do to each of those rows, where the panel shows effects of dates. */
  calendar?: { add: Float64Array; factor: Float64Array };
  /**
   * By the number of rows that were known: the forecast of each added candidate, or null where it
   * failed. Those are made beforehand, since a user's function cannot go to a Worker.
   */
  added?: Record<number, (Float64Array | null)[]>;
  /** Set when a time limit leaves it only the quick members. */
  isHurried?: boolean;
}

/** One series of a panel, ready to be forecast. */
export interface Entry {
  /** Its rows, with only the columns to forecast. */
  history: Series;
  /** One for each of those columns. */
  tracks: Track[];
  /** The same rows from the first that has a value, with the exogenous columns too, and their names. */
  past: Series;
  exogenous: string[];
}

/** How a long call runs. */
export interface Running {
  workers: number;
  pacer: Pacer;
  deadline: Deadline;
  signal?: AbortSignal;
  onProgress: OnProgress;
}

/** Sums and squares of larger values overflow. */
const MAX_VALUE = 1e150;

/** The series of a panel by id, in its own order. `name` is what errors call it. */
export async function seriesById(
  panel: PanelLike,
  name: string,
  exogenous: readonly (string | number)[] = [],
): Promise<Map<string, SeriesLike>> {
  if (panel instanceof Map) return new Map([...panel].map(([id, series]) => [String(id), series]));
  if (isFrame(panel)) {
    const named = exogenous.filter((key) => panel.columns.includes(key as string));
    return new Map(Object.entries(await readPanel(panel, { exogenous: named, missing: "keep" })));
  }
  const isOne = panel instanceof Series || ArrayBuffer.isView(panel) || Array.isArray(panel);
  if (typeof panel === "object" && panel !== null && !isOne && !(panel instanceof Promise)) {
    return new Map(Object.entries(panel));
  }
  throw new CisternError(
    `${name} must hold series by name, such as { north: [3, 5, 4] }, or be a long frame, got ` +
      `${
        panel instanceof Series ? "one Series" : show(panel)
      }. \`await readPanel(path)\` reads one from a file.`,
  );
}

function checkFault(series: Series, prefix = ""): Series {
  const fault = seriesFault(series);
  if (fault) throw new CisternError(prefix + fault);
  return series;
}

/** The times of the rows that follow `history`, if it has times and they show how they go on. */
export function timesAhead({ time }: Series, steps: number): TimeIndex | undefined {
  try {
    return time && timesAfter(time, steps);
  } catch (error) {
    if (error instanceof CisternError) return undefined;
    throw error;
  }
}

/** The rows of `later` that follow `past`. Where both have times, it may hold the past as well. */
export function rowsAfter({ time }: Series, later: Series): Series {
  if (!time || time.dated !== later.time?.dated) return later;
  return later.slice(later.time.values.findLastIndex((each) => each <= time.values.at(-1)!) + 1);
}

/** Times match within this share of a step, for rounding, and dates within an hour at most. */
const TIME_TOLERANCE = { share: 0.1, milliseconds: 3_600_000 };

/**
 * The rows of `later` at the `steps` times that follow `past`, wherever they stand in it. If either
 * has no times, its rows are taken as they come. Throws a clause that names the first time it lacks.
 */
function rowsAtNextTimes(past: Series, later: Series, steps: number): Series {
  const { time } = later, wanted = timesAhead(past, steps);
  if (!wanted || !time || later.steps === 0) return rowsAfter(past, later);
  if (time.dated !== wanted.dated) {
    const [own, other] = wanted.dated ? ["dates", "numbers"] : ["numbers", "dates"];
    throw new CisternError(`its times are ${own}, but those of its future are ${other}`);
  }
  const shortest = wanted.values.reduce(
    (least, value, step, all) => Math.min(least, value - (all[step - 1] ?? -Infinity)),
    wanted.values[0] - past.time!.values.at(-1)!,
  );
  const tolerance = Math.min(
    TIME_TOLERANCE.share * shortest,
    time.dated ? TIME_TOLERANCE.milliseconds : Infinity,
  );
  const order = [...time.values.keys()].sort((a, b) => time.values[a] - time.values[b]);
  let at = 0;
  const rows = Array.from(wanted.values, (value, step) => {
    while (time.values[order[at]] < value - tolerance) at++;
    const matches = (place: number): boolean => time.values[order[place]] <= value + tolerance;
    if (matches(at) && !matches(at + 1)) return later.row(order[at]);
    throw new CisternError(
      `its future has ${matches(at) ? "two rows" : "no row"} for ${timeLabels(wanted)[step]}, ` +
        `step ${step + 1} of the ${steps} after its last row`,
    );
  });
  return new Series(Float64Array.from(rows.flat()), later.columns, wanted);
}

function seriesWithGaps(source: SeriesLike, words: unknown, name: string): Series {
  return nullsAsGaps(withWords(source, words, name, "keep"), name);
}

/** The exogenous columns over the forecast, from rows of those alone or of all the columns. */
function futureRows(given: SeriesLike, past: Series, driving: number[], steps: number): Series {
  const names = driving.map((at) => past.columns[at]);
  const rows = rowsAtNextTimes(past, seriesWithGaps(given, names, "its future"), steps);
  const named = names.every((name) => rows.columns.includes(name)) && !/^x\d+$/.test(names[0]);
  if (!named && rows.dims !== driving.length && rows.dims !== past.dims) {
    throw new CisternError(
      `its future must have the columns ${show(names)}, got ${show(rows.columns)}`,
    );
  }
  if (rows.steps < steps) {
    throw new CisternError(
      `it needs ${counted(steps, "future row")} of ${
        names.map(show).join(", ")
      }, got ${rows.steps}`,
    );
  }
  const own = named ? rows.select(names) : rows.dims === past.dims ? rows.select(driving) : rows;
  return checkFault(own.slice(0, steps), "in its future, ");
}

/**
 * The rows that are past, and the exogenous columns over the forecast. The rows from `known` on have
 * no value to forecast. They are a gap if `future` goes on after them, and otherwise the future.
 */
function splitFuture(
  whole: Series,
  known: number,
  future: SeriesLike | undefined,
  driving: number[],
  steps: number,
): [Series, Series] {
  const [past, open] = [whole.slice(0, known), whole.slice(known)];
  if (future && open.steps > 0) {
    const later = seriesWithGaps(future, driving.map((at) => whole.columns[at]), "its future");
    const repeats = (): boolean => {
      const { data } = futureRows(later, past, driving, steps);
      return open.steps >= steps &&
        open.select(driving).slice(0, steps).data.every((value, at) => Object.is(value, data[at]));
    };
    const isGap = whole.time && later.time ? rowsAfter(whole, later).steps >= steps : !repeats();
    if (isGap) return [whole, futureRows(later, whole, driving, steps)];
  }
  return [past, futureRows(future ?? open, past, driving, steps)];
}

/**
 * A series as its tracks. Throws a `CisternError` whose message is the reason, as a clause, if it
 * cannot be forecast.
 */
export function readEntry(
  source: SeriesLike,
  { exogenous, bounds }: {
    exogenous: readonly (string | number)[];
    bounds?: ModelOptions["bounds"];
  },
  future: SeriesLike | undefined,
  steps: number,
): Entry {
  const whole = checkFault(seriesWithGaps(source, exogenous, "it"));
  const { data, dims } = whole, driving = columnPositions(whole.columns, exogenous);
  const outputs = [...whole.columns.keys()].filter((column) => !driving.includes(column));
  if (outputs.length === 0) throw new CisternError("it has only exogenous columns");
  const empty = whole.columns.find((name) => whole.column(name).every(Number.isNaN));
  if (empty !== undefined) {
    throw new CisternError(`all its values${dims > 1 ? ` of ${show(empty)}` : ""} are missing`);
  }
  const isOutput = (value: number, at: number): boolean =>
    !Number.isNaN(value) && outputs.includes(at % dims);
  const first = Math.floor(data.findIndex(isOutput) / dims);
  const known = Math.floor(data.findLastIndex(isOutput) / dims) + 1;
  const [rows, ahead] = driving.length > 0
    ? splitFuture(whole, known, future, driving, steps)
    : [whole];
  const history = ahead ? rows.select(outputs) : rows, past = first > 0 ? rows.slice(first) : rows;
  const drivers = driving.map((column, at) =>
    concatenate([past.column(column), ahead!.column(at)])
  );
  const huge = history.data.find((value) => Math.abs(value) > MAX_VALUE);
  if (huge !== undefined) {
    throw new CisternError(`it has the value ${huge}, which is too large to compute with`);
  }
  const columns = dims === 1 ? [past.data] : outputs.map((column) => past.column(column));
  const ranges = bounds && boundsOf(bounds, [...history.columns]);
  const tracks = columns.map((values, at): Track => {
    const isSet = Array.isArray(bounds) || Object.hasOwn(bounds ?? {}, history.columns[at]);
    return { values, drivers, ...isSet && { range: [ranges!.lower[at], ranges!.upper[at]] } };
  });
  return { history, tracks, past, exogenous: driving.map((at) => whole.columns[at]) };
}

/** A driver in which each missing value repeats the one before it, or else the first that is known. */
export function heldDriver(driver: Float64Array): Float64Array {
  let last = driver.find((value) => !Number.isNaN(value)) ?? 0;
  return driver.map((value) => Number.isNaN(value) ? last : last = value);
}
