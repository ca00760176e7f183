/** What a report says about the runs on one problem. page.ts decides how it looks. */
import { DEFAULT_THRESHOLD } from "../../measures/mod.ts";
import type { Table } from "../../support/mod.ts";
import {
  optionNames,
  type OptionValues,
  optionValues,
  recordColumns,
  type RunColumns,
} from "../columns.ts";
import type { BaselineScore } from "../files.ts";
import { type Criterion, rankSettings } from "../ranking.ts";
import { latestOf, type Problem, type RunRecord, type TestOutput } from "../record.ts";
import {
  againstBaselines,
  countRuns,
  describeBest,
  distinctText,
  listTable,
  rankingTable,
} from "../tables.ts";

/** Longer tables make a page slow, and belong in Polars. */
const MAX_ROWS = 1000;

/** One part of a report. Every string is text, never markup. */
export interface ReportPart extends Criterion {
  title: string;
  /** The main finding. */
  lead: string;
  facts: [name: string, value: string][];
  runs: RunColumns;
  options: Map<string, OptionValues>;
  best?: TestOutput & { caption: string; threshold: number };
  rankings: Table[];
  tables: Table[];
}

function describeSplit({ split, targets }: Problem): string {
  const blocks = `${split.trainSyncSteps} to synchronise, ${split.trainSteps} to train, ` +
    `${split.validationSteps} to validate and ${split.testSteps} to test`;
  return targets
    ? `${blocks}; the targets are ${targets.join(", ")}`
    : `${blocks}; up to ${split.starts} forecasts of ${split.predSteps} steps in each of the last two`;
}

function factsOf(runs: RunColumns, sample: RunRecord, settings: number): ReportPart["facts"] {
  const [version, deno, backend, commit] = ["version", "denoVersion", "backend", "gitCommit"]
    .map((name) => distinctText(runs, name));
  const dirty = runs.values("gitDirty").includes(true) ? ", with uncommitted changes" : "";
  const facts = {
    Runs: countRuns(runs),
    ...!sample.logged && { Settings: String(settings) },
    Data: sample.source,
    ...!sample.logged && { Rows: describeSplit(sample.config.problem) },
    Software: `Cistern ${version} on Deno ${deno}, back end ${backend}`,
    Commit: commit ? commit + dirty : "none recorded",
  };
  return Object.entries(facts);
}

/** The part on `records`, which share a problem. `saved` is the run in `best.safetensors`. */
export function partOf(
  records: RunRecord[],
  { metric, baselines = [], saved }: {
    metric?: string | null;
    baselines?: BaselineScore[];
    saved?: TestOutput & { runId: string };
  } = {},
): ReportPart {
  const [runs, sample] = [recordColumns(records), latestOf(records)];
  const settings = rankSettings(runs, { metric: metric ?? undefined });
  const [best] = settings;
  const listing = (title: string, rows?: number[]): Table => {
    const count = rows?.length ?? runs.height;
    const note = `The first ${MAX_ROWS} of ${count}. All are in runs.parquet.`;
    return { ...listTable(runs, best, MAX_ROWS, rows), title, ...count > MAX_ROWS && { note } };
  };
  const failures = records.flatMap(({ error, status }, row) =>
    error && status !== "pruned" ? row : []
  );
  const isFirst = records[best.rows[0]].runId === saved?.runId;
  return {
    title: distinctText(runs, "sweep"),
    lead: `${describeBest(runs, best, sample)} ${againstBaselines(best, baselines)}`.trim(),
    facts: factsOf(runs, sample, settings.length),
    metric: best.metric,
    higherIsBetter: best.higherIsBetter,
    runs,
    options: new Map(optionNames(runs).map((name) => [name, optionValues(runs, name)])),
    best: saved && {
      ...saved,
      caption: `Run ${saved.runId}${isFirst ? "" : ", the best of the latest sweep"}, ` +
        (sample.logged
          ? "from the first start of its backtest."
          : "saved as best.safetensors, from the first test row."),
      threshold: sample.config.problem.threshold ?? DEFAULT_THRESHOLD,
    },
    rankings: [
      ...baselines.length > 0
        ? [{ ...rankingTable("Against the baselines", runs, [best], 1, baselines), note: "" }]
        : [],
      rankingTable(sample.logged ? "Ranking" : "Settings", runs, settings, 50),
    ],
    tables: [listing("Failures", failures), listing("Runs")],
  };
}
