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
  type MemoryCapacity,
  memoryCapacity,
  type MemoryCapacityOptions,
  type Trainable,
} from "./memory_capacity.ts";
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
