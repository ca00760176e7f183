/** What `autoForecast` takes, and the problem that it makes of it. */
import { planBlocks, USUAL_LEVELS } from "../../evaluation/mod.ts";
import {
  boundsOf,
  checkFeatures,
  checkLevels,
  checkTable,
  gappedList,
  NVAR,
  type Range,
  type Sequences,
} from "../../models/mod.ts";
import {
  checkKnownValues,
  columnPositions,
  gappedSeries,
  knownValues,
  Series,
  type SeriesLike,
  sourceColumns,
  withWords,
} from "../../series/mod.ts";
import { checkCount, CisternError, counted, drawSeed, show, warn } from "../../support/mod.ts";
import { givenOptions, oneOf, type Rules, whole } from "../../support/options.ts";
import {
  CALL_RULES,
  checkSeasons,
  defaultSteps,
  type ForecastCallOptions,
  PEER_NAMES,
} from "../options.ts";
import { findSeasons } from "../seasons.ts";
import { CalendarEffects } from "./calendar.ts";
import { describeGaps, filled, filledFuture, planOnKnownRows, trimGaps } from "./gaps.ts";
import { type Outlier, withoutOutliers } from "./outliers.ts";
import { findRepeat, withRepeatsCopied } from "./repeats.ts";
import { latestRows, MIN_ROWS, type Task } from "./task.ts";

/** Options of {@link autoForecast}. */
export interface AutoForecastOptions extends ForecastCallOptions {
  /**
   * The columns that are known in advance: their names or positions, with `future`; or else their
   * future rows, as a Series or a frame that has their names.
   */
  exogenous?: readonly (string | number)[] | SeriesLike;
  /** The exogenous columns' rows, one for each step of the forecast. */
  future?: SeriesLike;
  /** `"keep"` takes even a lone far value as data. By default it is replaced, and named. */
  outliers?: "replace" | "keep";
  /** `"esn"` gives a single tuned network that runs free, in place of the combination. */
  model?: "auto" | "esn";
  /** The settings to try for a free-running reservoir, where one is worth a search. */
  trials?: number;
}

const RULES: Rules<AutoForecastOptions> = {
  ...CALL_RULES,
  model: oneOf(["auto", "esn"]),
  trials: whole(0),
};

/** Earlier rows than these, or than three of the longest season, cost time and add little. */
const MAX_ROWS = 20_000;

/** A call that has been checked. */
export interface Problem extends Omit<Task, "pacer" | "deadline"> {
  /** The last sequence as it was given. */
  history: Series;
  /** Its last rows, if they end in a gap. They follow `sequences`, and the model has yet to read them. */
  tail: Series;
  /** The future inputs with their gaps, which the model takes and its candidates do not. */
  givenFuture?: Series;
  /** What is missing, in sentences. */
  gaps: string[];
  levels: number[];
  outliers: Outlier[];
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
  const given = source === undefined ? undefined : gappedSeries(
    withWords(source as SeriesLike, series.columns, "future", "keep"),
    "The future inputs",
  );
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

function outputRanges(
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

/**
 * The latest `count` rows. Long sequences may be runs under different conditions, so those before
 * the last share what it leaves, in stretches of at least a quarter of `count`.
 */
function rowsToLearn(sequences: Series[], count: number): Series[] {
  const [earlier, last] = [sequences.slice(0, -1), sequences.at(-1)!];
  const long = earlier.filter(({ steps }) => steps > count / 4).length;
  const share = Math.ceil(Math.max(count / 4, (count - last.steps) / Math.max(1, long)));
  const fits = sequences.reduce((sum, { steps }) => sum + steps, 0) <= count;
  return latestRows(fits ? sequences : [...earlier.map((each) => each.slice(-share)), last], count);
}

/** Whether a sequence has enough values in every column to learn from. */
function isUsable(sequence: Series): boolean {
  return sequence.columns.every((_, at) => knownValues(sequence.column(at)).length >= MIN_ROWS);
}

/** Checks a call, sets its outliers aside, finds its seasons, fills its gaps and plans its backtest. */
export function checkProblem(x: Sequences, options: AutoForecastOptions): Problem {
  options = givenOptions("autoForecast", options, RULES, PEER_NAMES);
  // A readout has a feature for each node, and a constant.
  checkFeatures((options.nodes ?? 0) + 1);
  if (options.model === "esn") {
    checkCount("The nodes of a single network", options.nodes ?? 1, 1);
    if (options.candidates) {
      throw new CisternError('candidates cannot go with model: "esn", which is one network alone');
    }
  }
  const given = gappedList(withWords(x, options.exogenous, "x", "keep"), "x");
  const history = given.at(-1)!;
  if (history.steps < MIN_ROWS) {
    throw new CisternError(
      `A forecast needs at least ${MIN_ROWS} rows${
        given.length > 1 ? " after the last gap" : ""
      }, ` +
        `got ${history.steps}${
          given.length > 1 ? '. Keep the gaps as NaN, with missing: "keep" (--missing keep).' : ""
        }`,
    );
  }
  const repeated = history.columns.find((name, at) => history.columns.indexOf(name) < at);
  if (repeated !== undefined) throw new CisternError(`x has the column ${show(repeated)} twice`);
  checkKnownValues([history], MIN_ROWS, given.length > 1 ? "the last sequence" : "x");
  const rows = given.reduce((sum, { steps }) => sum + steps, 0);
  const steps = options.steps ?? defaultSteps(rows);
  const { columns: inputs, future } = knownInputs(history, options, steps);
  const outputs = [...history.columns.keys()].filter((column) => !inputs.includes(column));
  const levels = checkLevels(options.levels ?? USUAL_LEVELS);
  checkTable("A forecast with its intervals", steps, outputs.length * (1 + 2 * levels.length));
  const { rows: latest, tail, overhang } = trimGaps(history, outputs, steps);
  const all = [...given.slice(0, -1).filter(isUsable), latest];
  const repeats = outputs.map((column) =>
    findRepeat(new Series(withRepeatsCopied(latest.column(column)), 1))
  );
  const mends = options.outliers === "keep" ? [] : outputs;
  // A spike that comes again exactly is data.
  const repeating = repeats.map((repeat) => repeat ? repeat.period + repeat.copied : 0);
  const calendar = repeats.includes(null) ? CalendarEffects.find(latest, outputs) : undefined;
  // A pay day would pass for a season of 30.44 rows.
  const ordinary = calendar?.adjusted() ?? latest;
  const seasons = options.seasons === undefined
    ? findSeasons(
      withoutOutliers(ordinary.slice(-MAX_ROWS), mends, repeating).series.select(outputs),
    )
    : checkSeasons(options.seasons, history.steps);
  const cycles = repeats.filter((repeat) => repeat !== null);
  const longest = Math.max(0, ...seasons, ...cycles.map(({ period }) => period));
  const kept = rowsToLearn(all, Math.max(MAX_ROWS, Math.ceil(3 * longest)));
  checkKnownValues(kept.slice(-1), 1, `the last ${kept.at(-1)!.steps} rows that are learnt from`);
  const short = given.length - all.length;
  if (short) warn(`Left out as too short to learn from: ${counted(short, "sequence")}.`);
  const mended = kept.map((sequence, at) => {
    if (at < kept.length - 1) return withoutOutliers(sequence, mends, [], seasons[0]);
    const isExpected = (column: string, row: number): boolean =>
      calendar?.affects(column, sequence.steps - 1 - row) ?? false;
    return withoutOutliers(sequence, mends, repeating, seasons[0], isExpected);
  });
  const sequences = mended.map(({ series }) => filled(series, seasons));
  // The kept sequences are the last of those that are long enough, and each keeps its end.
  const ends = given.map((_, at) =>
    rows - (given.slice(at + 1).reduce((sum, { steps }) => sum + steps, 0) || tail.steps)
  )
    .filter((_, at) => isUsable(given[at])).slice(-kept.length);
  const { steps: length } = sequences.at(-1)!;
  const season = seasons.findLast((each) => 2 * each <= length) ?? 0;
  // A cycle can only be backtested once it has been seen, with two rows more to fit.
  const maxHeld = Math.min(...cycles.map(({ copied }) => copied - 2));
  return {
    sequences,
    plan: planOnKnownRows(
      sequences.at(-1)!.select(outputs),
      (rows) => planBlocks(rows, steps + overhang, season, maxHeld),
    ),
    history,
    tail,
    gaps: describeGaps(given, outputs, future?.slice(0, steps)),
    outputs,
    future: future && filledFuture(sequences.at(-1)!, tail, future, seasons),
    givenFuture: future,
    bounds: outputRanges(sequences, outputs, options.bounds),
    steps,
    seasons,
    calendar,
    levels,
    point: options.point,
    nodes: options.nodes,
    trials: options.trials,
    workers: options.workers,
    seed: new NVAR({ seed: options.seed ?? drawSeed() }).options.seed,
    outliers: mended.flatMap(({ outliers, series }, at) =>
      outliers.map((outlier) => ({ ...outlier, row: ends[at] - series.steps + outlier.row }))
    ),
  };
}
