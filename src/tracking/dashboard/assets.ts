/** The page's files by path. No other file is ever served by name. */
import { D3_URL, PLOT_URL } from "../../deps/browser_plot.ts";
import app from "./page/app.js" with { type: "text" };
import charts from "./page/charts.js" with { type: "text" };
import dom from "./page/dom.js" with { type: "text" };
import index from "./page/index.html" with { type: "text" };
import overview from "./page/overview.js" with { type: "text" };
import parallel from "./page/parallel.js" with { type: "text" };
import runs from "./page/runs.js" with { type: "text" };
import style from "./page/style.css" with { type: "text" };

export async function loadAssets(): Promise<Map<string, [type: string, text: string]>> {
  const [d3, plot] = await Promise.all([D3_URL, PLOT_URL].map((url) => Deno.readTextFile(url)));
  const scripts = Object.entries({ app, charts, dom, overview, parallel, runs, d3, plot });
  return new Map([
    ["/", ["text/html", index]],
    ["/style.css", ["text/css", style]],
    ...scripts.map((
      [name, text],
    ): [string, [string, string]] => [`/${name}.js`, ["text/javascript", text]]),
  ]);
}
