/** Stores and shows runs: the run folder, MLflow, the report and the dashboard. It trains nothing. */
export * from "./public.ts";
export { asText, figuresOf, isReserved, recordColumns, runsFrame, testName } from "./columns.ts";
export { serveDashboard } from "./dashboard/serve.ts";
export {
  type Attachments,
  type BaselineScore,
  dataOf,
  decodeDataset,
  describeData,
  encodeDataset,
  findBaselines,
  keepBaselines,
  keepData,
  seriesFromJson,
  snapshotOf,
  storedFiles,
} from "./files.ts";
export { checkDirections, metricColumn, metricFields, plainValues } from "./logging/entry.ts";
export { prepareRecord } from "./logging/log.ts";
export { blankRecord, bytesOf, subjectOf } from "./logging/subject.ts";
export { Mlflow } from "./mlflow/client.ts";
export { mergeFolders, RUN_FOLDER_FILES, writeOutputs } from "./outputs.ts";
export {
  checkMetric,
  furtherMeasures,
  goalsOf,
  lossOf,
  type Measures,
  medianLoss,
  rankableIn,
  rankSettings,
} from "./ranking.ts";
export {
  BASIC_GOALS,
  byProblem,
  canonicalJson,
  failure,
  finiteOrNull,
  FORMAT_VERSION,
  type Goals,
  hashBytes,
  hashValue,
  latestOf,
  type LoggedRun,
  outcomeSchema,
  type Problem,
  type RunConfig,
  type RunRecord,
  type SearchStep,
  type SweptRun,
  type TrialOutcome,
} from "./record.ts";
export { type NewRecord, Recorder } from "./recorder.ts";
export {
  createFolder,
  findRun,
  readFolders,
  readRecords,
  RecordWriter,
  runFoldersAt,
  type Runs,
} from "./store.ts";
export { withOverview } from "./summary.ts";
export { describeBest, listTable, overview } from "./tables.ts";
