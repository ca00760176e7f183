/** Panels: how they share a figure's room, and how each is drawn. */
import { CisternError } from "../../support/mod.ts";
import { type Axis, axisScale, axisTicks, labelWidth } from "./axis.ts";
import { clamp, type Library, type Mark, type PlotOptions } from "./marks.ts";
import { type Box, cropped, type Ramp, rampScale, type Raster, rasterImage } from "./raster.ts";
import {
  type Block,
  type DomNode,
  element,
  escapeXml,
  innerXml,
  shifted,
  stacked,
  wrap,
} from "./svg.ts";

export type { Axis };

/** One frame with its axes. */
export interface Panel {
  x: Axis;
  y: Axis;
  /** The height of the frame in a figure of the usual size, or "square". */
  height: number | "square";
  marks?: Mark[] | ((frame: Box) => Mark[]);
  caption?: string;
  raster?: Raster;
  /** Adds a colour bar. Marks give `fill` as a share of the way along it. */
  colors?: Axis & { ramp: Ramp };
  /** Leaves the x axis to the panel below. */
  stacked?: boolean;
  /** The axes before a user's ranges replaced them. Marks are then cut off at the frame. */
  uncut?: { x: Axis; y: Axis };
  /** Has the last word on what Plot is given. */
  adjust?: (options: PlotOptions) => PlotOptions;
}

/** The room that something is drawn in. */
export interface Room {
  width: number;
  /** Default: as much as it needs. */
  height?: number;
  /** Margins are tight, frames are lower, and long labels are wrapped, as for print. */
  compact: boolean;
  /** The least margins, which line frames up with those of other figures. */
  left?: number;
  below?: number;
}

/** A panel's frame within its cell, and the room around it. */
interface Placed {
  panel: Panel;
  box: Box;
  left: number;
  right: number;
  below: number;
  /** The part of `below` that the x axis takes. */
  axis: number;
  xCount: number;
  /** Whether the names on the x axis are too long to stand upright. */
  slant: boolean;
  /** The lines of the axes' and the colour bar's labels. */
  labels: { x: string[]; y: string[]; colors: string[] };
}

const COLOR_BAR = { gap: 12, width: 12 };
/** The room of an axis without a label and with one, and where a label's first line stands. */
const MARGINS = {
  usual: { bare: 16, side: 36, sideLine: 20, right: 22, under: 24, underLine: 8, tickGap: 70 },
  compact: { bare: 10, side: 29, sideLine: 13, right: 14, under: 16, underLine: 5, tickGap: 45 },
};
const LABEL_LINE = 14;
const MIN_FRAME = 20;
/** Compact frames are lower in proportion as their figure is narrower than this. */
const FULL_HEIGHT_WIDTH = 560;
/** Images get this many pixels for each unit in a compact figure, which is 320 dpi at 8 points. */
const PRINT_DENSITY = 3;

const tickCount = (height: number): number => Math.max(height < 60 ? 2 : 3.5, height / 45);
const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

/** Places frames of the given heights so that they line up. A square one is at most that high. */
function place(rows: Panel[][], room: Room, heights: number[]): Placed[][] {
  const margins = MARGINS[room.compact ? "compact" : "usual"];
  const lines = (text: string, length: number): string[] =>
    wrap(text, length / 6.5 | 0, room.compact ? 2 : 1);
  const extra = (label: string[]): number => LABEL_LINE * Math.max(0, label.length - 1);
  const side = (axis: Axis, height: number): number =>
    (axis.label ? margins.side : margins.bare) + extra(lines(axis.label, height + 16)) +
    labelWidth(axis, tickCount(height));
  const widest = (need: (panel: Panel, height: number) => number): number =>
    Math.ceil(Math.max(...rows.flatMap((row, k) => row.map((panel) => need(panel, heights[k])))));
  const left = Math.max(room.left ?? 0, widest(({ y }, height) => side(y, height)));
  const right = widest(({ colors }, height) =>
    colors ? COLOR_BAR.gap + COLOR_BAR.width + side(colors, height) : margins.right
  );
  const free = cellWidth(rows, room) - left - right;
  if (room.compact && free < MIN_FRAME) throw tooSmall("width");
  const across = Math.max(room.compact ? 0 : 40, free);
  return rows.map((row, k) =>
    row.map((panel) => {
      const { x } = panel;
      const square = panel.height === "square" && Math.min(across, heights[k]);
      const box = {
        x: left + (square ? Math.round((across - square) / 2) : 0),
        width: square || across,
        height: square || heights[k],
        y: panel.caption ? 24 : 8,
      };
      const tickGap = Math.max(margins.tickGap, labelWidth(x, 8) + 30);
      const xCount = Math.max(room.compact ? 3 : 2, box.width / tickGap);
      const names = x.type === "band" && labelWidth(x, xCount);
      const slant = !!names && names > box.width / axisTicks(x, xCount).length;
      const labels = {
        x: lines(x.label, box.width + (room.compact ? 2 * margins.right : 0)),
        y: lines(panel.y.label, box.height + 16),
        colors: lines(panel.colors?.label ?? "", box.height + 16),
      };
      const ticks = slant ? 20 + 0.55 * names : x.type === "utc" ? 34 : 22;
      const axis = Math.ceil(
        panel.stacked ? 6 : ticks + (x.label ? margins.under + extra(labels.x) : 2),
      );
      const below = Math.max(axis, k === rows.length - 1 && room.below || 0);
      return { panel, box, left, right, below, axis, xCount, slant, labels };
    })
  );
}

function tooSmall(side: "width" | "height"): CisternError {
  return new CisternError(
    `The figure's ${side} leaves its panels no room beside their text. ` +
      `Raise ${side}, lower fontSize, or draw fewer panels.`,
  );
}

const cellWidth = (rows: Panel[][], room: Room): number =>
  Math.floor(room.width / Math.max(...rows.map((row) => row.length)));

const rowHeight = (row: Placed[]): number =>
  Math.max(...row.map(({ box, below }) => box.y + box.height + below));

/** Gives the frames their usual heights, or shares out the height of the room in proportion. */
function arrange(rows: Panel[][], room: Room): Placed[][] {
  const shrink = room.compact ? clamp(room.width / FULL_HEIGHT_WIDTH, [0.45, 1]) : 1;
  const usual = rows.map(([{ height }]) => height === "square" ? 420 : Math.round(height * shrink));
  let placed = place(rows, room, usual);
  // Margins depend on the frames' heights through ticks and wrapped labels, and the other way round.
  for (let pass = 0; pass < 2; pass++) {
    const frames = placed.map(([{ box }]) => box.height);
    const free = room.height! - sum(placed.map(rowHeight)) + sum(frames);
    const heights = room.height === undefined
      ? frames.map((height, k) => room.compact ? height : usual[k])
      : frames.map((height) => Math.floor(free * height / sum(frames)));
    if (Math.min(...heights) < MIN_FRAME) throw tooSmall("height");
    placed = place(rows, room, heights);
  }
  return placed;
}

/** The margins and the height that panels would take. */
export function measurePanels(
  rows: Panel[][],
  room: Room,
): { left: number; below: number; height: number } {
  const placed = arrange(rows, room);
  const [{ left, below }] = placed.at(-1)!;
  return { left, below, height: sum(placed.map(rowHeight)) };
}

/** Draws rows of panels into their room. */
export function drawPanels(library: Library, rows: Panel[][], room: Room): Block {
  return stacked(
    arrange(rows, room).map((row) => {
      const cells = row.map((placed, k) =>
        shifted(drawPanel(library, placed, room), k * cellWidth(rows, room), 0)
      );
      const markup = element("g", { "text-anchor": "middle" }, cells.join(""));
      return { markup, height: rowHeight(row) };
    }),
  );
}

/** Has Plot draw in a document of its own. */
export function plotted(
  { Plot, parseHTML }: Library,
  options: PlotOptions,
): ReturnType<Library["Plot"]["plot"]> & DomNode {
  const { document } = parseHTML("<html></html>") as unknown as { document: never };
  return Plot.plot({ ...options, document }) as never;
}

/** An inner document cuts off what leaves it. A clip path would need an id, which pages must share. */
function clipped(markup: string, box: Box): string {
  const viewBox = [box.x, box.y, box.width, box.height].join(" ");
  return element("svg", { ...box, viewBox, overflow: "hidden" }, markup);
}

/** Plot's drawing, with all but its axes cut off at the frame. */
function clippedMarks({ childNodes }: DomNode, box: Box): string {
  const isAxis = ({ attributes = [] }: DomNode): boolean =>
    [...attributes].some(({ name, value }) =>
      name === "aria-label" && /^(f?[xy]-(axis|grid)|frame)/.test(value)
    );
  return Array.from(childNodes, (node) => {
    const markup = innerXml({ childNodes: [node] });
    return isAxis(node) || !markup ? markup : clipped(markup, box);
  }).join("");
}

function drawPanel(library: Library, placed: Placed, { compact }: Room): string {
  const { panel, box, left, right, below, axis, xCount, slant, labels } = placed;
  const { raster, colors, uncut, marks = [], adjust = (options) => options } = panel;
  const margins = MARGINS[compact ? "compact" : "usual"];
  const [height, end] = [box.y + box.height + below, box.x + box.width + right];
  const outline = { height, marginTop: box.y, marginBottom: below, width: end };
  const frame = library.Plot.frame({ strokeOpacity: 0.45 });
  const grid = !raster && !colors;
  const plot = plotted(
    library,
    adjust({
      ...outline,
      marginLeft: box.x,
      marginRight: right,
      x: {
        ...axisScale(panel.x, panel.x.type === "band" ? box.width / 60 : xCount),
        grid: grid && panel.x.type !== "band",
        tickRotate: slant ? -30 : 0,
        ...panel.stacked && { tickFormat: () => "" },
      },
      y: { ...axisScale(panel.y, tickCount(box.height)), grid },
      ...colors && { color: rampScale(colors.ramp) },
      marks: [...typeof marks === "function" ? marks(box) : marks, frame],
    }),
  );
  const image = (cells: Raster, within: Box): string =>
    rasterImage(library, cells, within, compact ? PRINT_DENSITY : 1);
  const sideLabel = (lines: string[], x: number): string[] =>
    lines.map((line, k) => {
      const transform = `translate(${x + k * LABEL_LINE},${box.y + box.height / 2}) rotate(-90)`;
      return element("text", { transform }, escapeXml(line));
    });
  const part = raster && uncut && cropped(raster, box, uncut, panel);
  const parts = [
    uncut ? part && clipped(image(...part), box) : raster && image(raster, box),
    uncut ? clippedMarks(plot, box) : innerXml(plot),
    ...sideLabel(labels.y, box.x - left + margins.sideLine),
    ...(panel.stacked ? [] : labels.x).map((line, k, { length }) => {
      const y = box.y + box.height + axis - margins.underLine - (length - 1 - k) * LABEL_LINE;
      return element("text", { x: box.x + box.width / 2, y }, escapeXml(line));
    }),
  ];
  if (panel.caption) {
    // A compact caption starts above the axis, as it would be cut short above the frame alone.
    const x = compact && 7.5 * panel.caption.length > box.width + right ? box.x - left + 4 : box.x;
    const [line = ""] = wrap(panel.caption, compact ? (end - x) / 7.5 | 0 : box.width / 6.5 | 0, 1);
    const style = { "text-anchor": "start", "font-weight": 600 };
    parts.push(element("text", { x, y: box.y - 7, ...style }, escapeXml(line)));
  }
  if (colors) {
    const bar = { ...box, x: box.x + box.width + COLOR_BAR.gap, width: COLOR_BAR.width };
    const ticks = plotted(library, {
      ...outline,
      marginLeft: bar.x,
      marginRight: end - bar.x - bar.width,
      y: { ...axisScale(colors, tickCount(box.height)), axis: "right" },
      marks: [frame],
    });
    const first = end - margins.sideLine / 2 - (labels.colors.length - 1) * LABEL_LINE;
    parts.push(
      image({ across: 1, up: 64, at: (_, y) => y, domain: [0, 63], ramp: colors.ramp }, bar),
      innerXml(ticks),
      ...sideLabel(labels.colors, first),
    );
  }
  return parts.filter(Boolean).join("");
}
