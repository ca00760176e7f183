/** Records of runs, the run folder, MLflow and the report. */
export * from "./public.ts";
export { asText, FIGURES, optionNames } from "./columns.ts";
export { decodeDataset, encodeDataset, share } from "./dataset.ts";
export { displayAs, runsFrame } from "./frame.ts";
export { canonicalJson, hashBytes, hashValue } from "./identity.ts";
export { Leaderboard } from "./leaderboard.ts";
export { Mlflow } from "./mlflow/client.ts";
export { gitStamp } from "./provenance.ts";
export {
  FORMAT_VERSION,
  METRICS,
  outcomeSchema,
  type Problem,
  type RunConfig,
  type RunRecord,
  type TrialOutcome,
} from "./record.ts";
export { RUN_FOLDER_FILES } from "./recognize.ts";
export { describeBest, reportOf } from "./report/content.ts";
export { forecastOrigins, heldOutRanges, resolveSplit, trainingRange } from "./split.ts";
export {
  createFolder,
  findData,
  isRunFolder,
  keepData,
  lockFolder,
  readFolders,
  readRecords,
  RecordWriter,
  type Runs,
  storedFiles,
  supersedes,
} from "./store.ts";
export { bestFirst, countRuns, overview, summaryRows } from "./summary.ts";
export { renderReport } from "./report/page.ts";
