/** What missing values change in a problem: its rows, and where it is backtested. */
import type { BacktestPlan } from "../../evaluation/mod.ts";
import { knownValues, observed, Series } from "../../series/mod.ts";
import {
  allFinite,
  CisternError,
  concatenate,
  counted,
  joinColumns,
  show,
} from "../../support/mod.ts";
import { fillGaps } from "../../transforms/mod.ts";
import { withRepeatsCopied } from "./repeats.ts";
import { MIN_ROWS } from "./task.ts";

/** The fit gives up at most a few rows and this share, so as to end where every column has a value. */
const MAX_TAIL_SHARE = 0.1;
/** Rows with every output are preferred as starts, unless they are fewer than this share. */
const MIN_COMPLETE_SHARE = 0.25;
const MAX_NAMED = 3;

/** The rows in which `some` or `every` column has a value. */
function knownRows({ data, dims, steps }: Series, quantifier: "some" | "every"): number[] {
  return Array.from({ length: steps }, (_, row) => row).filter((row) =>
    data.subarray(row * dims, (row + 1) * dims)[quantifier]((value) => !Number.isNaN(value))
  );
}

/** For each of the `columns`, the rows after its last value. */
function openGaps(x: Series, columns: number[]): number[] {
  return columns.map((at) => x.steps - 1 - x.column(at).findLastIndex(Number.isFinite));
}

/** The rows of the last sequence that are learnt from, and those that the model then reads. */
export interface Trimmed {
  rows: Series;
  /** They are mostly a gap, which the finished model fills better than anything before it could. */
  tail: Series;
  /** How many steps further the forecast reaches from the last value than from the last row. */
  overhang: number;
}

/** The row at which a column's first gap begins that is longer than all that follows it. */
function finalGapStart(values: Float64Array): number {
  const known = knownRows(new Series(values, 1), "some"), { length } = values;
  const isFinal = (row: number, at: number): boolean => {
    const next = known[at + 1] ?? length;
    return next - row - 1 > length - next;
  };
  return (known.find(isFinal) ?? length - 1) + 1;
}

/** Cuts off the rows before the first value of the `outputs`, and a gap at or near their end. */
export function trimGaps(x: Series, outputs: number[], steps: number): Trimmed {
  if (allFinite(x.data)) return { rows: x, tail: x.slice(x.steps), overhang: 0 };
  const known = knownRows(x.select(outputs), "some"), last = known.at(-1)! + 1;
  const ends = outputs.map((column) => finalGapStart(x.column(column)));
  const spare = Math.min(
    known.length - MIN_ROWS,
    MIN_ROWS + Math.floor(MAX_TAIL_SHARE * known.length),
  );
  const end = Math.max(Math.min(...ends), known.at(-1 - spare)! + 1);
  return {
    rows: x.slice(known[0], end),
    tail: x.slice(end),
    overhang: x.steps - last +
      Math.min(steps, Math.max(...openGaps(x, outputs)) - (x.steps - last)),
  };
}

function mapColumns(x: Series, change: (values: Float64Array) => Float64Array): Series {
  const data = joinColumns(x.columns.map((_, column) => change(x.column(column))), x.steps);
  return Series.slicedAt({ data, columns: x.columns, time: x.time }, x.firstRow);
}

/** `x` without gaps. A column that repeats itself exactly is copied from its earlier cycles. */
export function filled(x: Series, seasons: number[]): Series {
  if (allFinite(x.data)) return x;
  return Series.filledFrom(x, fillGaps(mapColumns(x, withRepeatsCopied), seasons).data);
}

/** The inputs of the rows that follow `x`, without gaps: those of its `tail`, then the `future`. */
export function filledFuture(x: Series, tail: Series, future: Series, seasons: number[]): Series {
  if (tail.steps === 0 && allFinite(future.data)) return future;
  const parts = [x, tail, future].map((part) => part.select(future.columns).data);
  return fillGaps(new Series(concatenate(parts), future.columns), seasons).slice(x.steps);
}

/**
 * The backtest that `plan` makes of the rows of `x` that have values. A forecast begins at a
 * measured row that follows another, so a gap takes no start, however long it is.
 */
export function planOnKnownRows(x: Series, plan: (rows: number) => BacktestPlan): BacktestPlan {
  const measured = observed(x);
  if (allFinite(measured.data)) return plan(x.steps);
  const [some, every] = [knownRows(measured, "some"), knownRows(measured, "every")];
  const planOn = (rows: number[]): BacktestPlan => {
    const planned = plan(rows.length);
    const blocks = planned.blocks.map((block) => {
      const all = block.starts.map((start) => rows[start]);
      const afterValue = all.filter((row, at) => rows[block.starts[at] - 1] === row - 1);
      return { ...block, from: rows[block.from], starts: afterValue.length ? afterValue : all };
    });
    return { ...planned, blocks };
  };
  if (every.length >= Math.max(MIN_ROWS, MIN_COMPLETE_SHARE * some.length)) return planOn(every);
  const partial = planOn(some), [{ from }] = partial.blocks;
  const onOneSide = x.columns.find((name) => {
    const values = measured.column(name), before = knownValues(values.subarray(0, from)).length;
    return Math.min(before, knownValues(values).length - before) < MIN_ROWS / 2;
  });
  if (onOneSide === undefined) return partial;
  if (every.length >= MIN_ROWS) return planOn(every);
  throw new CisternError(
    `Column ${show(onOneSide)} has values in only ${
      counted(every.length, "row")
    } where the others ` +
      "have them too, so they cannot be backtested together. Forecast it by itself.",
  );
}

/** The sentences that say what is missing in the data and in the `future` inputs. */
export function describeGaps(sequences: Series[], outputs: number[], future?: Series): string[] {
  const lacking = (values: Float64Array): number => values.length - knownValues(values).length;
  const [{ columns }, last] = [sequences[0], sequences.at(-1)!];
  const counts = columns.map((_, column) =>
    sequences.reduce((sum, each) => sum + lacking(each.column(column)), 0)
  );
  const total = counts.reduce((a, b) => a + b), ahead = future ? lacking(future.data) : 0;
  const values = sequences.reduce((sum, { data }) => sum + data.length, 0);
  const named = columns.flatMap((name, at) => counts[at] ? `${counts[at]} in ${show(name)}` : []);
  const where = columns.length > 1 && named.length <= MAX_NAMED ? ` (${named.join(", ")})` : "";
  const ends = openGaps(last, outputs), open = Math.max(...ends);
  const subject = open > Math.min(...ends)
    ? show(columns[outputs[ends.indexOf(open)]])
    : "The data";
  const verb = (count: number): string => count === 1 ? "is" : "are";
  return [
    total && `${total} of the ${values} values ${verb(total)} missing${where}. Gaps were filled ` +
      "from earlier rows, and no filled value was fitted to or scored.",
    open && `${subject} ends in a gap of ${counted(open, "row")}. The forecast starts after it, ` +
      "and its intervals are wider for that.",
    ahead && `${ahead} of the future inputs ${verb(ahead)} missing. The value before stands in.`,
  ].filter((sentence) => typeof sentence === "string");
}
