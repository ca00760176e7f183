/** The first page: the tiles, the charts and the table of one problem's runs. */
import { importanceChart, progressChart } from "./charts.js";
import { ask, byId, element, format, HUES, note, Refusal, runLink, table } from "./dom.js";
import { parallelChart } from "./parallel.js";

const IMPORTANCE_PAUSE_MS = 4000;
const TYPING_PAUSE_MS = 200;

const UNFILTERED = { text: undefined, brushes: undefined };
/** Each is text, and absent unless the user has chosen it. `brushes` is JSON. */
const CHOICES = ["problem", "metric", "text", "brushes", "seeds", "sort", "descending", "page"];
/** What the user has asked for. The address keeps it, so that a view can be reloaded or sent on. */
let query = Object.fromEntries(
  [...new URLSearchParams(location.search)].filter(([name]) => CHOICES.includes(name)),
);
/** The latest answer, the number of the latest question, and what the importances were drawn for. */
let [view, asked, weighed] = [undefined, 0, {}];
const chosen = new Set();

/** @param {object} changes */
function change(changes) {
  query = { ...query, page: 0, ...changes };
  const address = new URL(location);
  // What is empty, false or 0 is the default, and left out.
  address.search = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  history.replaceState(null, "", address);
  // The page's own polling reports a server that has gone.
  showOverview().catch(() => {});
}

/** Leaves a menu alone unless it has changed, since it may be open. */
function fillMenu(id, entries, value) {
  const menu = byId(id);
  const shown = [...menu.options].map((option) => option.value);
  if (String(shown) !== String(entries.map(([each]) => each))) {
    menu.replaceChildren(...entries.map(([value, text]) => element("option", { value }, text)));
  }
  menu.value = value;
}

const grouped = (count) => count.toLocaleString("en");

function tile(label, figure, remark) {
  const small = (text) => element("small", {}, text);
  const content = [small(label), element("strong", {}, figure), small(remark)];
  return element("div", { className: "card" }, content);
}

function bestTile({ metric, isAtHorizon, figure, runs, runId }) {
  const shown = `${isAtHorizon ? "≥ " : ""}${format(figure) || "none"}`;
  const which = runs > 1 ? `median of ${runs} seeds; best run ` : "run ";
  return tile(`Best ${metric ?? "score"}`, shown, [which, runLink(runId)]);
}

function drawTiles({ total, matching, count, best, baseline, endedAt, findings }) {
  const ended = new Date(endedAt);
  const runs = grouped(matching) + (matching < total ? ` of ${grouped(total)}` : "");
  byId("tiles").replaceChildren(
    tile("Runs", runs, best && (/\((.*)\)/.exec(count)?.[1] ?? "all ended well")),
    ...best ? [bestTile(best)] : [],
    ...baseline ? [tile("Best baseline", format(baseline.figure), baseline.name)] : [],
    ...best ? [tile("Latest run", ended.toLocaleTimeString(), ended.toLocaleDateString())] : [],
  );
  byId("finding").textContent = findings.join("\n");
}

function drawChoice() {
  byId("compare").disabled = chosen.size < 2;
  byId("compare").textContent = chosen.size > 0 ? `Compare ${chosen.size}` : "Compare";
  for (const box of byId("table").querySelectorAll("input")) {
    box.disabled = !box.checked && chosen.size >= HUES.length;
  }
}

/** Lists the runs of one setting. */
function showSeeds(settingId) {
  byId("filter").value = `settingId=${settingId}`;
  change({ text: byId("filter").value, seeds: "each" });
}

/** A row is a run or, with `settingIds`, a setting under the id of its best run. */
function drawTable({ header, rows, scores = [], settingIds, page, pages }) {
  const classes = header.map((name, at) =>
    scores.includes(name) || rows.some((row) => typeof row[at] === "number") ? "number" : ""
  );
  const heads = header.map((name, at) => {
    const isSorted = query.sort === name;
    const ariaSort = isSorted ? (query.descending ? "descending" : "ascending") : null;
    const onclick = () => change({ sort: name, descending: isSorted && !query.descending });
    const button = element(
      "button",
      { onclick },
      settingIds && name === "runId" ? "best run" : name,
    );
    return element("th", { className: classes[at], ariaSort }, button);
  });
  const lines = rows.map((cells, row) => {
    const runId = cells[header.indexOf("runId")];
    const content = (cell, name) => {
      if (name === "runId") return runLink(runId);
      if (name !== "ok") return format(cell);
      const onclick = () => showSeeds(settingIds[row]);
      return element("button", { title: "List its runs", onclick }, cell);
    };
    const onchange = () => {
      if (!chosen.delete(runId)) chosen.add(runId);
      drawChoice();
    };
    const box = element("input", {
      type: "checkbox",
      checked: chosen.has(runId),
      ariaLabel: `Choose ${runId}`,
      onchange,
    });
    const fields = cells.map((cell, at) => {
      const className = header[at] === "status" ? cell : classes[at];
      return element("td", { className, title: cell ?? "" }, content(cell, header[at]));
    });
    return element("tr", {}, element("td", {}, box), fields);
  });
  byId("table").replaceChildren(table(heads, lines));
  byId("matching").textContent = `${grouped(view.matching)} of ${grouped(view.total)}`;
  byId("page").textContent = `Page ${page + 1} of ${grouped(pages)}`;
  [byId("previous").disabled, byId("next").disabled] = [page === 0, page === pages - 1];
  [byId("grouping").hidden, byId("group").checked] = [!view.hasSeeds, Boolean(settingIds)];
  drawChoice();
}

const draw = (id, chart) => byId(id).replaceChildren(chart(byId(id).clientWidth));

/** The brushes that the page was drawn with. An option may be called "constructor". */
const shownBrushes = () =>
  Object.assign(Object.create(null), JSON.parse(view.filters.brushes ?? "{}"));

function onBrush(name, range) {
  const brushes = JSON.stringify({ ...shownBrushes(), [name]: range });
  change({ brushes: brushes === "{}" ? undefined : brushes });
}

/** The importances take the server a moment, so while runs arrive they are renewed less often. */
export async function showImportance() {
  if (!view?.problemId || byId("overview").hidden) return;
  const { problemId: problem, version, filters: { metric, text, brushes } } = view;
  const question = { problem, metric, text, brushes };
  const subject = JSON.stringify([question, view.metric, byId("importance").clientWidth]);
  if (subject === weighed.subject && (version === weighed.version || Date.now() < weighed.due)) {
    return;
  }
  const own = weighed = { subject, version, due: Date.now() + IMPORTANCE_PAUSE_MS };
  const { shares, notes } = await ask("importance", question);
  if (own !== weighed) return;
  draw("importance", (width) => importanceChart(shares, width));
  byId("importance").append(...notes.map(note));
}

/** The version of the runs that is on the page. */
export const shownVersion = () => view?.version;

/** The view of `filters`. If they are refused, it has a complaint. */
async function askView(filters) {
  try {
    return { ...await ask("view", filters), filters };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    // An address with a faulty filter must still open a page on which to mend it.
    const isFirst = !view && (filters.text || filters.brushes);
    return { complaint: error.message, ...isFirst && await askView({ ...filters, ...UNFILTERED }) };
  }
}

/** Asks for what the user wants to see, and draws it. */
export async function showOverview() {
  const number = ++asked;
  const answer = await askView(query);
  if (number !== asked || byId("parallel").querySelector(".brushing")) return;
  byId("complaint").textContent = answer.complaint ?? "";
  if (!answer.version) return;
  view = answer;
  // Runs on another problem may arrive, and must not take the page away.
  query.problem = view.problemId;
  const problems = view.problems.map(({ id, title, source }) => [id, `${title} · ${source}`]);
  fillMenu("problem", problems, view.problemId);
  fillMenu("metric", (view.metrics ?? []).map((name) => [name, name]), view.metric);
  if (!byId("detail").hidden) return;
  [byId("empty").hidden, byId("overview").hidden] = [Boolean(view.problemId), !view.problemId];
  if (!view.problemId) return;
  drawTiles(view);
  draw("progress", (width) => progressChart(view, width));
  draw("parallel", (width) => parallelChart(view, width, shownBrushes(), onBrush));
  const drawn = view.lines.filter(({ passes }) => passes).length;
  const sample = drawn < view.matching ? ` The best and a sample, ${drawn} in all, are drawn.` : "";
  byId("lines").textContent = `Orange is best. Drag along an axis to filter.${sample}`;
  drawTable(view.table);
  await showImportance();
}

function clear(changes) {
  byId("filter").value = "";
  chosen.clear();
  change({ ...UNFILTERED, sort: undefined, descending: undefined, ...changes });
}

let typing;
byId("filter").value = query.text ?? "";
byId("filter").oninput = ({ target }) => {
  clearTimeout(typing);
  typing = setTimeout(() => change({ text: target.value }), TYPING_PAUSE_MS);
};
byId("problem").onchange = ({ target }) => {
  location.hash = "";
  clear({ problem: target.value, metric: undefined });
};
byId("metric").onchange = ({ target }) =>
  change({ metric: target.value, sort: undefined, descending: undefined });
byId("group").onchange = ({ target }) => change({ seeds: target.checked ? undefined : "each" });
byId("clear").onclick = () => clear({});
byId("previous").onclick = () => change({ page: view.table.page - 1 });
byId("next").onclick = () => change({ page: view.table.page + 1 });
byId("compare").onclick = () => location.hash = `compare/${[...chosen]}`;
