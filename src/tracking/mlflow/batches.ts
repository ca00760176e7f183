/** A run as MLflow's parameters, metrics and tags, within the limits of its REST API. */
import { asText, FIGURES } from "../columns.ts";
import type { RunRecord } from "../record.ts";

/** The tag by which a run is recognised when it is sent again. */
export const RUN_ID_TAG = "cistern.runId";

export const MLFLOW_STATUS = { ok: "FINISHED", diverged: "FINISHED", failed: "FAILED" };

// The sizes that every MLflow store accepts. 100 values of 6,000 bytes could pass the 1 MB that a
// request may have once JSON has escaped them, so batches are cut by size too.
const MOST_PARAM_BYTES = 6000;
const MOST_TAG_BYTES = 5000;
const MOST_PARAMS = 100;
const MOST_BATCH_BYTES = 500_000;

interface Entry {
  key: string;
  value: string;
}

/** The body of one `log-batch` request. */
export interface LogBatch {
  params: Entry[];
  tags?: Entry[];
  metrics?: { key: string; value: number; timestamp: number; step: number }[];
}

/** `text` in at most `bytes` of UTF-8, ending in "..." if it was cut. */
export function truncate(text: string, bytes: number): string {
  const fitting = (room: number): number =>
    new TextEncoder().encodeInto(text, new Uint8Array(room)).read;
  const cut = fitting(bytes) === text.length ? text : `${text.slice(0, fitting(bytes - 3))}...`;
  return cut.toWellFormed();
}

function entries(values: Record<string, unknown>, bytes: number): Entry[] {
  return Object.entries(values).filter(([, value]) => value !== null && value !== undefined)
    .map(([key, value]) => ({ key, value: truncate(asText(value), bytes) }));
}

function tagsOf(record: RunRecord): Entry[] {
  const { status, settingId, problemId, source, backend, version, denoVersion, gitDirty } = record;
  const own = { status, settingId, problemId, source, backend, version, denoVersion, gitDirty };
  return entries({
    ...Object.fromEntries(Object.entries(own).map(([key, value]) => [`cistern.${key}`, value])),
    // Always sent, so that a retry that succeeded clears it.
    "cistern.error": record.error ?? "",
    "mlflow.source.git.commit": record.gitCommit,
  }, MOST_TAG_BYTES);
}

/** The requests that log one run. */
export function logBatches(record: RunRecord): LogBatch[] {
  const { problem: { split, ...problem }, kind, dt, options } = record.config;
  const metrics = FIGURES.flatMap((key) => {
    const value = record[key];
    return value === null ? [] : [{ key, value, timestamp: record.finishedAt, step: 0 }];
  });
  const batches: LogBatch[] = [{ params: [], metrics, tags: tagsOf(record) }];
  let size = 0;
  // MLflow refuses to change a parameter, so only what the run's id covers is sent as one.
  for (const param of entries({ ...options, ...split, ...problem, kind, dt }, MOST_PARAM_BYTES)) {
    const bytes = new TextEncoder().encode(JSON.stringify(param)).length;
    if (batches.at(-1)!.params.length === MOST_PARAMS || size + bytes > MOST_BATCH_BYTES) {
      batches.push({ params: [] });
      size = 0;
    }
    batches.at(-1)!.params.push(param);
    size += bytes;
  }
  return batches;
}
