import { csvField } from "../../io/mod.ts";
import { CisternError, type Table } from "../../support/mod.ts";
import {
  asText,
  type DataFrame,
  figuresOf,
  type Replay,
  type RunRecord,
} from "../../tracking/mod.ts";
import { VERSION } from "../../version.ts";

function flatten(record: RunRecord): Record<string, unknown> {
  const { config: { problem: { split, ...problem }, options, ...model }, sweep, source } = record;
  const { backend, version, denoVersion, gitCommit, gitDirty, error } = record;
  const provenance = { backend, version, denoVersion, gitCommit, gitDirty };
  const { tags, note } = record.logged ?? {};
  const own = { ...record.logged && record.setting, tags, note };
  return {
    sweep,
    source,
    ...problem,
    ...split,
    ...model,
    ...options,
    ...provenance,
    ...own,
    error,
  };
}

/** Runs side by side: what differs in how they were made, then their figures. */
export function comparisonTable(records: RunRecord[]): Table {
  if (records.length < 2) {
    throw new CisternError("--compare needs two or more ids, with commas between");
  }
  const flat = records.map(flatten);
  const differences = [...new Set(flat.flatMap(Object.keys))]
    .map((name) => [name, ...flat.map((values) => asText(values[name] ?? "").slice(0, 60))])
    .filter(([name]) => new Set(flat.map((values) => asText(values[name] ?? ""))).size > 1);
  const figures = records.map((record): Record<string, unknown> => ({
    status: record.status,
    ...figuresOf(record),
  }));
  const results = [...new Set(figures.flatMap(Object.keys))]
    .map((name) => [name, ...figures.map((values) => values[name] ?? null)])
    .filter((row) => row.slice(1).some((value) => value !== null));
  return {
    title: "What differs",
    header: ["", ...records.map(({ runId }) => runId)],
    rows: [...differences, ...results],
  };
}

/** A replay's figures beside the recorded ones. */
export function replayTable(record: RunRecord, { model, figures, identical }: Replay): Table {
  return {
    title: `Run ${record.runId}`,
    header: ["", "recorded", "replayed"],
    rows: Object.entries(figures).map((
      [name, { recorded, replayed }],
    ) => [name, recorded, replayed]),
    note: identical
      ? "The figures are identical."
      : `The figures differ. Recorded with Cistern ${record.version} on ${record.backend}; ` +
        `replayed with ${VERSION} on ${model.training?.backend}.`,
  };
}

/** Polars' own writer would let a spreadsheet take a sweep's name for a formula. */
export function frameToCsv(runs: DataFrame): string {
  const field = (value: unknown): string =>
    typeof value === "string"
      ? csvField(value)
      : value instanceof Date
      ? value.toISOString()
      : String(value ?? "");
  return [runs.columns, ...runs.rows()].map((row) => `${row.map(field).join(",")}\n`).join("");
}
