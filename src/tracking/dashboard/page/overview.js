/** The first page: the tiles, the charts and the table of one problem's runs. */
import { importanceChart, progressChart } from "./charts.js";
import { ask, byId, element, format, HUES, Refusal, runLink } from "./dom.js";
import { parallelChart } from "./parallel.js";

const IMPORTANCE_PAUSE_MS = 4000;
const TYPING_PAUSE_MS = 200;

const unfiltered = () => ({ text: "", brushes: Object.create(null), page: 0 });
/** What the user has asked for. */
let query = unfiltered();
/** The latest answer, the number of the latest question, and what the importances were drawn for. */
let [view, asked, weighed] = [undefined, 0, {}];
const chosen = new Set();

/** @param {object} changes */
function change(changes) {
  query = { ...query, page: 0, ...changes };
  // The page's own polling reports a server that has gone.
  showOverview().catch(() => {});
}

/** Leaves a menu alone unless it has changed, since it may be open. */
function fillMenu(id, entries, value) {
  const menu = byId(id);
  if (
    String([...menu.options].map((option) => option.value)) !==
      String(entries.map(([each]) => each))
  ) {
    menu.replaceChildren(...entries.map(([value, text]) => element("option", { value }, text)));
  }
  menu.value = value;
}

function tile(label, figure, remark) {
  return element(
    "div",
    { className: "card" },
    element("small", {}, label),
    element("strong", {}, figure),
    element("small", {}, remark),
  );
}

function drawTiles({ total, count, metric, best, baseline, endedAt, finding, verdict }) {
  const ended = new Date(endedAt);
  byId("tiles").replaceChildren(
    tile("Runs", total.toLocaleString("en"), /\((.*)\)/.exec(count)?.[1] ?? "all ended well"),
    tile(`Best ${metric ?? "score"}`, format(best.figure) || "none", [
      best.runs > 1 ? `median of ${best.runs} seeds; best run ` : "run ",
      runLink(best.runId),
    ]),
    ...baseline ? [tile("Best baseline", format(baseline.figure), baseline.name)] : [],
    tile("Latest run", ended.toLocaleTimeString(), ended.toLocaleDateString()),
  );
  byId("finding").textContent = `${finding} ${verdict}`;
}

function drawChoice() {
  byId("compare").disabled = chosen.size < 2;
  byId("compare").textContent = chosen.size > 0 ? `Compare ${chosen.size}` : "Compare";
  for (const box of byId("table").querySelectorAll("input")) {
    box.disabled = !box.checked && chosen.size >= HUES.length;
  }
}

function drawTable({ header, rows, page, pages, matching }) {
  const classes = header.map((_, at) =>
    rows.some((row) => typeof row[at] === "number") ? "number" : ""
  );
  const heads = header.map((name, at) => {
    const isSorted = query.sort === name;
    const ariaSort = isSorted ? (query.descending ? "descending" : "ascending") : null;
    const onclick = () => change({ sort: name, descending: isSorted && !query.descending });
    return element(
      "th",
      { className: classes[at], ariaSort },
      element("button", { onclick }, name),
    );
  });
  const lines = rows.map(([runId, ...cells]) => {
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
    return element(
      "tr",
      {},
      element("td", {}, box),
      element("td", {}, runLink(runId)),
      cells.map((cell, at) =>
        element("td", {
          className: header[at + 1] === "status" ? cell : classes[at + 1],
          title: cell ?? "",
        }, format(cell))
      ),
    );
  });
  byId("table").replaceChildren(
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, element("th"), heads)),
      element("tbody", {}, lines),
    ),
  );
  byId("matching").textContent = `${matching.toLocaleString("en")} of ${
    view.total.toLocaleString("en")
  }`;
  byId("page").textContent = `Page ${page + 1} of ${pages.toLocaleString("en")}`;
  [byId("previous").disabled, byId("next").disabled] = [page === 0, page === pages - 1];
  drawChoice();
}

const draw = (id, chart) => byId(id).replaceChildren(chart(byId(id).clientWidth));

function onBrush(name, range) {
  change({ brushes: Object.assign(Object.create(null), query.brushes, { [name]: range }) });
}

/** The importances take the server a moment, so while runs arrive they are renewed less often. */
export async function showImportance() {
  if (!view?.problemId || byId("overview").hidden) return;
  const { problemId: problem, metric, version } = view;
  const subject = `${problem} ${metric} ${byId("importance").clientWidth}`;
  if (subject === weighed.subject && (version === weighed.version || Date.now() < weighed.due)) {
    return;
  }
  const own = weighed = { subject, version, due: Date.now() + IMPORTANCE_PAUSE_MS };
  const shares = await ask("importance", { problem, metric: query.metric });
  if (own === weighed) draw("importance", (width) => importanceChart(shares, width));
}

/** The version of the runs that is on the page. */
export const shownVersion = () => view?.version;

/** Asks for what the user wants to see, and draws it. */
export async function showOverview() {
  const number = ++asked;
  const answer = await ask("view", { ...query, brushes: JSON.stringify(query.brushes) }).catch(
    (error) => {
      if (!(error instanceof Refusal)) throw error;
      return { complaint: error.message };
    },
  );
  if (number !== asked || byId("parallel").querySelector(".brushing")) return;
  byId("complaint").textContent = answer.complaint ?? "";
  if (answer.complaint) return;
  view = answer;
  // Runs on another problem may arrive, and must not take the page away.
  query.problem = view.problemId;
  fillMenu(
    "problem",
    view.problems.map(({ id, title, source }) => [id, `${title} · ${source}`]),
    view.problemId,
  );
  fillMenu("metric", (view.metrics ?? []).map((name) => [name, name]), view.metric);
  if (!byId("detail").hidden) return;
  [byId("empty").hidden, byId("overview").hidden] = [Boolean(view.problemId), !view.problemId];
  if (!view.problemId) return;
  drawTiles(view);
  draw("progress", (width) => progressChart(view, width));
  draw("parallel", (width) => parallelChart(view, width, query.brushes, onBrush));
  const drawn = view.lines.filter(({ passes }) => passes).length;
  const sample = drawn < view.table.matching
    ? ` The best and a sample, ${drawn} in all, are drawn.`
    : "";
  byId("lines").textContent = `Orange is best. Drag along an axis to filter.${sample}`;
  drawTable(view.table);
  await showImportance();
}

function clear(changes) {
  byId("filter").value = "";
  chosen.clear();
  change({ ...unfiltered(), sort: undefined, ...changes });
}

let typing;
byId("filter").oninput = ({ target }) => {
  clearTimeout(typing);
  typing = setTimeout(() => change({ text: target.value }), TYPING_PAUSE_MS);
};
byId("problem").onchange = ({ target }) => {
  location.hash = "";
  clear({ problem: target.value, metric: undefined });
};
byId("metric").onchange = ({ target }) => change({ metric: target.value, sort: undefined });
byId("clear").onclick = () => clear({});
byId("previous").onclick = () => change({ page: view.table.page - 1 });
byId("next").onclick = () => change({ page: view.table.page + 1 });
byId("compare").onclick = () => location.hash = `compare/${[...chosen]}`;
