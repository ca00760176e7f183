export type { ColumnScale } from "./comparison.ts";
export {
  divergenceTime,
  nmse,
  nrmse,
  nrmseOverTime,
  rmse,
  rmseOverTime,
  validTime,
} from "./forecast_error.ts";
export type { RmseOptions, ScaleOptions, ValidTimeOptions } from "./forecast_error.ts";
export { correlationDimension } from "./correlation_dimension.ts";
export type { CorrelationDimensionOptions } from "./correlation_dimension.ts";
export { lyapunovExponents } from "./lyapunov.ts";
export type { LyapunovOptions } from "./lyapunov.ts";
export { memoryCapacity } from "./memory_capacity.ts";
export type { MemoryCapacity, MemoryCapacityOptions, Trainable } from "./memory_capacity.ts";
export { powerSpectrum } from "./power_spectrum.ts";
export type { PowerSpectrum, PowerSpectrumOptions } from "./power_spectrum.ts";
export { DivergenceError } from "./divergence_error.ts";
export { mae, maeOverTime, mase, maseOverTime, smape, smapeOverTime } from "./absolute_error.ts";
export type { MaeOptions, MaseOptions } from "./absolute_error.ts";
export { coverage, coverageOverTime, pinballLoss, pinballLossOverTime } from "./interval_error.ts";
export type { IntervalLike, PinballOptions } from "./interval_error.ts";
