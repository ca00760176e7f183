/** What a sweep's report says. page.ts decides how it looks. */
import { formatNumber, loadPolars, type Table } from "../../support/mod.ts";
import { asText, optionNames } from "../columns.ts";
import type { DataFrame } from "../frame.ts";
import type { Problem, RunRecord, TestOutput } from "../record.ts";
import {
  bestFirst,
  countRuns,
  rankingTable,
  summarizeRuns,
  type SummaryRow,
  summaryRows,
} from "../summary.ts";
import type { Report } from "./page.ts";

/** Longer tables make a page slow, and belong in Polars. */
const MOST_ROWS = 1000;

function describeSplit({ split, targets }: Problem): string {
  const blocks = `${split.trainSyncSteps} to synchronise, ${split.trainSteps} to train, ` +
    `${split.validationSteps} to validate and ${split.testSteps} to test`;
  return targets
    ? `${blocks}; the targets are ${targets.join(", ")}`
    : `${blocks}; up to ${split.starts} forecasts of ${split.predSteps} steps in each of the last two`;
}

/** The winning setting and its test figures, in a few sentences. */
export function describeBest(summary: DataFrame, { split }: Problem): string {
  const [best]: SummaryRow[] = summaryRows(summary.head(1));
  if (!best?.ok) return "No run ended well, so there is no best setting.";
  const options = summary.columns.slice(1, summary.columns.indexOf("runs"))
    .filter((name) => best[name] !== null).map((name) => {
      const value = best[name];
      return `${name} ${typeof value === "number" ? formatNumber(value) : asText(value)}`;
    });
  const steps = best.testValidSteps === null ? "" : `${best.testValidSteps} valid steps and `;
  const ceiling = best.metric === "validSteps" && best.validSteps === split.predSteps
    ? " Its forecasts were still valid when they ended: raise split.predSteps to see how far they go."
    : "";
  return `Best on the validation rows: ${options.join(", ") || "the only setting"}. ` +
    `On the test rows: ${steps}NRMSE ${formatNumber(best.testNrmse, 3)}.${ceiling}`;
}

function tableOf(title: string, frame: DataFrame, header: string[]): Table {
  const note = frame.height > MOST_ROWS
    ? `The first ${MOST_ROWS} of ${frame.height}. All are in runs.parquet.`
    : undefined;
  return { title, header, rows: frame.select(...header).head(MOST_ROWS).rows(), note };
}

/** The report on `runs`, which share their problem with `sample`. */
export async function reportOf(
  sample: RunRecord,
  runs: DataFrame,
  best?: TestOutput & { runId: string },
): Promise<Report> {
  const summary = await summarizeRuns(runs);
  const { metric } = summaryRows(summary.head(1))[0];
  const options = optionNames(runs.columns);
  const distinct = (name: string): string =>
    runs.getColumn(name).dropNulls().unique().sort().toArray().join(", ");
  const { problem } = sample.config;
  const scores = problem.targets
    ? ["nrmse", "testNrmse"]
    : ["validSteps", "nrmse", "testValidSteps", "testNrmse"];
  const { col } = await loadPolars();
  const failures = runs.filter(col("error").isNotNull());
  const dirty = runs.getColumn("gitDirty").toArray().includes(true)
    ? ", with uncommitted changes"
    : "";
  return {
    title: distinct("sweep"),
    lead: describeBest(summary, problem),
    facts: [
      ["Runs", countRuns(runs)],
      ["Settings", String(summary.height)],
      ["Data", sample.source],
      ["Rows", describeSplit(problem)],
      [
        "Software",
        `Cistern ${distinct("version")} on Deno ${distinct("denoVersion")}, back end ${
          distinct("backend")
        }`,
      ],
      ["Commit", distinct("gitCommit") ? distinct("gitCommit") + dirty : "none recorded"],
    ],
    metric,
    options,
    scores: runs.select(...options, metric).toRecords(),
    best: best && {
      ...best,
      caption: `Run ${best.runId}, saved as best.safetensors, from the first test row.`,
      threshold: problem.threshold,
    },
    ranking: rankingTable("Settings", summary, 50),
    tables: [
      tableOf("Failures", failures, ["runId", ...options, "seed", "status", "error"]),
      tableOf("Runs", bestFirst(runs, metric), [
        "runId",
        ...options,
        "seed",
        "status",
        ...scores,
        "seconds",
      ]),
    ],
  };
}
