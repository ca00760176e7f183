/** Chooses the page from the address, and keeps the overview up to date. */
import { ask, byId, element, Refusal } from "./dom.js";
import { showImportance, shownVersion, showOverview } from "./overview.js";
import { comparisonPage, runPage } from "./runs.js";

const POLL_MS = 1000;

async function route() {
  const { hash } = location;
  const [, page, ids] = /^#(run|compare)\/([\w,]+)$/.exec(hash) ?? [];
  const detail = byId("detail");
  detail.hidden = !page;
  if (!page) return await showOverview();
  byId("overview").hidden = byId("empty").hidden = true;
  detail.replaceChildren();
  const content = await (page === "run" ? runPage(ids) : comparisonPage(ids.split(",")))
    .catch(({ message }) => [element("p", { className: "card error" }, message)]);
  if (location.hash === hash) detail.replaceChildren(...content);
}

/** Runs `work`, and says in the corner whether the server answered. */
async function watched(work) {
  const trouble = await work().then(
    () => "",
    (error) => error instanceof Refusal ? error.message : `Not connected: ${error.message}`,
  );
  Object.assign(byId("state"), { textContent: trouble || "Live", className: trouble && "lost" });
}

async function poll() {
  if (!document.hidden) {
    await watched(async () =>
      await ask("version") === shownVersion() ? showImportance() : showOverview()
    );
  }
  setTimeout(poll, POLL_MS);
}

let [resizing, width] = [undefined, innerWidth];
addEventListener("resize", () => {
  if (innerWidth === width) return;
  width = innerWidth;
  clearTimeout(resizing);
  resizing = setTimeout(() => watched(route), 200);
});
addEventListener("hashchange", () => watched(route));
await watched(route);
poll();
