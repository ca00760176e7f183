/**
 * The distances from the state just before row `origin` to those before each row up to `last`, for
 * windows that grow. A longer window adds its lags to a shorter one's, and a distance is summed no
 * further than it takes to rule it out.
 */
export class EarlierStates {
  readonly #values: Float64Array;
  readonly #dims: number;
  readonly #origin: number;
  readonly #distances: Float64Array;
  /** How many lags each distance holds. */
  readonly #lags: Int32Array;
  #best = 0;

  constructor(values: Float64Array, dims: number, origin: number, last: number) {
    [this.#values, this.#dims, this.#origin] = [values, dims, origin];
    [this.#distances, this.#lags] = [new Float64Array(last + 1), new Int32Array(last + 1)];
  }

  /** The row that follows the nearest state of `window` rows. Of equals, the latest is taken. */
  nearest(window: number): number {
    const distances = this.#distances;
    // The shorter window's choice is likely to be near, which rules out most rows at once.
    let best = Math.max(window, this.#best), least = this.#sum(best, window, Infinity);
    for (let row = window; row < distances.length; row++) {
      if (distances[row] > least) continue;
      const distance = this.#sum(row, window, least);
      if (distance > least || distance === least && row < best) continue;
      best = row;
      least = distance;
    }
    return this.#best = best;
  }

  /** A row's distance over `window` lags, or a part of it that is already above `limit`. */
  #sum(row: number, window: number, limit: number): number {
    const values = this.#values, dims = this.#dims, ahead = (this.#origin - row) * dims;
    let distance = this.#distances[row], lag = this.#lags[row];
    while (lag < window && distance <= limit) {
      for (let at = (row - ++lag) * dims, end = at + dims; at < end; at++) {
        const difference = values[at] - values[at + ahead];
        distance += difference * difference;
      }
    }
    this.#lags[row] = lag;
    return this.#distances[row] = distance;
  }
}
