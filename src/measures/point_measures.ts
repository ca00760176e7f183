import type { SeriesLike } from "../series/mod.ts";
import { mae, maeOverTime, mase, maseOverTime, smape, smapeOverTime } from "./absolute_error.ts";
import { type ColumnScale, columnScales, compare } from "./comparison.ts";
import {
  DEFAULT_THRESHOLD,
  divergenceTime,
  nmse,
  nrmse,
  nrmseOverTime,
  rmse,
  rmseOverTime,
  validTime,
  type ValidTimeOptions,
} from "./forecast_error.ts";

/** What any measure may need beside the forecast. Each takes its own part and ignores the rest. */
export interface MeasureContext extends ValidTimeOptions {
  /** The rows before the forecast, without which `mase` throws. */
  history?: SeriesLike;
  /** The lag of the naive forecast in `mase`. Default 1. */
  season?: number;
  /** The bound of `divergenceTime`. Default: `threshold` times each column's σ. */
  epsilon?: ColumnScale;
}

type Scoring<Result> = (
  prediction: SeriesLike,
  truth: SeriesLike,
  context?: MeasureContext,
) => Result;

/** A measure of a point forecast, in the one shape that rankings use. */
export interface PointMeasure {
  higherIsBetter: boolean;
  score: Scoring<number>;
  /** The value at each row. A measure that counts rows has none. */
  overTime?: Scoring<Float64Array>;
}

/** The name of a measure that compares a forecast with the truth. */
export type PointMeasureName =
  | "mae"
  | "mase"
  | "smape"
  | "rmse"
  | "nmse"
  | "nrmse"
  | "validTime"
  | "divergenceTime";

function errorMeasure<Options>(
  score: (prediction: SeriesLike, truth: SeriesLike, options: Options) => number,
  overTime: (prediction: SeriesLike, truth: SeriesLike, options: Options) => Float64Array,
  options: (context: MeasureContext) => Options,
): PointMeasure {
  return {
    higherIsBetter: false,
    score: (prediction, truth, context = {}) => score(prediction, truth, options(context)),
    overTime: (prediction, truth, context = {}) => overTime(prediction, truth, options(context)),
  };
}

/** Every measure of a point forecast, by the name of its function. */
export const POINT_MEASURES: Readonly<Record<PointMeasureName, PointMeasure>> = {
  mae: errorMeasure(mae, maeOverTime, () => ({})),
  mase: errorMeasure(mase, maseOverTime, ({ history, season }) => ({ history: history!, season })),
  smape: errorMeasure(smape, smapeOverTime, () => ({})),
  rmse: errorMeasure(rmse, rmseOverTime, () => ({})),
  nmse: errorMeasure(
    nmse,
    (...given) => nrmseOverTime(...given).map((error) => error ** 2),
    ({ scale }) => ({ scale }),
  ),
  nrmse: errorMeasure(nrmse, nrmseOverTime, ({ scale }) => ({ scale })),
  validTime: {
    higherIsBetter: true,
    score: (prediction, truth, { scale, threshold } = {}) =>
      validTime(prediction, truth, { scale, threshold }),
  },
  divergenceTime: {
    higherIsBetter: true,
    score: (prediction, truth, { epsilon, scale, threshold = DEFAULT_THRESHOLD } = {}) =>
      divergenceTime(prediction, truth, {
        epsilon: epsilon ??
          columnScales(compare(prediction, truth).truth, scale).map((sigma) => threshold * sigma),
      }),
  },
};
