/** Several figures as the lettered panels of one. */
import { CisternError, counted, show } from "../support/mod.ts";
import { satisfying, whole } from "../support/options.ts";
import { drawHeading, type Heading, type LegendEntry, relabelled } from "./drawing/heading.ts";
import type { Library } from "./drawing/marks.ts";
import {
  figureOptions,
  type FigureSource,
  inRows,
  loadLibrary,
  pageHeading,
  pagePanels,
  PlottedFigure,
  svgDocument,
} from "./drawing/page.ts";
import { drawPanels, measurePanels, type Room } from "./drawing/panel.ts";
import { type Block, shifted, stacked } from "./drawing/svg.ts";
import { Figure } from "./figure.ts";
import type { FigureOptions } from "./options.ts";

/** Options of {@link joinFigures}. Labels and ranges of axes, if given, hold for every figure. */
export interface JoinFiguresOptions extends FigureOptions {
  /** How many figures stand side by side. Default: two, or three if there are three. */
  columns?: number;
  /** The first label, such as "a", "A" or the default "(a)"; a label for each; or false for none. */
  letters?: string | readonly string[] | false;
}

/** One of the figures, ready to be drawn in its cell. */
interface Part extends FigureSource {
  heading: Heading;
}

const RULES = {
  columns: whole(1),
  letters: satisfying(
    'text with one letter "a" or "A", such as "(a)", a list of labels, or false',
    (value) =>
      value === false || Array.isArray(value) ||
      typeof value === "string" && /^\P{L}*a\P{L}*$/iu.test(value),
  ),
};

/**
 * Draws figures again as the lettered panels of one, with one font size and frames that line up.
 * The size, font and theme are those given here. Takes a list of figures, or a list of rows of
 * them. Each keeps its axes and legend, and a title or subtitle only if it was given one. A legend
 * that they have in common is shown once.
 *
 * ```ts
 * import { joinFigures, plotAttractor, plotSeries, simulate } from "../mod.ts";
 *
 * const x = simulate("lorenz", { steps: 1000 });
 * const parts = [await plotSeries(x, { columns: [0] }), await plotAttractor(x)];
 * console.log(await joinFigures(parts, { width: "86mm", height: "45mm" }));
 * ```
 */
export async function joinFigures(
  figures: readonly (Figure | Promise<Figure> | readonly (Figure | Promise<Figure>)[])[],
  options: JoinFiguresOptions = {},
): Promise<Figure> {
  options = figureOptions("joinFigures", options, RULES);
  const { xLabel, yLabel, xRange, yRange } = options;
  if (!Array.isArray(figures) || figures.flat().length === 0) {
    throw new CisternError(`joinFigures takes a list of figures, got ${show(figures)}`);
  }
  const sources = (await Promise.all(figures.flat())).map((figure) => {
    if (figure instanceof PlottedFigure) return figure.source;
    throw new CisternError(
      `joinFigures takes figures that plot functions drew, got ${show(figure)}. ` +
        `For rows of different lengths, give a list of rows: [[a, b], [c]].`,
    );
  });
  const letters = panelLetters(options.letters, sources.length);
  const headings = sources.map(({ page, options }) =>
    pageHeading({ title: "", legend: page.legend }, options)
  );
  const { common, own } = shareLegends(headings.map(({ legend }) => legend), options.legend);
  const axes = Object.entries({ xLabel, yLabel, xRange, yRange })
    .filter(([, value]) => value !== undefined);
  const parts = sources.map(({ page, options }, k): Part => ({
    page,
    options: { ...options, ...Object.fromEntries(axes) },
    heading: { ...headings[k], title: `${letters[k]} ${headings[k].title}`.trim(), legend: own[k] },
  }));
  const rows = figures.some(Array.isArray)
    ? figures.map((row) => parts.splice(0, [row].flat().length)).filter((row) => row.length)
    : inRows(parts, options.columns ?? (parts.length === 3 ? 3 : 2));
  const library = await loadLibrary();
  const heading = { ...pageHeading({ title: "" }, { ...options, legend: true }), legend: common };
  const name = heading.title || sources.map(({ page }) => page.title).join("; ");
  const svg = svgDocument(name, heading, options, (room) => drawRows(library, rows, room));
  return new Figure(svg, name);
}

function panelLetters(letters: JoinFiguresOptions["letters"] = "(a)", count: number): string[] {
  if (letters === false) return Array(count).fill("");
  if (typeof letters === "string") {
    // After z come aa, bb and so on.
    const nth = (first: string, k: number): string =>
      String.fromCharCode(first.charCodeAt(0) + k % 26).repeat(1 + k / 26);
    return Array.from({ length: count }, (_, k) => letters.replace(/a/i, (a) => nth(a, k)));
  }
  if (letters.length === count) return letters.map(String);
  throw new CisternError(
    `letters has ${counted(letters.length, "label")} for ${counted(count, "figure")}`,
  );
}

/** The legends with the user's labels. That of the first figure stands above all, unless one differs. */
function shareLegends(
  legends: (readonly LegendEntry[])[],
  labels: FigureOptions["legend"],
): { common: LegendEntry[]; own: LegendEntry[][] } {
  const key = (value: unknown): string => JSON.stringify(value);
  const distinct = [...new Map(legends.flat().map((entry) => [key(entry), entry])).values()];
  const changed = new Map(relabelled(distinct, labels).map((to, k) => [key(distinct[k]), to]));
  const own = legends.map((entries) => entries.flatMap((entry) => changed.get(key(entry)) ?? []));
  const shown = own.filter((entries) => entries.length > 0);
  const meaning = (entries: LegendEntry[]): string =>
    key(entries.map(({ label, color }) => [label, color]));
  return new Set(shown.map(meaning)).size === 1 && own[0].length > 0
    ? { common: shown[0], own: own.map(() => []) }
    : { common: [], own };
}

/** Frames in a row share their top and bottom, and those under one another their left edge. */
function drawRows(library: Library, rows: Part[][], { width, height }: Room): Block {
  const cells = rows.map((row) =>
    row.map(({ page, options, heading }) => {
      const room = { width: width / row.length, compact: true };
      const panels = pagePanels(page, options, room);
      return { room, panels, top: drawHeading(heading, room), ...measurePanels(panels, room) };
    })
  );
  const tops = cells.map((row) => Math.max(...row.map(({ top }) => top.height)));
  const bodies = cells.map((row) => Math.max(...row.map(({ height }) => height)));
  const total = (values: number[]): number => values.reduce((a, b) => a + b);
  const stretch = height === undefined ? 1 : (height - total(tops)) / total(bodies);
  return stacked(cells.map((row, k) => {
    const shared = {
      height: Math.floor(bodies[k] * stretch),
      below: Math.max(...row.map(({ below }) => below)),
    };
    const alike = cells.filter(({ length }) => length === row.length);
    const drawn = row.map(({ room, panels, top }, column) => {
      const left = Math.max(...alike.map((other) => other[column].left));
      const body = drawPanels(library, panels, { ...room, ...shared, left });
      return shifted(top.markup + shifted(body.markup, 0, tops[k]), column * room.width, 0);
    });
    return { markup: drawn.join(""), height: tops[k] + shared.height };
  }));
}
