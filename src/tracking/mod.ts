/** Stores and shows runs: the run folder, MLflow, the report and the dashboard. It trains nothing. */
import { importOnDemand } from "../support/mod.ts";

export * from "./public.ts";
export * from "./columns.ts";
export * from "./files.ts";
export * from "./ranking.ts";
export * from "./record.ts";
export * from "./store.ts";
export { metricColumn, metricFields, namedFigures, plainValues } from "./logging/entry.ts";
export { annotateRun, prepareRecord } from "./logging/log.ts";
export { blankRecord, bytesOf, subjectOf } from "./logging/subject.ts";
export { Mlflow } from "./mlflow/client.ts";
export { mergeFolders, RUN_FOLDER_FILES } from "./outputs.ts";
export { type NewRecord, Recorder } from "./recorder.ts";
export { withOverview } from "./summary.ts";
export { describeBest, describeHorizon, listTable, overview } from "./tables.ts";

/** The dashboard brings its page and Plot, so it loads only when it is used. */
export function loadDashboard(): Promise<typeof import("./dashboard/server.ts")> {
  return importOnDemand("./dashboard/server", import.meta.url);
}
