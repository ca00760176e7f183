/**
 * A sequence as one row of features: statistics of each node's path.
 *
 * A device that classifies a window of L rows needs `classifier.toParts()`, and does this:
 *
 * 1. From the zero state, it feeds each row to `reservoir`, an untrained ESN with its scaling. With
 *    `differences`, the row is followed by its change from the row before, which is 0 at first.
 * 2. For each node, with d = r − (r a row earlier), it keeps four statistics: the greatest r, the
 *    least r, the share of rows with d > `MIN_RISE`, and the mean of |d|. It does so for the whole
 *    window and, if `segments` = S > 1, for each part: row t is in part ⌊t·S/L⌋. A part with no rows
 *    takes the statistics of the whole.
 * 3. The features are the whole's statistics and then each part's, statistic by statistic and node by
 *    node, and last a 1. A class's score is its row of `weights` times those, and the first of the
 *    highest scores gives the label. A part's share of the scores can be added as soon as it ends.
 */
import { Series } from "../../series/mod.ts";
import type { ModelRunner } from "../running/model_runner.ts";
import type { ModelState } from "../structure/state.ts";

/** A node at rest still moves by rounding, which must not count, in single precision either. */
export const MIN_RISE = 1e-5;
export const STATISTICS = 4;

/** The number of features, without the constant. */
export function pooledCount(nodes: number, segments: number): number {
  return STATISTICS * nodes * (segments > 1 ? segments + 1 : 1);
}

/** Each row followed by its change from the row before. */
export function withDifferences({ data, dims, columns }: Series): Series {
  const values = new Float64Array(2 * data.length);
  for (let from = 0, at = 0; from < data.length; from += dims, at += 2 * dims) {
    for (let column = 0; column < dims; column++) {
      const value = values[at + column] = data[from + column];
      values[at + dims + column] = from && value - data[from - dims + column];
    }
  }
  return new Series(values, [...columns, ...columns.map((name) => `change of ${name}`)]);
}

/** Adds a row to a span's statistics, which are sums until `finish`, and moves `before` on. */
function accumulate(span: Float64Array, state: Float64Array, before: Float64Array): void {
  const nodes = state.length;
  for (let node = 0; node < nodes; node++) {
    const r = state[node], change = r - before[node];
    if (r > span[node]) span[node] = r;
    if (r < span[nodes + node]) span[nodes + node] = r;
    span[2 * nodes + node] += Number(change > MIN_RISE);
    span[3 * nodes + node] += Math.abs(change);
    before[node] = r;
  }
}

function merge(whole: Float64Array, part: Float64Array, nodes: number): void {
  for (let at = 0; at < nodes; at++) whole[at] = Math.max(whole[at], part[at]);
  for (let at = nodes; at < 2 * nodes; at++) whole[at] = Math.min(whole[at], part[at]);
  for (let at = 2 * nodes; at < whole.length; at++) whole[at] += part[at];
}

function finish(span: Float64Array, nodes: number, rows: number): void {
  for (let at = 2 * nodes; at < span.length; at++) span[at] /= rows;
}

/** The features of `sequence`, with the constant. */
export function pool(
  runner: ModelRunner,
  rest: ModelState,
  { data: values, steps: count }: Series,
  segments: number,
): Float64Array {
  const nodes = runner.reservoirs[0].state.length;
  const features = new Float64Array(pooledCount(nodes, segments) + 1).fill(1, -1);
  const spanAt = (index: number): Float64Array =>
    features.subarray(index * STATISTICS * nodes, (index + 1) * STATISTICS * nodes)
      .fill(-Infinity, 0, nodes).fill(Infinity, nodes, 2 * nodes);
  const whole = spanAt(0);
  const parts = segments > 1 ? Array.from({ length: segments }, (_, at) => spanAt(at + 1)) : [];
  const [rows, before] = [{ values, count, timeline: null }, new Float64Array(nodes)];
  const lengths = new Int32Array(segments);
  runner.load(rest);
  for (let row = 0; row < count; row++) {
    const part = Math.floor(row * segments / count);
    runner.feed(rows, row);
    accumulate(parts[part] ?? whole, runner.reservoirs[0].state, before);
    lengths[part]++;
  }
  for (const part of parts) merge(whole, part, nodes);
  finish(whole, nodes, count);
  parts.forEach((part, at) => lengths[at] ? finish(part, nodes, lengths[at]) : part.set(whole));
  return features;
}
