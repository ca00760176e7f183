export type * from "./call_types.ts";
export { ContinuousESN, EnsembleESN, ESN, LocalESN } from "./esn.ts";
export type { EnsembleForecast, SpreadOptions } from "./esn.ts";
export type { Driver, FeatureFunction, FeatureMap, Trainer } from "./options/extensions.ts";
export { FEATURE_NAMES, type FeatureName } from "./options/features.ts";
export { createModel } from "./create.ts";
export type { LogLevel } from "./logger.ts";
export { lyapunovSpectrum } from "./lyapunov_spectrum.ts";
export { Model } from "./model.ts";
export type { ModelView } from "./model_view.ts";
export type {
  AnyOptions,
  ChunkOptions,
  ContinuousOptions,
  EnsembleOptions,
  LocalOptions,
  ModelOptions,
} from "./options/kinds.ts";
export type { ModelKind } from "./options/kinds.ts";
export type { RidgeCandidate, TrainingReport } from "./structure/parts.ts";
export { presets } from "./options/presets.ts";
export type { TimeOptions } from "./running/timeline.ts";
export { fitReadout, lassoTrainer, ridgeTrainer } from "./training/trainers.ts";
export type { LassoOptions } from "./training/trainers.ts";
export type { Activation, FeatureOption, ReservoirOptions } from "./options/declarations.ts";
export type { Weights } from "./options/weights.ts";
export type { ModelState, StateLike } from "./structure/state.ts";
