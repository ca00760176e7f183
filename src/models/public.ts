export { anomalyScores } from "./anomaly_scores.ts";
export { conditionalLyapunov, type ConditionalLyapunovOptions } from "./conditional_lyapunov.ts";
export type {
  AdaptOptions,
  CollectOptions,
  ForecastOptions,
  FreeRunOptions,
  IntervalOptions,
  KeepOptions,
  LearnOptions,
  NetworkParameters,
  Prediction,
  PredictOptions,
  ReservoirView,
  SampleOptions,
  Sequences,
  SplitOptions,
  TeacherOptions,
  TrainOptions,
  TrainResult,
} from "./calls.ts";
export {
  ContinuousESN,
  EnsembleESN,
  type EnsembleForecast,
  ESN,
  LocalESN,
  NVAR,
  type SpreadOptions,
} from "./esn.ts";
export type {
  Driver,
  FeatureFunction,
  FeatureMap,
  Knowledge,
  Trainer,
} from "./options/extensions.ts";
export { FEATURE_NAMES, type FeatureName } from "./options/features.ts";
export { CombinedModel, createModel, ForecasterModel } from "./create.ts";
export type { LogLevel } from "./internals.ts";
export { lyapunovSpectrum } from "./lyapunov_spectrum.ts";
export { Model } from "./model.ts";
export type { ModelView } from "./model_view.ts";
export type {
  AnyOptions,
  ChunkOptions,
  CombinedOptions,
  ContinuousOptions,
  EnsembleOptions,
  LocalOptions,
  ModelKind,
  ModelOptions,
  NVAROptions,
} from "./options/kinds.ts";
export type { RidgeCandidate, TrainingReport } from "./structure/parts.ts";
export { presets } from "./options/peers.ts";
export type { TimeOptions } from "./running/timeline.ts";
export { fitReadout, type LassoOptions, lassoTrainer, ridgeTrainer } from "./training/trainers.ts";
export type {
  Activation,
  CombinedPart,
  FeatureOption,
  LayerOptions,
  ReservoirOptions,
} from "./options/declarations.ts";
export type { Weights } from "./options/weights.ts";
export type { ModelState, StateLike } from "./structure/state.ts";
export type { Delays, Range, Season } from "./options/row_options.ts";
export type { Interval, Intervals } from "./running/intervals.ts";
export { type ClassifierTrainOptions, SequenceClassifier } from "./classifying/classifier.ts";
export type { ClassifierReport } from "./classifying/fit.ts";
export type { Confusion, Label, Labels } from "./classifying/labels.ts";
export type { ClassifierOptions, ClassifierSettings } from "./classifying/options.ts";
