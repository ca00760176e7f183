/** Records of runs, the run folder, experiments, MLflow, the report and the dashboard. */
export * from "./public.ts";
export { type BaselineScore, findBaselines, keepBaselines } from "./baseline_scores.ts";
export { asText, figuresOf, isReserved, recordColumns } from "./columns.ts";
export { decodeDataset, describeData, encodeDataset, share } from "./dataset.ts";
export { keepData, keepFile, seriesFromJson, snapshotOf, storedFiles } from "./files.ts";
export { runsFrame } from "./frame.ts";
export { canonicalJson, hashBytes, hashValue } from "./identity.ts";
export { Leaderboard } from "./leaderboard.ts";
export { Mlflow } from "./mlflow/client.ts";
export { mergeFolders, writeOutputs } from "./outputs.ts";
export { type GitStamp, gitStamp } from "./provenance.ts";
export { checkMetric, lossOf, medianLoss, rankSettings } from "./ranking.ts";
export { withOverview } from "./read_runs.ts";
export { RUN_FOLDER_FILES } from "./recognize.ts";
export {
  BASIC_GOALS,
  byProblem,
  failure,
  FORMAT_VERSION,
  type Goals,
  latestOf,
  outcomeSchema,
  type Problem,
  type RunConfig,
  type RunRecord,
  type SearchStep,
  type SweptRun,
  type TrialOutcome,
} from "./record.ts";
export { resolveSplit, trainingRange } from "./split.ts";
export {
  createFolder,
  findRun,
  readFolders,
  readRecords,
  RecordWriter,
  runFoldersAt,
  type Runs,
  settle,
} from "./store.ts";
export { describeBest, listTable, overview } from "./tables.ts";
export { scoreBaselines } from "./trials/baselines.ts";
export { furtherMeasures, goalsOf, type Measures } from "./trials/measures.ts";
export { replay } from "./trials/replay.ts";
export { cutRows, finiteOrNull, inputsOf, Scorer } from "./trials/score.ts";
export {
  type Batch,
  type BatchOutcome,
  type BatchTask,
  ridgeOf,
  runBatch,
  TRIAL_MODULE,
} from "./trials/trial.ts";
export { blankRecord } from "./logging/subject.ts";
