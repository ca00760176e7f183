/** What `autoForecast` takes, and the problem that it makes of it. */
import { USUAL_LEVELS } from "../../evaluation/mod.ts";
import {
  boundsOf,
  checkFeatures,
  checkLevels,
  checkTable,
  listOf,
  type ModelOptions,
  NVAR,
  type Range,
  type Sequences,
} from "../../models/mod.ts";
import {
  columnPositions,
  finiteSeries,
  Series,
  type SeriesLike,
  sourceColumns,
  withWords,
} from "../../series/mod.ts";
import {
  checkChoice,
  checkCount,
  checkKeys,
  CisternError,
  counted,
  drawSeed,
  type OnProgress,
  show,
  warn,
} from "../../support/mod.ts";
import { PEER_NAMES } from "../options.ts";
import { findSeasons } from "../seasons.ts";
import { type Outlier, withoutOutliers } from "./outliers.ts";

/** Options of {@link autoForecast}. */
export interface AutoForecastOptions {
  /** The rows to forecast. Default: a tenth of the data, from 5 to 100. */
  steps?: number;
  /** The lengths of the seasons in rows. `[]` is for none. Default: those that `findSeasons` finds. */
  seasons?: readonly number[];
  /**
   * The columns that are known in advance: their names or positions, with `future`; or else their
   * future rows, as a Series or a frame that has their names.
   */
  exogenous?: readonly (string | number)[] | SeriesLike;
  /** The exogenous columns' rows, one for each step of the forecast. */
  future?: SeriesLike;
  /** The levels of the intervals, in percent. Default 80 and 95. */
  levels?: readonly number[];
  /** As for a model. By default a column that was never negative is held at 0 or above. */
  bounds?: ModelOptions["bounds"];
  /** `"keep"` takes even a lone far value as data. By default it is replaced, and named. */
  outliers?: "replace" | "keep";
  /** `"esn"` gives a single tuned network that runs free, in place of the combination. */
  model?: "auto" | "esn";
  /** Fixes every draw. */
  seed?: number;
  /** The size of every reservoir, or 0 for none. Default: from the length of the data. */
  nodes?: number;
  /** The settings to try for a free-running reservoir, where one is worth a search. */
  trials?: number;
  /** How many threads may work at once. The result is the same for any. */
  workers?: number;
  /** Receives progress, in place of the bar. */
  onProgress?: OnProgress;
  /** Stops the search. */
  signal?: AbortSignal;
}

const NAMES = [
  ...["steps", "seasons", "exogenous", "future", "levels", "bounds", "outliers", "seed"],
  ...["model", "nodes", "trials", "workers", "onProgress", "signal"],
];

/** The fewest rows that leave something to fit and something to backtest. */
export const LEAST_ROWS = 8;
const MOST_STEPS = 1_000_000;
/** Earlier rows than these, or than three of the longest season, cost time and add little. */
const MOST_ROWS = 20_000;

/** A call that has been checked. */
export interface Problem {
  /** The rows that are learnt from, without their outliers. */
  sequences: Series[];
  /** The last sequence as it was given. */
  history: Series;
  outputs: number[];
  future?: Series;
  bounds: Range[];
  steps: number;
  seasons: number[];
  levels: number[];
  seed: number;
  outliers: Outlier[];
}

/** A tenth of the rows, from 5 to 100. */
export function defaultSteps(rows: number): number {
  return Math.min(100, Math.max(5, Math.round(rows / 10)));
}

/** The exogenous columns of `series`, and their future rows under the same names. */
function knownInputs(
  series: Series,
  { exogenous, future }: Pick<AutoForecastOptions, "exogenous" | "future">,
  steps: number,
): { columns: number[]; future?: Series } {
  const named = Array.isArray(exogenous) &&
    exogenous.every((key) => typeof key === "string" || typeof key === "number");
  const source = named ? future : exogenous ?? future;
  const given = source === undefined
    ? undefined
    : finiteSeries(withWords(source as SeriesLike, series.columns), "The future inputs");
  const keys = named ? exogenous : given ? sourceColumns(given) : [];
  const positions = columnPositions(series.columns, keys);
  const columns = [...new Set(positions)].sort((a, b) => a - b);
  const names = columns.map((column) => series.columns[column]);
  if (columns.length === series.dims) {
    throw new CisternError(`All of ${show(names)} are exogenous, which leaves nothing to forecast`);
  }
  if (columns.length === 0) return { columns };
  if (!given || given.steps < steps) {
    throw new CisternError(
      `The future inputs are too few: ${counted(steps, "step")} need as many future rows of ` +
        `${show(names)}, got ${given?.steps ?? "none"}. Give more, or ask for fewer steps.`,
    );
  }
  if (names.every((name) => given.columns.includes(name))) {
    return { columns, future: given.select(names) };
  }
  if (given.dims !== positions.length) {
    throw new CisternError(
      `The future inputs must have the columns ${show(names)}, got ${show(given.columns)}`,
    );
  }
  const inOrder = positions.map((at) => series.columns[at]);
  return { columns, future: new Series(given.data, inOrder).select(names) };
}

function checkSeasons(seasons: unknown, rows: number): number[] {
  if (!Array.isArray(seasons) || !seasons.every((season) => season >= 1 && season < Infinity)) {
    throw new CisternError(
      `seasons must be a list of periods in rows, such as [12], got ${show(seasons)}`,
    );
  }
  const long = seasons.find((season) => season > rows);
  if (long) {
    throw new CisternError(`A season of ${long} rows is longer than the data, which has ${rows}`);
  }
  // Other libraries spell "no season" as a season of 1.
  return [...new Set(seasons.filter((season) => season >= 2).map(Number))].sort((a, b) => a - b);
}

function rangesOf(
  sequences: Series[],
  outputs: number[],
  given: AutoForecastOptions["bounds"],
): Range[] {
  const names = outputs.map((column) => sequences[0].columns[column]);
  const { bounds } = new NVAR({ bounds: given }).options;
  const { lower, upper } = boundsOf(bounds ?? [null, null], names);
  return names.map((name, at): Range => {
    const said = Array.isArray(bounds) || Object.hasOwn(bounds ?? {}, name);
    if (said) {
      return [lower[at], upper[at]].map((end) => Number.isFinite(end) ? end : null) as never;
    }
    const negative = sequences.some((each) => each.column(name).some((value) => value < 0));
    return [negative ? null : 0, null];
  });
}

/** The last `count` rows, still in their sequences, without any that is too short to learn from. */
export function latestRows(sequences: Series[], count: number): Series[] {
  const kept: Series[] = [];
  for (const sequence of sequences.toReversed()) {
    if (count < LEAST_ROWS) break;
    if (sequence.steps >= LEAST_ROWS) kept.unshift(sequence.slice(-count));
    count -= sequence.steps;
  }
  return kept;
}

export function problemOf(x: Sequences, options: AutoForecastOptions): Problem {
  checkKeys("autoForecast", options, NAMES, PEER_NAMES);
  const all = listOf(withWords(x, options.exogenous), "x");
  const history = all.at(-1)!;
  if (history.steps < LEAST_ROWS) {
    throw new CisternError(
      `A forecast needs at least ${LEAST_ROWS} rows${
        all.length > 1 ? " after the last gap" : ""
      }, ` +
        `got ${history.steps}${all.length > 1 ? ". Interpolate over the gaps." : ""}`,
    );
  }
  const repeated = history.columns.find((name, at) => history.columns.indexOf(name) < at);
  if (repeated !== undefined) throw new CisternError(`x has the column ${show(repeated)} twice`);
  const rows = all.reduce((sum, { steps }) => sum + steps, 0);
  const steps = checkCount("steps", options.steps ?? defaultSteps(rows), 1);
  if (steps > MOST_STEPS) {
    throw new CisternError(`steps must be at most ${MOST_STEPS}, got ${steps}`);
  }
  for (const name of ["nodes", "trials"] as const) checkCount(name, options[name] ?? 0);
  if (checkChoice("model", options.model ?? "auto", ["auto", "esn"]) === "esn") {
    checkCount("The nodes of a single network", options.nodes ?? 1, 1);
  }
  // A readout has a feature for each node, and a constant.
  checkFeatures((options.nodes ?? 0) + 1);
  checkCount("workers", options.workers ?? 1, 1);
  const { columns: inputs, future } = knownInputs(history, options, steps);
  const outputs = [...history.columns.keys()].filter((column) => !inputs.includes(column));
  const levels = checkLevels(options.levels ?? USUAL_LEVELS);
  checkTable("A forecast with its intervals", steps, outputs.length * (1 + 2 * levels.length));
  const mends =
    checkChoice("outliers", options.outliers ?? "replace", ["replace", "keep"]) === "replace"
      ? outputs
      : [];
  const seasons = options.seasons === undefined
    ? findSeasons(withoutOutliers(history.slice(-MOST_ROWS), mends).series.select(outputs))
    : checkSeasons(options.seasons, history.steps);
  const kept = latestRows(all, Math.max(MOST_ROWS, Math.ceil(3 * (seasons.at(-1) ?? 0))));
  const short = all.filter(({ steps }) => steps < LEAST_ROWS).length;
  if (short) warn(`Left out as too short to learn from: ${counted(short, "sequence")}.`);
  const mended = kept.map((sequence) => withoutOutliers(sequence, mends, seasons[0]));
  const sequences = mended.map(({ series }) => series);
  // The kept sequences are the last of those that are long enough, and only the first is cut.
  const ends = all.map((_, at) =>
    rows - all.slice(at + 1).reduce((sum, { steps }) => sum + steps, 0)
  )
    .filter((_, at) => all[at].steps >= LEAST_ROWS).slice(-kept.length);
  return {
    sequences,
    history,
    outputs,
    future,
    bounds: rangesOf(sequences, outputs, options.bounds),
    steps,
    seasons,
    levels,
    seed: new NVAR({ seed: options.seed ?? drawSeed() }).options.seed,
    outliers: mended.flatMap(({ outliers, series }, at) =>
      outliers.map((outlier) => ({ ...outlier, row: ends[at] - series.steps + outlier.row }))
    ),
  };
}
