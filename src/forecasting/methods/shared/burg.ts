/** A long autoregression of one series' changes, by Burg's method, which costs rows × order. */
import { differences } from "../../../numerics/mod.ts";

/** The autoregression is fitted to so many rows at most, and needs so many for each weight. */
const [MAX_ROWS, ROWS_PER_WEIGHT] = [1000, 4];
/** It reaches back over two seasons if they fit in the first of these, or one within the second. */
const [USUAL_REACH, MAX_REACH, MIN_SEASON] = [50, 200, 6];

/**
 * The weights of the `order` latest changes, newest first, that forecast the next one. The filter
 * is always stable. Only changes whose entry in `counts` is 1 are fitted to.
 */
export function fitBurg(changes: Float64Array, counts: Float64Array, order: number): Float64Array {
  // At each stage, the errors of forecasting forwards, and of "forecasting" backwards.
  const forward = changes.slice(), backward = changes.slice(), rows = changes.length;
  const weights = new Float64Array(order);
  for (let stage = 1; stage <= order; stage++) {
    let products = 0, squares = 0;
    for (let row = stage; row < rows; row++) {
      const ahead = forward[row], behind = backward[row - stage];
      products += counts[row] * ahead * behind;
      squares += counts[row] * (ahead * ahead + behind * behind);
    }
    const reflection = 2 * products / squares || 0;
    for (let row = stage; row < rows; row++) {
      const ahead = forward[row];
      forward[row] -= reflection * backward[row - stage];
      backward[row - stage] -= reflection * ahead;
    }
    for (let low = 0, high = stage - 2; low <= high; low++, high--) {
      const first = weights[low], second = weights[high];
      weights[low] = first - reflection * second;
      weights[high] = second - reflection * first;
    }
    weights[stage - 1] = reflection;
  }
  return weights;
}

/** Those weights for `values`, whose gaps `filled` bridges, of as high an order as the rows pay for. */
export function fitChanges(
  values: Float64Array,
  filled: Float64Array,
  seasons: readonly number[],
): Float64Array {
  const first = Math.max(0, values.length - MAX_ROWS);
  const changes = differences(filled.subarray(first));
  const counts = differences(values.subarray(first)).map((change) => Number(!Number.isNaN(change)));
  const season = Math.max(MIN_SEASON, ...seasons.filter((each) => each <= MAX_REACH));
  const reach = Math.max(season, Math.min(2 * season, USUAL_REACH)) + 2;
  const affordable = counts.reduce((sum, count) => sum + count, 0) / ROWS_PER_WEIGHT;
  return fitBurg(changes, counts, Math.floor(Math.min(reach, affordable)));
}

/** The `steps` values after `values`, whose changes follow `weights`. Earlier changes count as 0. */
export function continueChanges(
  values: Float64Array,
  weights: Float64Array,
  steps: number,
): Float64Array {
  const order = weights.length, last = values.length - 1;
  const changes = new Float64Array(order + steps), forecast = new Float64Array(steps);
  for (let lag = 0; lag < Math.min(order, last); lag++) {
    changes[order - 1 - lag] = values[last - lag] - values[last - lag - 1];
  }
  for (let step = 0, level = values[last]; step < steps; step++) {
    let change = 0;
    for (let lag = 0; lag < order; lag++) change += weights[lag] * changes[order + step - 1 - lag];
    changes[order + step] = change;
    forecast[step] = level += change;
  }
  return forecast;
}
