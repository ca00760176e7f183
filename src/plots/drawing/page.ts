import { checkedOnUse, oneOf, type Rules, whole } from "../../support/options.ts";
import { Figure, type FigureOptions } from "../figure.ts";
import type { Plotter } from "./marks.ts";
import { type Block, drawPanel, type Panel, sideMargins } from "./panel.ts";
import {
  CHARACTER_WIDTH,
  DASHES,
  element,
  escapeXml,
  FONT,
  FONT_SIZE,
  shorten,
  THEMES,
} from "./svg.ts";

/** The options of every figure. Any value can be a title or a label. */
export const FIGURE_RULES: Rules<FigureOptions> = {
  title: checkedOnUse,
  width: whole(360),
  theme: oneOf(["auto", "light", "dark"]),
  xLabel: checkedOnUse,
  yLabel: checkedOnUse,
};

/** One entry of a legend. */
export interface LegendEntry {
  label: string;
  color: string;
  /** Default "line". */
  shape?: "line" | "dashes" | "dot" | "band";
  opacity?: number;
}

/** Everything in a figure. */
export interface Page {
  title: string;
  /** A line under the title, such as what was left out. */
  note?: string;
  legend?: readonly (LegendEntry | false | undefined)[];
  /** Panels from top to bottom, and within a row from left to right. */
  rows: Panel[][];
}

const EDGE = 12;
const LINE_HEIGHT = 20;
const LONGEST_LEGEND = 24;

/** Loads Plot, has `compose` describe a page with it, and draws that page. */
export async function drawFigure(
  options: FigureOptions,
  compose: (Plot: Plotter) => Page,
): Promise<Figure> {
  const { width = 760, theme = "auto" } = options;
  const library = await import("../../deps/plot.ts");
  const page = compose(library.Plot);
  const title = String(options.title ?? page.title);
  const rows = labelled(page.rows, options);
  const margins = sideMargins(rows.flat());
  const share = Math.floor(width / Math.max(...rows.map((row) => row.length)));
  const blocks = [
    textLine(title, width / 9, { "font-size": 15, "font-weight": 600 }),
    textLine(page.note ?? "", width / 6.4, { opacity: 0.75 }),
    legend((page.legend ?? []).filter((entry) => !!entry), width),
    ...rows.map((row) => {
      const drawn = row.map((panel) => drawPanel(library, panel, share, margins));
      const markup = drawn.map(({ markup }, k) => shifted(markup, k * share, 0)).join("");
      return {
        markup: element("g", { "text-anchor": "middle" }, markup),
        height: Math.max(...drawn.map(({ height }) => height)),
      };
    }),
  ];
  let height = 8;
  let body = "";
  for (const block of blocks.filter(({ height }) => height > 0)) {
    body += shifted(block.markup, 0, height);
    height += block.height;
  }
  const name = title || page.title;
  return new Figure(svgDocument(body, name, width, height + 4, theme), name);
}

/** Panels in rows of `across`. */
export function inRows(panels: Panel[], across: number): Panel[][] {
  return [...Map.groupBy(panels, (_, k) => Math.floor(k / across)).values()];
}

/** Puts the user's labels on the axes. Labels that told panels apart become their captions. */
function labelled(rows: Panel[][], { xLabel, yLabel }: FigureOptions): Panel[][] {
  const displaced = yLabel !== undefined && new Set(rows.flat().map(({ y }) => y.label)).size > 1;
  return rows.map((row) =>
    row.map((panel) => ({
      ...panel,
      x: { ...panel.x, label: String(xLabel ?? panel.x.label) },
      y: { ...panel.y, label: String(yLabel ?? panel.y.label) },
      caption: panel.caption ?? (displaced ? panel.y.label : undefined),
    }))
  );
}

/** The figure brings its own paper: inside an `<img>` it cannot know the colour behind it. */
function svgDocument(
  body: string,
  title: string,
  width: number,
  height: number,
  theme: "auto" | "light" | "dark",
): string {
  const { ink, paper } = THEMES[theme === "dark" ? "dark" : "light"];
  const darkRules = `@media screen and (prefers-color-scheme:dark){` +
    `.cistern-auto{color:${THEMES.dark.ink}}.cistern-auto .paper{fill:${THEMES.dark.paper}}}`;
  return element(
    "svg",
    {
      "xmlns": "http://www.w3.org/2000/svg",
      "xmlns:xlink": "http://www.w3.org/1999/xlink",
      "class": `cistern-${theme}`,
      "role": "img",
      width,
      height,
      "viewBox": `0 0 ${width} ${height}`,
      "color": ink,
      "fill": "currentColor",
      "font-family": FONT,
      "font-size": FONT_SIZE,
    },
    element("title", {}, escapeXml(title)) +
      (theme === "auto" ? element("style", {}, darkRules) : "") +
      element("rect", { class: "paper", width, height, fill: paper }) + body,
  );
}

function shifted(markup: string, x: number, y: number): string {
  return element("g", { transform: `translate(${x},${y})` }, markup);
}

function textLine(text: string, room: number, style: Record<string, number>): Block {
  const content = escapeXml(shorten(text, Math.floor(room)));
  return {
    markup: element("text", { x: EDGE, y: 15, ...style }, content),
    height: text ? LINE_HEIGHT : 0,
  };
}

function swatch({ color, shape = "line", opacity }: LegendEntry): string {
  if (shape === "dot") return element("circle", { cx: 14, cy: 11, r: 3.5, fill: color, opacity });
  return element("path", {
    "d": "M0,11h22",
    "fill": "none",
    "stroke": color,
    "stroke-width": shape === "band" ? 11 : 2,
    "stroke-dasharray": shape === "dashes" ? DASHES : undefined,
    opacity,
  });
}

function legend(entries: readonly LegendEntry[], width: number): Block {
  const hidden = entries.length - LONGEST_LEGEND;
  const shown = entries.slice(0, LONGEST_LEGEND);
  if (hidden > 0) shown.push({ label: `and ${hidden} more`, color: "none" });
  let [x, y, markup] = [EDGE, 2, ""];
  for (const entry of shown) {
    const label = shorten(entry.label, Math.min(60, Math.floor((width - 40) / CHARACTER_WIDTH)));
    const length = 46 + Math.ceil(label.length * (CHARACTER_WIDTH - 0.4));
    if (x > EDGE && x + length > width) [x, y] = [EDGE, y + LINE_HEIGHT];
    markup += shifted(swatch(entry) + element("text", { x: 28, y: 15 }, escapeXml(label)), x, y);
    x += length;
  }
  return { markup, height: shown.length && y + LINE_HEIGHT + 2 };
}
