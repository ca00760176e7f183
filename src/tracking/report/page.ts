/** A sweep's report as one HTML file that loads nothing and runs no script. */
import { plotForecast } from "../../plots/mod.ts";
import type { Series } from "../../series/mod.ts";
import { escapeHtml, type Table, tableBundle } from "../../support/mod.ts";
import { optionFigures, pairFigures } from "./figures.ts";
import { STYLE } from "./style.ts";

/** What a report shows. Every string is text, never markup. */
export interface Report {
  title: string;
  /** The main finding. */
  lead: string;
  facts: [name: string, value: string][];
  /** The name of the score. */
  metric: string;
  /** The names of the swept options. */
  options: string[];
  /** The options and score of each run. */
  scores: Record<string, unknown>[];
  best?: {
    caption: string;
    prediction: Series;
    truth: Series;
    scale: Float64Array;
    threshold: number;
  };
  ranking: Table;
  tables: Table[];
}

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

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

/** The page. */
export async function renderReport(report: Report): Promise<string> {
  const { title, lead, facts, metric, best } = report;
  const forecast = best
    ? [
      await plotForecast(best.prediction, best.truth, {
        scale: best.scale,
        threshold: best.threshold,
        width: 1140,
      }),
    ]
    : [];
  const sections = [
    tableSection(report.ranking),
    section("The best model on the test rows", best?.caption ?? "", gallery(forecast)),
    section(
      "Each option",
      `${metric} on the validation rows, over all seeds and all values of the other options.`,
      gallery(await optionFigures(report)),
    ),
    section(
      "Pairs of options",
      `The median ${metric} on the validation rows.`,
      gallery(await pairFigures(report)),
    ),
    ...report.tables.map(tableSection),
  ];
  const terms = facts.map(([name, value]) =>
    `<dt>${escapeHtml(name)}</dt><dd>${escapeHtml(value)}</dd>`
  );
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
<h1>${escapeHtml(title)}</h1>
<p class="lead">${escapeHtml(lead)}</p>
<dl>${terms.join("")}</dl>
${sections.join("\n")}
</body>
</html>
`;
}
