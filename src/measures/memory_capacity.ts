import { columnMoments, Series } from "../series/mod.ts";
import { CisternError, randomStream, show } from "../support/mod.ts";
import { checkOptions, whole } from "../support/options.ts";

/** The part of a model that {@link memoryCapacity} uses. */
export interface Trainable {
  /** A fresh, untrained model with the same options. */
  withOptions(changes: Record<string, never>): Trainable;
  /** Fits the readout to `targets`. */
  train(x: Series, options: { targets: Series; syncSteps: number }): Promise<unknown>;
  /** One output for each input row, going on from the last row seen. */
  run(x: Series): Series;
}

/** Options of {@link memoryCapacity}. */
export interface MemoryCapacityOptions {
  /** The longest delay to test. Raise it if the last of `byDelay` is not near 0. Default 100. */
  delays?: number;
  /** Rows to train on, and again to score on. Keep it far above the node count. Default 5,000. */
  steps?: number;
  /** Chooses the random input. Default 0. */
  seed?: number;
}

/** How much of its past input a reservoir holds. */
export interface MemoryCapacity {
  /** The sum of `byDelay`, which cannot exceed the number of features. */
  capacity: number;
  /** Entry k − 1 is the squared correlation between the input k rows ago and its recall. */
  byDelay: number[];
}

/**
 * Jaeger's linear memory capacity. A fresh copy of the model is driven by independent inputs,
 * uniform on ±1, and trained to recall them after 1 to `delays` rows; recall is scored on later
 * rows. Chance adds about delays/steps. The model itself is left unchanged.
 */
export async function memoryCapacity(
  model: Trainable,
  options: MemoryCapacityOptions = {},
): Promise<MemoryCapacity> {
  checkOptions("memoryCapacity", options, { delays: whole(1), steps: whole(10), seed: whole(0) });
  if (typeof model?.withOptions !== "function") {
    throw new CisternError(`memoryCapacity takes a model first, got ${show(model)}`);
  }
  const { delays = 100, steps = 5000, seed = 0 } = options;
  const random = randomStream(seed, "memory capacity");
  const syncSteps = delays + 100;
  const split = syncSteps + steps;
  const input = new Series(new Float64Array(split + steps).map(() => random.symmetric(1)), 1);
  const delayed = new Float64Array(input.steps * delays)
    .map((_, at) => input.data[Math.floor(at / delays) - at % delays - 1] ?? 0);
  const targets = new Series(delayed, delays);

  const copy = model.withOptions({});
  await copy.train(input.slice(0, split), { targets: targets.slice(0, split), syncSteps });
  const byDelay = squaredCorrelations(copy.run(input.slice(split)), targets.slice(split));
  return { capacity: byDelay.reduce((sum, value) => sum + value), byDelay };
}

function squaredCorrelations(a: Series, b: Series): number[] {
  const [first, second] = [columnMoments([a]), columnMoments([b])];
  return a.columns.map((_, column) => {
    let sum = 0;
    for (let at = column; at < a.data.length; at += a.dims) {
      sum += (a.data[at] - first.mean[column]) * (b.data[at] - second.mean[column]);
    }
    const spread = first.deviation[column] * second.deviation[column];
    return spread === 0 ? 0 : (sum / a.steps / spread) ** 2;
  });
}
