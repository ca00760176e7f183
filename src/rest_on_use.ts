/**
 * The names of rest.ts, as stand-ins that load their folder on first use, so that a program which
 * only trains a model starts quickly. tests/unit/layout_test.ts holds the two files to each other.
 */
import "./deps/resolved_together.ts";
import { ownOnUse } from "./deps/on_use.ts";
import { setSnapshotWriter } from "./models/saving.ts";

// A list cannot have a stand-in, so each is in a file that imports nothing.
export { CANDIDATE_NAMES } from "./forecasting/selection/candidate_names.ts";
export { DATASET_NAMES } from "./io/dataset_names.ts";

export const { loadDataset, readPanel, readSequences, readSeries, readTable, toCsv, writeSeries } =
  await ownOnUse("io/public", () => import("./io/public.ts"));

export const { asModel, backtest, Backtest, calibrate, combine, Skill, validTimes } =
  await ownOnUse("evaluation/public", () => import("./evaluation/public.ts"));

export const { TuneResult } = await ownOnUse("search/public", () => import("./search/public.ts"));

export const {
  autoForecast,
  findSeasons,
  fitAutoregression,
  fitExponentialSmoothing,
  fitNearestNeighbor,
  fitTheta,
  forecastMany,
  PanelForecast,
  persistence,
  persistenceForecast,
  seasonalNaive,
  SharedModel,
} = await ownOnUse("forecasting/public", () => import("./forecasting/public.ts"));

export const { createController, denoise } = await ownOnUse(
  "dynamics/public",
  () => import("./dynamics/public.ts"),
);

const snapshot = await ownOnUse("snapshot/mod", () => import("./snapshot/mod.ts"));
export const { fromBytes, load, loadClassifier, loadSharedModel } = snapshot;
const { partsToBytes, saveParts } = snapshot;
setSnapshotWriter({ partsToBytes, saveParts, fromBytes, moduleUrl: import.meta.url });

export const { exportC, exportModel, exportRust, exportTypeScript } = await ownOnUse(
  "export/public",
  () => import("./export/public.ts"),
);

export const {
  Figure,
  joinFigures,
  plotAnomalies,
  plotAttractor,
  plotCapacity,
  plotConditionalLyapunov,
  plotConfusion,
  plotCustom,
  plotDegrees,
  plotEigenvalues,
  plotEnsemble,
  plotErrorGrowth,
  plotForecast,
  plotHeatmap,
  plotLines,
  plotMany,
  plotNeighborhoods,
  plotProgress,
  plotRank,
  plotReadout,
  plotReturnMap,
  plotSeries,
  plotSpaceTime,
  plotStates,
  plotSweep,
} = await ownOnUse("plots/public", () => import("./plots/public.ts"));

export const { compareRuns, Comparison, optionImportance, readBaselines, readRuns, summarizeRuns } =
  await ownOnUse("tracking/public", () => import("./tracking/public.ts"));

export const { Experiment, openExperiment, replayRun, serveRuns, sweep, tune } = await ownOnUse(
  "sweeps/public",
  () => import("./sweeps/public.ts"),
);

export const { help } = await ownOnUse("help/public", () => import("./help/public.ts"));
