/** Finds single values that lie far from everything else, and puts likely ones in their place. */
import { differences } from "../../numerics/mod.ts";
import { knownValues, type Series } from "../../series/mod.ts";
import { interpolated } from "../../transforms/mod.ts";

/** A spike is an outlier if both its jumps are this many times any other change between rows. */
const MIN_SPIKE_RATIO = 3;
/** More spikes than one in so many rows are what the series does. */
const ROWS_PER_OUTLIER = 200;

/** A value that was set aside. */
export interface Outlier {
  /** Its row, counted from 0 over all sequences. */
  row: number;
  /** The name of its column. */
  column: string;
  /** What the data holds. */
  value: number;
  /** What the models read in its place. */
  replacement: number;
}

/** The rows of spikes that dwarf every other change in `values`. */
function spikesIn(values: Float64Array): number[] {
  const { length } = values;
  const heights = values.map((value, row) => {
    const [rise, fall] = [values[row - 1] ?? values[1], values[row + 1] ?? values[row - 1]]
      .map((neighbour) => value - neighbour);
    return rise * fall > 0 ? Math.min(Math.abs(rise), Math.abs(fall)) : 0;
  });
  // A row at either end has one neighbour, and only seems to be a spike if that one is.
  for (const [end, inner] of [[0, 1], [length - 1, length - 2]]) {
    if (heights[inner] > heights[end] / MIN_SPIKE_RATIO) heights[end] = 0;
  }
  const most = Math.ceil(length / ROWS_PER_OUTLIER);
  const tallest = [...heights.keys()].filter((row) => heights[row] > 0)
    .sort((a, b) => heights[b] - heights[a]).slice(0, most);
  const jumps = differences(values).map(Math.abs);
  const order = [...jumps.keys()].sort((a, b) => jumps[b] - jumps[a]);
  for (let count = tallest.length; count > 0; count--) {
    const spikes = tallest.slice(0, count);
    const other = order.find((row) => !spikes.includes(row) && !spikes.includes(row + 1));
    if (other !== undefined && heights[spikes[count - 1]] > MIN_SPIKE_RATIO * jumps[other]) {
      return spikes;
    }
  }
  return [];
}

/** The same among the values that are not missing. */
function knownSpikes(values: Float64Array): number[] {
  const rows = [...values.keys()].filter((row) => !Number.isNaN(values[row]));
  return spikesIn(knownValues(values)).map((at) => rows[at]);
}

/** The mean of the neighbours, with the bend that the same place had a season before or after. */
function likelyValue(values: Float64Array, row: number, season = Infinity): number {
  const around = (at: number): number =>
    ((values[at - 1] ?? values[at + 1]) + (values[at + 1] ?? values[at - 1])) / 2;
  const inner = row > 0 && row < values.length - 1;
  const twin = [row - Math.round(season), row + Math.round(season)]
    .find((at) => inner && at > 0 && at < values.length - 1);
  return around(row) + (twin === undefined ? 0 : values[twin] - around(twin));
}

/**
 * `series` with the outliers of its `columns` replaced. One that an input explains is left, and so
 * are the last `spared` rows of each of those columns, and those that `isExpected` names.
 */
export function withoutOutliers(
  series: Series,
  columns: number[],
  spared: number[] = [],
  season?: number,
  isExpected?: (column: string, row: number) => boolean,
): { series: Series; outliers: Outlier[] } {
  const inputs = [...series.columns.keys()].filter((column) => !columns.includes(column));
  const explained = inputs.flatMap((column) => knownSpikes(series.column(column)));
  const outliers = columns.flatMap((column, at) => {
    const [values, end] = [series.column(column), series.steps - (spared[at] ?? 0)];
    return knownSpikes(values).filter((row) =>
      row < end && !explained.includes(row) && !isExpected?.(series.columns[column], row)
    ).map((row) => (
      {
        row,
        column: series.columns[column],
        value: values[row],
        replacement: likelyValue(
          values.includes(NaN) ? interpolated(values.with(row, NaN)) : values,
          row,
          season,
        ),
      }
    ));
  });
  if (outliers.length === 0) return { series, outliers };
  const mended = series.slice();
  for (const { row, column, replacement } of outliers) {
    mended.data[row * series.dims + series.columns.indexOf(column)] = replacement;
  }
  return { series: mended, outliers };
}
