/** Takes the effect of known inputs, such as a price, out of a series, and puts it back afterwards. */
import { ridgeRegression } from "../../linalg/mod.ts";
import { mean } from "../../numerics/mod.ts";
import { seasonallyAdjusted, seasonalPattern } from "../../transforms/mod.ts";

/** One column of one series, which is what the members forecast. */
export interface Track {
  values: Float64Array;
  /** Each exogenous column, over the rows of `values` and then those to be forecast. */
  drivers: Float64Array[];
}

/** The first rows of a track as they would have been with every driver at its mean. */
export interface Undriven {
  values: Float64Array;
  /** Turns a forecast of those rows into one of the track. It is never negative if they never were. */
  restore(forecast: Float64Array): Float64Array;
  /** The inverse of `restore`, for the values that followed. */
  remove(later: Float64Array): Float64Array;
}

/** The changes from row to row, without the seasons and the mean, which must not pass for effects. */
function surprises(values: Float64Array, seasons: readonly number[]): Float64Array {
  for (const season of seasons.filter((each) => 3 * each <= values.length)) {
    values = seasonallyAdjusted(values, seasonalPattern(values, season, "additive"));
  }
  const changes = values.slice(1).map((value, row) => value - values[row]);
  const centre = mean(changes);
  return changes.map((change) => change - centre);
}

const meanSquare = (values: Float64Array): number => mean(values.map((value) => value * value));

/** The drivers' summed effect on `values` at each of their rows, and the size of what is left. */
function regress(
  values: Float64Array,
  drivers: Float64Array[],
  seasons: readonly number[],
): { effect: Float64Array; error: number } {
  const target = surprises(values, seasons);
  const known = drivers.map((driver) => driver.subarray(0, values.length));
  const changes = known.map((driver) => surprises(driver, seasons));
  // A driver that only repeats the season, or never moves, leaves nothing but rounding.
  const sizes = changes.map((change, at) =>
    Math.sqrt(meanSquare(change) + 1e-12 * meanSquare(known[at])) || 1
  );
  const columns = changes.map((change, at) => change.map((value) => value / sizes[at]));
  const left = (weights: Float64Array): number =>
    meanSquare(
      target.map((value, row) =>
        columns.reduce((rest, column, at) => rest - weights[at] * column[row], value)
      ),
    );
  // The penalty is the noise over the effects' variance, so unproven effects shrink to nothing.
  const noise = left(ridgeRegression(columns, target, 1e-3)) * target.length /
    (target.length - columns.length - 1);
  const signal = (meanSquare(target) - noise) / columns.length;
  const weights = signal > 0
    ? ridgeRegression(columns, target, 1e-6 + noise / signal)
    : new Float64Array(columns.length);
  const effect = new Float64Array(drivers[0].length);
  drivers.forEach((driver, at) => {
    const centre = mean(known[at]);
    driver.forEach((value, row) => effect[row] += weights[at] * (value - centre) / sizes[at]);
  });
  return { effect, error: Math.sqrt(left(weights)) };
}

/**
 * Fits the drivers' effects to the first `known` rows, and removes them from the first `rows`. They
 * add to the series or multiply it, whichever is likelier.
 */
export function undriven(
  { values, drivers }: Track,
  seasons: readonly number[],
  known: number = values.length,
  rows: number = known,
): Undriven {
  const past = values.subarray(0, known);
  const floor = past.every((value) => value >= 0) ? 0 : -Infinity;
  let apply = (value: number, _row: number, _sign: number): number => value;
  if (drivers.length > 0 && known > drivers.length + 4) {
    const added = regress(past, drivers, seasons);
    const logs = past.map(Math.log);
    const multiplied = logs.every(Number.isFinite) && regress(logs, drivers, seasons);
    apply = multiplied && multiplied.error * Math.exp(mean(logs)) < added.error
      ? (value, row, sign) => value * Math.exp(sign * multiplied.effect[row])
      : (value, row, sign) => value + sign * added.effect[row];
  }
  const first = values.subarray(0, rows);
  return {
    values: drivers.length > 0 ? first.map((value, row) => apply(value, row, -1)) : first,
    restore: (forecast) =>
      forecast.map((value, step) => Math.max(floor, apply(value, rows + step, 1))),
    remove: (later) => later.map((value, step) => apply(value, rows + step, -1)),
  };
}
