/** The rows that the shared readouts are trained on. */
import type { LaneTask } from "../../models/mod.ts";
import { type Design, featureCount, type FeatureReader } from "./features.ts";
import { memoryOf, Profile } from "./profile.ts";

/** The examples from one series, oldest first. */
export interface Examples {
  /** A row for each origin: the features, then the change to each step. */
  rows: Float32Array;
  /** How much each counts. */
  weights: Float32Array;
}

/** The readouts neither learn from nor forecast fewer rows. */
export const LEAST_ROWS = 4;
/** A profile costs a pass over its rows, so it serves until they have grown by this share. */
const PROFILE_LIFE = 1 / 12;

/**
 * A long series counts for more than a short one, but not in proportion. Errors are in each series'
 * own units, as in MASE, but a very smooth series counts for less, as in sMAPE.
 */
function weightOf({ scale }: Profile, examples: number): number {
  return Math.min(1, scale / 0.1) ** 0.3 * (100 / (examples + LEAST_ROWS)) ** 0.7;
}

/**
 * Examples from the latest `count` origins of a series, or from all that it has. They are blank until
 * `tasks` have run, one for the origins of each profile.
 */
export function examplesOf(
  values: Float64Array,
  { design, horizon, count }: { design: Design; horizon: number; count: number },
): { examples: Examples; tasks: LaneTask<FeatureReader>[] } {
  const [features, memory] = [featureCount(design), memoryOf(design.seasons)];
  const first = Math.max(LEAST_ROWS, values.length - count);
  const total = Math.max(0, values.length - first), width = features + horizon;
  const [rows, weights] = [new Float32Array(total * width), new Float32Array(total)];
  function* fill(reader: FeatureReader, cut: number, known: number, end: number): Generator<void> {
    const profile = new Profile(values.subarray(cut - known, cut), design.seasons);
    const later = values.slice(cut, end + horizon)
      .map((value, at) => profile.standardize(value, known + at));
    weights.fill(weightOf(profile, total), cut - first, end - first);
    yield* reader.open(profile);
    for (let origin = 0; origin < end - cut; origin++) {
      const at = (cut - first + origin) * width;
      reader.write(rows, at);
      for (let step = 0; step < Math.min(horizon, later.length - origin); step++) {
        rows[at + features + step] = later[origin + step] - reader.level;
      }
      reader.read(later[origin]);
      yield;
    }
  }
  const tasks: LaneTask<FeatureReader>[] = [];
  for (let next = first; next < values.length;) {
    const cut = next, known = Math.min(cut, memory);
    const end = next = Math.min(values.length, cut + Math.ceil(known * PROFILE_LIFE));
    tasks.push((reader) => fill(reader, cut, known, end));
  }
  return { examples: { rows, weights }, tasks };
}
