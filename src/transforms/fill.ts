/** Fills missing values from earlier rows alone, for the rows that a model is trained on. */
import { Series } from "../series/mod.ts";
import { allFinite, joinColumns } from "../support/mod.ts";

/** The order of the autoregression, and the share of its weight that a row keeps at each later one. */
const LAGS = 6;
const FORGETTING = 0.999;
/** It is used once it has this many rows for each weight. Until then, the last value holds. */
const MIN_ROWS_PER_LAG = 3;
/** As a share of the lags' own squares: enough to solve collinear ones. */
const RIDGE = 1e-9;
/** The level is a mean over at least so many rows, and a seasonal index over so many cycles. */
const LEVEL_ROWS = 20;
const INDEX_CYCLES = 6;

/** Least squares of a value on those before it, from sums that grow a row at a time. */
class OnlineAutoregression {
  /** The latest first. */
  readonly #lags = new Float64Array(LAGS);
  /** For each lag, its products with all lags and then with the value. */
  readonly #sums = Array.from({ length: LAGS }, () => new Float64Array(LAGS + 1));
  #rows = 0;
  #weights?: number[];

  forecast(): number {
    if (this.#rows < MIN_ROWS_PER_LAG * LAGS) return this.#lags[0];
    this.#weights ??= this.#solve();
    return this.#weights.reduce((sum, weight, lag) => sum + weight * this.#lags[lag], 0);
  }

  /** Takes the next value, and learns from it if it was measured. */
  push(value: number, isKnown: boolean): void {
    const lags = this.#lags;
    if (isKnown) {
      this.#sums.forEach((sums, lag) => {
        for (let at = 0; at <= LAGS; at++) {
          sums[at] = FORGETTING * sums[at] + lags[lag] * (at < LAGS ? lags[at] : value);
        }
      });
      this.#rows++;
      this.#weights = undefined;
    }
    lags.copyWithin(1, 0)[0] = value;
  }

  /** Gauss–Jordan elimination, which needs no pivoting on normal equations. */
  #solve(): number[] {
    const rows = this.#sums.map((sums, lag) => sums.with(lag, sums[lag] * (1 + RIDGE) || 1));
    rows.forEach((pivot, lag) => {
      for (const row of rows) {
        const share = row === pivot ? 0 : row[lag] / pivot[lag];
        for (let at = lag; at <= LAGS; at++) row[at] -= share * pivot[at];
      }
    });
    return rows.map((row, lag) => row[LAGS] / row[lag]);
  }
}

/** The running mean at each place of a season. */
class RunningIndices {
  readonly #means: Float64Array;
  readonly #counts: Float64Array;

  constructor(readonly season: number) {
    [this.#means, this.#counts] = [0, 1].map(() => new Float64Array(Math.ceil(season)));
  }

  at(row: number): number {
    return this.#means[Math.floor(row % this.season)];
  }

  learn(row: number, value: number): void {
    const place = Math.floor(row % this.season);
    this.#means[place] += (value - this.#means[place]) /
      Math.min(++this.#counts[place], INDEX_CYCLES);
  }
}

/**
 * One column with each NaN replaced by a forecast from the values before it: a moving level, plus an
 * index for each season, plus an autoregression of what those leave. All three learn from measured
 * values alone, and the forecast stays within the range so far. Only a gap at the very beginning,
 * which has nothing before it, takes the first value.
 */
export function fillValues(values: Float64Array, seasons: readonly number[] = []): Float64Array {
  const first = Math.max(0, values.findIndex((value) => !Number.isNaN(value)));
  const filled = values.slice().fill(values[first], 0, first);
  const cycles = seasons.filter((season) => season < values.length)
    .toSorted((a, b) => a - b).map((season) => new RunningIndices(season));
  const memory = Math.max(LEVEL_ROWS, ...cycles.map(({ season }) => season));
  const rest = new OnlineAutoregression();
  let [level, least, most, count] = [values[first], Infinity, -Infinity, 0];
  for (let row = first; row < values.length; row++) {
    const expected = cycles.reduce((sum, cycle) => sum + cycle.at(row), level);
    if (Number.isNaN(values[row])) {
      filled[row] = Math.max(least, Math.min(most, expected + (rest.forecast() || 0)));
      rest.push(filled[row] - expected, false);
      continue;
    }
    [least, most] = [Math.min(least, values[row]), Math.max(most, values[row])];
    rest.push(values[row] - expected, true);
    // Each season learns what the level and the shorter ones leave.
    let left = values[row] - level;
    for (const cycle of cycles) {
      cycle.learn(row, left);
      left -= cycle.at(row);
    }
    level += (values[row] - expected) / Math.min(++count, memory);
  }
  return filled;
}

/** `x` with each column filled by `fillValues`, or `x` itself without gaps. `observed` undoes it. */
export function fillGaps(x: Series, seasons: readonly number[] = []): Series {
  if (allFinite(x.data)) return x;
  const columns = x.columns.map((_, column) => x.column(column))
    .map((values) => allFinite(values) ? values : fillValues(values, seasons));
  return Series.filledFrom(x, joinColumns(columns, x.steps));
}
