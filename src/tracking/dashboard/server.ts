/** The dashboard's HTTP: what is answered, and to whom. */
import { resolve } from "node:path";
import { D3_URL, PLOT_URL } from "../../deps/browser_plot.ts";
import { CisternError, messageOf } from "../../support/mod.ts";
import { fileOf } from "../files.ts";
import type { Replayer } from "../record.ts";
import { Watcher } from "./study.ts";
import { detailsOf, Forecasts, viewOf } from "./view.ts";
import app from "./page/app.js" with { type: "text" };
import charts from "./page/charts.js" with { type: "text" };
import dom from "./page/dom.js" with { type: "text" };
import index from "./page/index.html" with { type: "text" };
import overview from "./page/overview.js" with { type: "text" };
import parallel from "./page/parallel.js" with { type: "text" };
import runs from "./page/runs.js" with { type: "text" };
import style from "./page/style.css" with { type: "text" };

/** Options of {@link serveRuns}. */
export interface DashboardOptions {
  /** The port on 127.0.0.1. Default: 6464, or any that is free. */
  port?: number;
}

/** A dashboard that is being served. */
export interface Dashboard extends AsyncDisposable {
  /** The address to open. */
  url: string;
  /** Stops serving. */
  close(): Promise<void>;
}

const USUAL_PORT = 6464;
/** Any port, since an SSH tunnel may give it another. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;
const PAGE_POLICY = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; " +
  "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
/** A figure in a folder from elsewhere could hold a script, which must not run even in its own tab. */
const FIGURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

/** The page's files by path. No other file is ever served by name. */
async function loadAssets(): Promise<Map<string, [text: string, type: string]>> {
  const [d3, plot] = await Promise.all([D3_URL, PLOT_URL].map((url) => Deno.readTextFile(url)));
  const scripts = Object.entries({ app, charts, dom, overview, parallel, runs, d3, plot });
  const assets = new Map<string, [string, string]>();
  for (const [name, text] of scripts) assets.set(`/${name}.js`, [text, "text/javascript"]);
  return assets.set("/", [index, "text/html"]).set("/style.css", [style, "text/css"]);
}

function reply(
  body: string | Uint8Array,
  type: string,
  status = 200,
  policy = PAGE_POLICY,
): Response {
  return new Response(body as BodyInit, {
    status,
    headers: {
      "content-type": `${type}; charset=utf-8`,
      "content-security-policy": policy,
      "cross-origin-resource-policy": "same-origin",
      "x-content-type-options": "nosniff",
      "cache-control": "no-store",
      "allow": "GET, HEAD",
    },
  });
}

const json = (value: unknown): Response => reply(JSON.stringify(value), "application/json");
const refusal = (status: number, reason: string): Response => reply(reason, "text/plain", status);

/** Keeps out other sites, whether by a name that they point at this machine or from their own pages. */
function refusalOf({ method, headers, url }: Request): Response | undefined {
  if (!OWN_HOST.test(headers.get("host") ?? "")) {
    return refusal(403, "The dashboard answers only as 127.0.0.1 or localhost.");
  }
  if (method !== "GET" && method !== "HEAD") return refusal(405, "The dashboard only reads.");
  const isForeign = /-site$/.test(headers.get("sec-fetch-site") ?? "");
  if (isForeign && new URL(url).pathname !== "/") return refusal(403, "Other sites may not ask.");
}

async function answer(
  url: URL,
  watcher: Watcher,
  forecasts: Forecasts,
): Promise<Response | undefined> {
  const [, route, id, position] = /^\/api\/(\w+)(?:\/(\w+)(?:\/(\d+))?)?$/.exec(url.pathname) ?? [];
  if (!route) return undefined;
  await watcher.refresh();
  const query = Object.fromEntries(url.searchParams);
  if (route === "version") return json(watcher.version);
  if (route === "view") return json(await viewOf(watcher, query));
  if (route === "importance") {
    const selection = watcher.study(query.problem)?.select(query);
    return json(selection?.importance ?? { shares: [], notes: [] });
  }
  const record = watcher.runs.get(id);
  if (!record) return undefined;
  if (route === "run") return json(detailsOf(record));
  if (route === "forecast") return json(await forecasts.of(record, watcher.folders));
  const figure = route === "figure" && record.logged?.figures[Number(position)];
  if (figure) {
    return reply(await fileOf(figure.file, watcher.folders), "image/svg+xml", 200, FIGURE_POLICY);
  }
}

function listen(
  port: number | undefined,
  handler: Deno.ServeHandler,
): Deno.HttpServer<Deno.NetAddr> {
  try {
    return Deno.serve({ hostname: "127.0.0.1", port: port ?? USUAL_PORT, onListen() {} }, handler);
  } catch (error) {
    if (port === undefined && error instanceof Deno.errors.AddrInUse) return listen(0, handler);
    throw new CisternError(`Cannot serve on port ${port ?? USUAL_PORT}: ${messageOf(error)}`);
  }
}

export async function startServer(
  paths: string[],
  replay: Replayer,
  port?: number,
): Promise<Dashboard> {
  const closing = new AbortController();
  const watcher = new Watcher(paths.map((path) => resolve(path)));
  const forecasts = new Forecasts(replay, closing.signal);
  const [assets] = await Promise.all([loadAssets(), watcher.refresh()]);
  const server = listen(port, async (request) => {
    const refused = refusalOf(request);
    if (refused) return refused;
    const url = new URL(request.url);
    const asset = assets.get(url.pathname);
    if (asset) return reply(...asset);
    try {
      return await answer(url, watcher, forecasts) ?? refusal(404, "There is no such run or page.");
    } catch (error) {
      return refusal(error instanceof CisternError ? 422 : 500, messageOf(error));
    }
  });
  const close = (): Promise<void> => {
    closing.abort();
    return server.shutdown();
  };
  return { url: `http://127.0.0.1:${server.addr.port}/`, close, [Symbol.asyncDispose]: close };
}
