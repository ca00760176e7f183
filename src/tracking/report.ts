/** A run folder's report as one HTML file that loads nothing and runs no script. */
import { DEFAULT_THRESHOLD } from "../measures/mod.ts";
import { quantile } from "../numerics/mod.ts";
import {
  type Figure,
  levels,
  plotForecast,
  plotHeatmap,
  plotProgress,
  plotSweep,
} from "../plots/mod.ts";
import { escapeHtml, type Table, tableBundle } from "../support/mod.ts";
import {
  optionNames,
  type OptionValues,
  optionValues,
  recordColumns,
  type RunColumns,
} from "./columns.ts";
import type { BaselineScore } from "./files.ts";
import { type Criterion, rankSettings } from "./ranking.ts";
import {
  isProblemAxis,
  latestOf,
  type Problem,
  type RunRecord,
  type TestOutput,
} from "./record.ts";
import {
  againstBaselines,
  countRuns,
  describeBest,
  describeTies,
  distinctText,
  listTable,
  rankingTable,
} from "./tables.ts";

/** Later parts have only their tables, so that a folder of many problems still opens quickly. */
const MAX_ILLUSTRATED = 5;
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** Longer tables make a page slow, and belong in Polars. */
const MAX_ROWS = 1000;

/** One part of a report. Every string is text, never markup. */
interface ReportPart extends Criterion {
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
    ...!sample.logged && !sample.swept.some(isProblemAxis) &&
      { Rows: describeSplit(sample.config.problem) },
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
    lead: [
      describeBest(runs, best, sample),
      describeTies(settings),
      againstBaselines(best, baselines),
    ].filter(Boolean).join(" "),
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

function section(title: string, note: string, body: string): string {
  const remark = note && `<p class="note">${escapeHtml(note)}</p>`;
  return body && `<section><h2>${escapeHtml(title)}</h2>${remark}${body}</section>`;
}

function tableSection({ title, note = "", ...table }: Table): string {
  if (table.rows.length === 0) return section(title, "", "<p>None.</p>");
  const html = tableBundle({ title: "", ...table })["text/html"];
  return section(title, note, `<div class="table" tabindex="0">${html}</div>`);
}

function gallery(figures: { svg: string }[]): string {
  const drawn = figures.map(({ svg }) => `<figure>${svg}</figure>`).join("");
  return drawn && `<div class="figures">${drawn}</div>`;
}

async function figureSections(part: ReportPart): Promise<string[]> {
  const { metric, best, runs } = part;
  const { scale, threshold } = best ?? {};
  const forecast = best &&
    await plotForecast(best.prediction, best.truth, { scale, threshold, width: 1140 });
  const score = runs.names.includes("logged") ? metric : `${metric} on the validation rows`;
  const overOthers = `${score}, over all seeds and all values of the other options.`;
  return [
    section("The best model's forecast", best?.caption ?? "", gallery(forecast ? [forecast] : [])),
    section("The search", "", gallery(await progressFigures(part))),
    section("Each option", overOthers, gallery(await optionFigures(part))),
    section("Pairs of options", `The median ${score}.`, gallery(await pairFigures(part))),
  ];
}

async function article(part: ReportPart, position: number): Promise<string> {
  const terms = part.facts.map(([name, value]) =>
    `<dt>${escapeHtml(name)}</dt><dd>${escapeHtml(value)}</dd>`
  );
  return [
    `<article id="part-${position}"><h1>${escapeHtml(part.title)}</h1>`,
    `<p class="lead">${escapeHtml(part.lead)}</p>`,
    `<dl>${terms.join("")}</dl>`,
    ...part.rankings.map(tableSection),
    ...position < MAX_ILLUSTRATED ? await figureSections(part) : [],
    ...part.tables.map(tableSection),
    "</article>",
  ].join("\n");
}

function contents(parts: ReportPart[]): string {
  const links = parts.map(({ title, facts }, at) => {
    const { Runs, Data } = Object.fromEntries(facts);
    const summary = escapeHtml(`${Runs} on ${Data}`);
    return `<li><a href="#part-${at}">${escapeHtml(title)}</a>: ${summary}</li>`;
  });
  const reason = "Runs on different data or splits cannot be compared, so each has its own part.";
  return parts.length > 1
    ? `<nav><p class="note">${reason}</p><ol>${links.join("")}</ol></nav>`
    : "";
}

/** The page, with a part for each problem. `notice` stands above them all. */
export async function renderReport(parts: ReportPart[], notice?: string): Promise<string> {
  const [{ title }] = parts;
  const body = [notice ? `<p class="notice">${escapeHtml(notice)}</p>` : "", contents(parts)];
  for (const [position, part] of parts.entries()) body.push(await article(part, position));
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="generator" content="Cistern">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
</head>
<body>
${body.join("\n").trim()}
</body>
</html>
`;
}

/** The report's style sheet, which follows the reader's light or dark theme. */
const STYLE = `
:root { color-scheme: light dark; --faint: color-mix(in srgb, currentColor 15%, transparent); }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h1, p, dd { overflow-wrap: anywhere; }
h1 { margin-bottom: 0; }
h2 { margin: 2rem 0 0.25rem; font-size: 1.2rem; }
.lead { font-size: 1.1rem; margin-top: 0.25rem; }
.notice { padding: 0.6rem 1rem; border-left: 4px solid #d19a00; background: #d19a0022; }
article + article { margin-top: 3rem; border-top: 2px solid var(--faint); }
.note, dt { opacity: 0.75; }
.note { margin: 0 0 0.5rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 0.1rem 1rem; }
dd, figure { margin: 0; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); gap: 1rem; }
figure > svg { max-width: 100%; height: auto; }
.table { max-height: 32rem; overflow: auto; }
table { border-collapse: collapse; font-size: 0.85rem; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid var(--faint); white-space: nowrap; }
th { position: sticky; top: 0; background: Canvas; }
`;

const WIDTH = 560;
const MAX_OPTIONS = 24;
const MAX_PAIRS = 10;
const BINS = 8;

/** The options that take several values, provided that some run has a score. */
function drawable({ options, runs, metric }: ReportPart): string[] {
  if (metric === null || !runs.values(metric).some(Number.isFinite)) return [];
  return [...options].filter(([, { values }]) => levels(values).length > 1).map(([name]) => name)
    .slice(0, MAX_OPTIONS);
}

/** Rows of the score and some columns. Runs that lack a drawn option have no place on its axis. */
function rowsOf(part: ReportPart, columns: Record<string, unknown[]>): Record<string, unknown>[] {
  const entries = Object.entries({ ...columns, [part.metric!]: part.runs.values(part.metric!) });
  const drawn = entries.filter(([name]) => part.options.get(name)?.isDrawn);
  return part.runs.values("status").flatMap((status, row) =>
    status === "pruned" || drawn.some(([, values]) => values[row] === null)
      ? []
      : [Object.fromEntries(entries.map(([name, values]) => [name, values[row]]))]
  );
}

/** Values in equally full bins, each moved to the middle of its bin. */
function binned(all: (number | null)[]): (number | null)[] {
  const values = [...new Set(all)].filter((value) => value !== null).sort((a, b) => a - b);
  const bins = [...Map.groupBy(values, (_, at) => Math.floor(at * BINS / values.length)).values()];
  const middles = bins.map((bin) => quantile(bin, 0.5));
  const short = middles.map((middle) => Number(middle.toPrecision(3)));
  const centers = new Set(short).size === bins.length ? short : middles;
  const centerOf = new Map(bins.flatMap((bin, at) => bin.map((value) => [value, centers[at]])));
  return all.map((value) => centerOf.get(value!) ?? null);
}

/** The best score so far, for an adaptive search. */
async function progressFigures(part: ReportPart): Promise<Figure[]> {
  const { runs, metric, higherIsBetter } = part;
  if (!runs.names.includes("trial") || drawable(part).length === 0) return [];
  const rows = rowsOf(part, { trial: runs.values("trial") });
  return [await plotProgress(rows, { y: metric!, higherIsBetter, width: 2 * WIDTH })];
}

/** The score against each option. */
function optionFigures(part: ReportPart): Promise<Figure[]> {
  return Promise.all(
    drawable(part).flatMap((x) => {
      const { values, isDrawn, scale } = part.options.get(x)!;
      const rows = rowsOf(part, { [x]: values });
      const drawn = isDrawn && { xScale: scale, style: "trend" as const };
      return rows.length > 0 ? plotSweep(rows, { x, y: part.metric!, width: WIDTH, ...drawn }) : [];
    }),
  );
}

/** A heat map for each pair of options, up to a number that can still be taken in. */
function pairFigures(part: ReportPart): Promise<Figure[]> {
  const [names, value] = [drawable(part), part.metric!];
  const pairs = names.flatMap((x, at) => names.slice(at + 1).map((y) => ({ x, y })));
  return Promise.all(
    pairs.slice(0, MAX_PAIRS).flatMap(({ x, y }) => {
      const both = [x, y].map((name) => part.options.get(name)!);
      // Two drawn options are scattered dots, but one would give a row to each of its values.
      const inBins = both[0].isDrawn !== both[1].isDrawn;
      const [xs, ys] = both.map((each) =>
        inBins && each.isDrawn ? binned(each.values) : each.values
      );
      const [xScale, yScale] = both.map((each) => each.isDrawn ? each.scale : undefined);
      const rows = rowsOf(part, { [x]: xs, [y]: ys });
      const title = `Median ${value} by ${x} and ${y}${inBins ? ", in bins" : ""}`;
      const options = { x, y, value, xScale, yScale, title, width: WIDTH };
      return rows.length > 0 ? plotHeatmap(rows, options) : [];
    }),
  );
}
