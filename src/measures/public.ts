export type { ColumnScale } from "./comparison.ts";
export {
  DivergenceError,
  divergenceTime,
  nmse,
  nrmse,
  nrmseOverTime,
  rmse,
  type RmseOptions,
  rmseOverTime,
  type ScaleOptions,
  validTime,
  type ValidTimeOptions,
} from "./forecast_error.ts";
export {
  correlationDimension,
  type CorrelationDimensionOptions,
  lyapunovExponents,
  type LyapunovOptions,
  type PowerSpectrum,
  powerSpectrum,
  type PowerSpectrumOptions,
} from "./invariants.ts";
export {
  type CapacityTerm,
  type MemoryCapacity,
  memoryCapacity,
  type MemoryCapacityOptions,
  type ProcessingCapacity,
  processingCapacity,
  type ProcessingCapacityOptions,
  type Trainable,
} from "./capacity.ts";
export type { Product } from "./polynomials.ts";
export {
  generalizationRank,
  type GeneralizationRankOptions,
  kernelRank,
  type RankOptions,
  type StateRank,
} from "./rank.ts";
export {
  type ReadoutScore,
  type ReadoutScoreOptions,
  scoreReadout,
  type TargetScore,
} from "./readout_score.ts";
export type { Measurable, MeasureOptions, Recording } from "./source.ts";
export {
  mae,
  type MaeOptions,
  maeOverTime,
  mase,
  type MaseOptions,
  maseOverTime,
  smape,
  smapeOverTime,
} from "./absolute_error.ts";
export {
  coverage,
  coverageOverTime,
  type IntervalLike,
  pinballLoss,
  pinballLossOverTime,
  type PinballOptions,
} from "./interval_error.ts";
