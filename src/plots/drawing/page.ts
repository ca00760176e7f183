/** A whole figure: its size, and the user's options applied to what a plot function describes. */
import { CisternError, counted } from "../../support/mod.ts";
import { type Aliases, givenOptions, type Rule } from "../../support/options.ts";
import { prepareDisplay } from "../convert.ts";
import { Figure } from "../figure.ts";
import {
  type AxisRange,
  FIGURE_RULES,
  type FigureOptions,
  isPhysical,
  PIXELS,
  toPixels,
} from "../options.ts";
import { withRange } from "./axis.ts";
import { drawHeading, type Heading, type LegendEntry, relabelled } from "./heading.ts";
import type { Library, Plotter } from "./marks.ts";
import { drawPanels, type Panel, type Room } from "./panel.ts";
import { type Block, element, escapeXml, FONT, FONT_SIZE, stacked, THEMES } from "./svg.ts";

export type { LegendEntry };

/** Everything in a figure. */
export interface Page {
  title: string;
  /** The usual subtitle, such as what was left out. */
  note?: string;
  legend?: readonly (LegendEntry | false | undefined)[];
  /** Panels from top to bottom, and within a row from left to right. */
  rows: Panel[][] | ((room: Room) => Panel[][]);
}

/** What a figure was drawn from, so that it can be drawn again at another size. */
export interface FigureSource {
  page: Page;
  options: FigureOptions;
}

/** A figure that a plot function drew. */
export class PlottedFigure extends Figure {
  readonly #source: FigureSource;

  constructor(svg: string, title: string, source: FigureSource) {
    super(svg, title);
    this.#source = source;
  }

  get source(): FigureSource {
    return this.#source;
  }
}

/** A narrower figure gets the tight margins of one for print. */
const MIN_USUAL_WIDTH = 360;
const MIN_WIDTH = 100;

/** The options of the plot function `owner`, checked. It takes those of every figure, and its `own`. */
export function figureOptions<Options>(
  owner: string,
  options: Options,
  own: Record<string, Rule> = {},
  aliases?: Aliases,
): Options {
  return givenOptions(owner, options, { ...FIGURE_RULES, ...own }, aliases);
}

/** Loads Plot, has `compose` describe a page with it, and draws that page. */
export async function drawFigure(
  options: FigureOptions,
  compose: (Plot: Plotter, library: Library) => Page,
): Promise<Figure> {
  const library = await loadLibrary();
  const page = compose(library.Plot, library);
  const heading = pageHeading(page, options);
  const name = heading.title || page.title;
  const body = (room: Room) => drawPanels(library, pagePanels(page, options, room), room);
  const svg = svgDocument(name, heading, options, body);
  return new PlottedFigure(svg, name, { page, options });
}

/** Loads what drawing needs, and in a notebook what showing needs too. */
export async function loadLibrary(): Promise<Library> {
  await prepareDisplay();
  return await import("../../deps/plot.ts");
}

/** Panels in rows of `across`. */
export function inRows<Item>(panels: readonly Item[], across: number): Item[][] {
  return [...Map.groupBy(panels, (_, k) => Math.floor(k / Math.max(1, across))).values()];
}

/** A page's heading, with the user's words in place of its own. */
export function pageHeading(page: Omit<Page, "rows">, options: FigureOptions): Heading {
  const entries = (page.legend ?? []).filter((entry) => !!entry);
  return {
    title: String(options.title ?? page.title),
    subtitle: String((options.subtitle ?? page.note) || ""),
    legend: relabelled(entries, options.legend).filter((entry) => !!entry),
  };
}

/** A page's panels with the user's axes. Labels that told panels apart become their captions. */
export function pagePanels(page: Page, options: FigureOptions, room: Room): Panel[][] {
  const { xLabel, yLabel, xRange, yRange } = options;
  const rows = typeof page.rows === "function" ? page.rows(room) : page.rows;
  const panels = rows.flat();
  const displaced = yLabel !== undefined && new Set(panels.map(({ y }) => y.label)).size > 1;
  const isList = yRange?.some(Array.isArray);
  if (isList && yRange!.length !== panels.length) {
    throw new CisternError(
      `yRange lists ${counted(yRange!.length, "range")} for ${counted(panels.length, "panel")}`,
    );
  }
  return rows.map((row) =>
    row.map((panel) => {
      const own = (isList ? yRange![panels.indexOf(panel)] : yRange) as AxisRange | undefined;
      return {
        ...panel,
        x: { ...withRange(panel.x, xRange, "xRange"), label: String(xLabel ?? panel.x.label) },
        y: { ...withRange(panel.y, own, "yRange"), label: String(yLabel ?? panel.y.label) },
        uncut: xRange || yRange ? panel : undefined,
        caption: panel.caption ?? (displaced ? panel.y.label : undefined),
      };
    })
  );
}

/**
 * The document of a heading and a body. They are laid out in units in which text is `FONT_SIZE`
 * high, and the view box scales those to the size asked for, so lines and gaps follow the font.
 */
export function svgDocument(
  title: string,
  heading: Heading,
  options: FigureOptions,
  drawBody: (room: Room) => Block,
): string {
  const { width = 760, height, theme = "auto" } = options;
  const printed = isPhysical(width);
  const zoom = toPixels(options.fontSize ?? (printed ? 8 : 9), "pt") / FONT_SIZE;
  const across = toPixels(width) / zoom;
  if (across < MIN_WIDTH) {
    throw new CisternError(
      `A width of ${width} leaves no room to draw. Lower fontSize, or widen it.`,
    );
  }
  const room = { width: across, compact: printed || across < MIN_USUAL_WIDTH };
  const [above, below] = room.compact ? [2, 1] : [8, 4];
  const top = drawHeading(heading, room);
  const asked = height === undefined ? undefined : toPixels(height) / zoom;
  const body = drawBody({ ...room, height: asked && asked - above - top.height - below });
  const all = stacked([top, body], above);
  const down = asked ?? all.height + below;
  const trimmed = (value: number): number => Number(value.toFixed(4));
  const length = (units: number): string =>
    printed ? `${trimmed(units * zoom / PIXELS.mm)}mm` : `${trimmed(units * zoom)}`;
  const box = { width: trimmed(across), height: trimmed(down) };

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
      "width": length(across),
      "height": length(down),
      "viewBox": `0 0 ${box.width} ${box.height}`,
      "color": ink,
      "fill": "currentColor",
      "font-family": FONT,
      "font-size": FONT_SIZE,
    },
    element("title", {}, escapeXml(title)) +
      (theme === "auto" ? element("style", {}, darkRules) : "") +
      // The figure brings its own paper: inside an `<img>` it cannot know the colour behind it.
      element("rect", { class: "paper", ...box, fill: paper }) + all.markup,
  );
}
