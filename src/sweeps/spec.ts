import type { ReadOptions, SeriesLike } from "../series/mod.ts";
import type { SimulateOptions } from "../systems/mod.ts";
import type { Split } from "../tracking/mod.ts";
import type { Distribution } from "../search/mod.ts";
import type { SweepMetric } from "./metric.ts";

/** What any source of a sweep's data may add. */
export interface DataSelection {
  /** The columns to use, by name or 0-based position in the source. */
  columns?: (string | number)[];
  /** Columns to compute from the others, row by row, instead of forecasting. Named like `columns`. */
  targets?: (string | number)[];
  /** The time between rows: a system's step, and the interval that a `ContinuousESN` assumes. */
  dt?: number;
}

/** Where a sweep's rows come from: `simulate`, `readSeries`, `loadDataset`, or memory. */
export type SweepData =
  & DataSelection
  & (
    | { /** A built-in system. */ system: string } & SimulateOptions
    | { /** A path. In a spec file, it is relative to that file. */ file: string } & ReadOptions
    | { /** A bundled data set. */ dataset: string }
    | { /** The rows themselves. */ series: SeriesLike }
  );

/** A seeded random search. */
export interface RandomSearch {
  /** The number of points. Raising it keeps the earlier ones. */
  count: number;
  /** Chooses the points. Default 0. */
  seed?: number;
  /** The distribution of each option. */
  space: Record<string, Distribution>;
}

/** A search that chooses each point in the light of the earlier ones. */
export interface AdaptiveSearch extends RandomSearch {
  /** Gives up on a point whose first look is worse than most earlier ones. Default false. */
  prune?: boolean;
  /** Points that are tried at once, and so without knowing of each other's results. Default 2. */
  parallel?: number;
}

/** An experiment as data. Every point of the grid is crossed with every drawn point and seed. */
export interface SweepSpec {
  /** The JSON Schema, for editors. */
  $schema?: string;
  /** What the sweep is called in tables, in its report and in MLflow. */
  name?: string;
  /** The rows, or where they come from. */
  data: SweepData | SeriesLike;
  /** The options that all trials share, with `kind` (default "ESN") and perhaps a `preset`. */
  model?: Record<string, unknown>;
  /** Which rows train, validate and test. */
  split?: Partial<Split>;
  /** The values of each option, all combined. A list of grids gives the points of each. */
  grid?: Record<string, unknown[]> | Record<string, unknown[]>[];
  /** Options to draw at random. */
  random?: RandomSearch;
  /** Options to search adaptively, in place of `random`. */
  search?: AdaptiveSearch;
  /** The model seeds that each point runs with. Default: `model.seed`, or else 1. */
  seeds?: number[];
  /** The validation figure that chooses. Default "validSteps", or "nrmse" with targets. */
  metric?: SweepMetric;
  /** The error at which a forecast stops being valid. Default 0.4. */
  threshold?: number;
}

/** A spec that has been checked, with its data in one form. */
export interface CheckedSpec extends SweepSpec {
  data: SweepData;
}
