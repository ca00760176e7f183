export { type ConfusionCounts, plotConfusion } from "./confusion.ts";
export { type CustomPlot, plotCustom, type PlotLibrary } from "./custom.ts";
export { type ErrorGrowthOptions, type ErrorSource, plotErrorGrowth } from "./error_growth.ts";
export { plotSpaceTime, plotStates, type SpaceTimeOptions, type StatesOptions } from "./fields.ts";
export { Figure, type FigureOptions, type SaveFigureOptions } from "./figure.ts";
export { plotEnsemble, plotForecast } from "./forecast.ts";
export type { ForecastFigureOptions, SpreadForecast } from "./forecast.ts";
export type { ForecastPair, TruthAndOptions } from "./inputs.ts";
export { joinFigures, type JoinFiguresOptions } from "./join.ts";
export { type LinesOptions, type LinesTable, plotLines } from "./lines.ts";
export { type ManyFigureOptions, type NamedForecasts, plotMany } from "./many.ts";
export {
  type OneOrNamed,
  plotAnomalies,
  plotCapacity,
  plotConditionalLyapunov,
  plotRank,
  plotReadout,
  type ReadoutFigureOptions,
} from "./measures.ts";
export { plotDegrees, plotEigenvalues, plotNeighborhoods } from "./networks.ts";
export type { DegreesOptions, Networks, NetworkSource, WiredModel } from "./networks.ts";
export type { AxisRange, Length } from "./options.ts";
export { plotAttractor, plotReturnMap } from "./phase_space.ts";
export type { AttractorOptions, ReturnMapOptions } from "./phase_space.ts";
export type { RunTable } from "./runs.ts";
export type { ForecastResult, IntervalsByLevel } from "./scene.ts";
export { plotSeries, type SeriesFigureOptions } from "./series.ts";
export { plotHeatmap, plotProgress, plotSweep } from "./sweep.ts";
export type { HeatmapOptions, ProgressFigureOptions, SweepFigureOptions } from "./sweep.ts";
export type { TimeAxisOptions } from "./time_axis.ts";
