/** Turns what a user gives into the tracks that are forecast, and tells why a series cannot be. */
import { readPanel } from "../../io/mod.ts";
import {
  columnPosition,
  type FrameLike,
  isFrame,
  Series,
  seriesFault,
  type SeriesLike,
} from "../../series/mod.ts";
import { CisternError, concatenate, counted, show } from "../../support/mod.ts";
import type { Track } from "./exogenous.ts";

/** Many series by their ids, or a long Polars frame. */
export type PanelLike =
  | Readonly<Record<string, SeriesLike>>
  | ReadonlyMap<string, SeriesLike>
  | FrameLike;

/** One series of a panel, ready to be forecast. */
export interface Entry {
  /** Its rows, with only the columns to forecast. */
  history: Series;
  /** One for each of those columns. */
  tracks: Track[];
}

/** Sums and squares of larger values overflow. */
const LARGEST = 1e150;

/** The series of a panel by id, in its own order. `name` is what errors call it. */
export async function seriesById(panel: PanelLike, name: string): Promise<Map<string, SeriesLike>> {
  if (panel instanceof Map) return new Map([...panel].map(([id, series]) => [String(id), series]));
  if (isFrame(panel)) return new Map(Object.entries(await readPanel(panel)));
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

/** The rows of `later` that follow `past`. Where both have times, it may hold the past as well. */
export function rowsAfter({ time }: Series, later: Series): Series {
  if (!time || time.dated !== later.time?.dated) return later;
  return later.slice(later.time.values.findLastIndex((each) => each <= time.values.at(-1)!) + 1);
}

/** The exogenous columns over the forecast, from rows of those alone or of all the columns. */
function futureRows(given: SeriesLike, past: Series, driving: number[], steps: number): Series {
  const rows = rowsAfter(past, Series.from(given, "its future"));
  const names = driving.map((at) => past.columns[at]);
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
 * A series as its tracks. Last rows that have only exogenous values are its future, unless that is
 * given. Throws a `CisternError` whose message is the reason, as a clause, if it cannot be forecast.
 */
export function entryOf(
  source: SeriesLike,
  exogenous: readonly (string | number)[],
  future: SeriesLike | undefined,
  steps: number,
): Entry {
  const whole = Series.from(source, "it");
  const driving = exogenous.map((key) => columnPosition(whole.columns, key));
  const outputs = [...whole.columns.keys()].filter((column) => !driving.includes(column));
  if (outputs.length === 0) throw new CisternError("it has only exogenous columns");
  let [history, drivers] = [whole, [] as Float64Array[]];
  if (driving.length > 0) {
    const isOpen = (row: number): boolean =>
      outputs.every((column) => Number.isNaN(whole.data[row * whole.dims + column]));
    let known = whole.steps;
    while (known > 0 && isOpen(known - 1)) known--;
    const past = checkFault(whole.slice(0, known));
    const ahead = futureRows(future ?? whole.slice(known), past, driving, steps);
    drivers = driving.map((column, at) => concatenate([past.column(column), ahead.column(at)]));
    history = past.select(outputs);
  } else checkFault(whole);
  const huge = history.data.find((value) => Math.abs(value) > LARGEST);
  if (huge !== undefined) {
    throw new CisternError(`it has the value ${huge}, which is too large to compute with`);
  }
  const columns = history.dims === 1 ? [history.data] : outputs.map((_, at) => history.column(at));
  return { history, tracks: columns.map((values) => ({ values, drivers })) };
}
