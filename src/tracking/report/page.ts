/** A run folder's report as one HTML file that loads nothing and runs no script. */
import { plotForecast } from "../../plots/mod.ts";
import { escapeHtml, type Table, tableBundle } from "../../support/mod.ts";
import type { ReportPart } from "./content.ts";
import { optionFigures, pairFigures, progressFigures } from "./figures.ts";
import { STYLE } from "./style.ts";

/** Later parts have only their tables, so that a folder of many problems still opens quickly. */
const MOST_ILLUSTRATED = 5;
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

async function figureSections(part: ReportPart): Promise<string[]> {
  const { metric, best, runs } = part;
  const { scale, threshold } = best ?? {};
  const forecast = best &&
    await plotForecast(best.prediction, best.truth, { scale, threshold, width: 1140 });
  const score = runs.names.includes("logged") ? metric : `${metric} on the validation rows`;
  return [
    section("The best model's forecast", best?.caption ?? "", gallery(forecast ? [forecast] : [])),
    section("The search", "", gallery(await progressFigures(part))),
    section(
      "Each option",
      `${score}, over all seeds and all values of the other options.`,
      gallery(await optionFigures(part)),
    ),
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
    ...position < MOST_ILLUSTRATED ? await figureSections(part) : [],
    ...part.tables.map(tableSection),
    "</article>",
  ].join("\n");
}

function contents(parts: ReportPart[]): string {
  const links = parts.map(({ title, facts }, at) => {
    const { Runs, Data } = Object.fromEntries(facts);
    return `<li><a href="#part-${at}">${escapeHtml(title)}</a>: ${
      escapeHtml(`${Runs} on ${Data}`)
    }</li>`;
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
