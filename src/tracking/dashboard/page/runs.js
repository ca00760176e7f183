/** The page of one run, and the comparison of several. */
import { forecastCharts } from "./charts.js";
import { ask, element, format, HUES, note, runLink, table } from "./dom.js";

const card = (title, ...content) =>
  element("section", { className: "card" }, element("h2", {}, title), content);
const key = (hue, label) => element("span", { className: "key", style: `--hue: ${hue}` }, label);
const back = () => element("a", { href: "#" }, "← All runs");
const isSet = (value) => value !== null && value !== undefined;

/** @type {(rows: unknown[][], head?: Node[]) => Element} */
function valueTable(rows, head) {
  const field = (value) => element("td", {}, format(value));
  const line = ([name, ...values]) => element("tr", {}, element("th", {}, name), values.map(field));
  return table(head?.map((cell) => element("th", {}, cell)), rows.map(line));
}

async function drawForecasts(runs, holder) {
  const answers = await Promise.allSettled(
    runs.map(({ runId, hasForecast }) => hasForecast && ask(`forecast/${runId}`)),
  );
  const forecasts = answers.flatMap(({ value }, at) =>
    value ? [{ ...value, ...runs[at], hue: HUES[at % HUES.length] }] : []
  );
  const remarks = answers.flatMap(({ value, reason }, at) =>
    value ? [] : reason?.message ?? `Run ${runs[at].runId.slice(0, 8)} has no forecast.`
  );
  if (forecasts.length === 0) return holder.replaceChildren(...remarks.map(note));
  const [{ size: [steps, dims], errors, columns, problemId }] = forecasts;
  if (errors.length < steps) {
    remarks.push(`The first ${errors.length} of ${steps} steps are drawn.`);
  }
  if (columns.length < dims) {
    remarks.push(`The first ${columns.length} of ${dims} columns are drawn.`);
  }
  if (forecasts.some((each) => each.problemId !== problemId)) {
    remarks.push("These runs were scored on different rows. The truth is that of the first.");
  }
  const legend = [
    key("var(--ink)", "truth"),
    forecasts.map(({ runId, hue }) => key(hue, runLink(runId))),
  ];
  holder.replaceChildren(
    element("div", { className: "tools", style: "margin-bottom: 10px" }, legend),
    ...forecastCharts(forecasts, holder.clientWidth),
    ...remarks.map(note),
  );
}

function forecastCard(runs) {
  const waiting = note("Making the forecasts. A sweep's runs are trained again for this.");
  const holder = element("div", { id: "forecasts" }, waiting);
  drawForecasts(runs, holder);
  return card(runs.length > 1 ? "Forecasts on the test rows" : "Forecast on the test rows", holder);
}

/** @type {(runId: string) => Promise<Element[]>} */
export async function runPage(runId) {
  const run = await ask(`run/${runId}`);
  const tags = Array.isArray(run.tags)
    ? run.tags
    : Object.entries(run.tags ?? {}).map((pair) => pair.join(": "));
  const sections = Object.entries(run.sections).map(([title, values]) =>
    card(title, valueTable(Object.entries(values).filter(([, value]) => isSet(value))))
  );
  return [
    back(),
    element(
      "div",
      { className: "tools" },
      element("h1", {}, "Run ", element("span", { className: "id" }, run.runId)),
      element("span", { className: `chip ${run.status}` }, run.status),
      tags.map((tag) => element("span", { className: "chip" }, tag)),
    ),
    element("p", { className: run.status }, run.error),
    element("p", { className: "card text" }, run.note),
    ...run.hasForecast ? [forecastCard([run])] : [],
    element("div", { className: "sections" }, sections),
    ...run.figures.map((name, at) =>
      card(name, element("img", { src: `api/figure/${run.runId}/${at}`, alt: name }))
    ),
  ];
}

/** @type {(runIds: string[]) => Promise<Element[]>} */
export async function comparisonPage(runIds) {
  const runs = await Promise.all(runIds.map((runId) => ask(`run/${runId}`)));
  const own = (name) => (values) => Object.hasOwn(values, name) ? values[name] : null;
  const rowsOf = (all) =>
    [...new Set(all.flatMap(Object.keys))].map((name) => [name, ...all.map(own(name))]);
  const made = runs.map(({ status, tags, note, sections }) => ({
    status,
    ...sections.Options,
    ...sections.Data,
    tags,
    note,
  }));
  const differing = rowsOf(made).filter(([, ...values]) =>
    new Set(values.map((value) => JSON.stringify(value ?? null))).size > 1
  );
  const figures = rowsOf(runs.map(({ sections }) => sections.Figures)).filter(([, ...values]) =>
    values.some(isSet)
  );
  const head = runs.map(({ runId }, at) => key(HUES[at % HUES.length], runLink(runId)));
  return [
    back(),
    element("h1", {}, `${runs.length} runs compared`),
    forecastCard(runs),
    card("What differs, and their figures", valueTable([...differing, ...figures], head)),
  ];
}
