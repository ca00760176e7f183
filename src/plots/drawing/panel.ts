import type { Library, Mark, Scale } from "./marks.ts";
import { type Ramp, rampScale, type Raster, rasterImage } from "./raster.ts";
import {
  CHARACTER_WIDTH,
  type DomNode,
  element,
  escapeXml,
  FONT_SIZE,
  innerXml,
  shorten,
  tickText,
} from "./svg.ts";

/** One axis of a panel. */
export interface Axis {
  label: string;
  /** The two ends, or every category in order. */
  domain: readonly number[] | readonly string[];
  /** Default "linear". "count" has whole ticks only; "utc" reads milliseconds as dates. */
  type?: "linear" | "count" | "log" | "utc" | "band";
}

/** One frame with its axes. */
export interface Panel {
  x: Axis;
  y: Axis;
  /** The height of the frame in pixels, or "square". */
  height: number | "square";
  marks?: Mark[];
  caption?: string;
  raster?: Raster;
  /** Adds a colour bar. Marks give `fill` as a share of the way along it. */
  colors?: Axis & { ramp: Ramp };
  /** Leaves the x axis to the panel below. */
  stacked?: boolean;
}

/** Markup, and the room that it takes. */
export interface Block {
  markup: string;
  height: number;
}

const COLOR_BAR = { gap: 12, width: 12 };
const LONGEST_CATEGORY = 18;
const LABEL_ROOM = 32;

/** Multiples of 1, 2 or 5 times a power of ten, about `count` of them. */
function evenTicks(low: number, high: number, count: number, leastStep: number): number[] {
  const rough = Math.max(leastStep, (high - low) / count);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * 1.42 >= rough)!;
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * step);
}

/** Chosen here, not by Plot, because the margins must fit the labels before Plot draws. */
function ticksOf({ domain, type }: Axis, count: number): (number | string)[] {
  if (type === "band") {
    const stride = Math.ceil(domain.length / (3 * count));
    return domain.filter((_, k) => k % stride === 0);
  }
  const [low, high] = (domain as number[]).toSorted((a, b) => a - b);
  if (type !== "log" || high / low < 5) {
    return evenTicks(low, high, count, type === "count" ? 1 : 0);
  }
  const few = high / low < 200;
  return evenTicks(Math.floor(Math.log10(low)), Math.log10(high), few ? 9 : count, 1)
    .flatMap((power) => (few ? [1, 2, 5] : [1]).map((factor) => Number(`${factor}e${power}`)))
    .filter((tick) => tick >= low && tick <= high);
}

function tickLabel({ type, domain }: Axis, tick: number | string): string {
  if (typeof tick === "string") return shorten(tick, LONGEST_CATEGORY);
  const [low, high] = domain as number[];
  if (type !== "log" || high / low < 200) return tickText(tick);
  const raised = (digit: string) => digit === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)];
  return `10${String(Math.round(Math.log10(tick))).replace(/./g, raised)}`;
}

const tickCount = (height: number) => Math.max(3.5, height / 45);

function labelWidth(axis: Axis, count: number): number {
  const lengths = ticksOf(axis, count).map((tick) => tickLabel(axis, tick).length);
  return (CHARACTER_WIDTH + 0.5) * Math.max(2, ...lengths);
}

/** The room that panels need to the left and right of their frames, so that all frames line up. */
export function sideMargins(panels: readonly Panel[]): [number, number] {
  const room = (axis: Axis, { height }: Panel) =>
    (axis.label ? LABEL_ROOM : 12) + 4 +
    labelWidth(axis, tickCount(height === "square" ? 300 : height));
  const bar = COLOR_BAR.gap + COLOR_BAR.width;
  return [
    Math.ceil(Math.max(...panels.map((panel) => room(panel.y, panel)))),
    Math.ceil(
      Math.max(...panels.map((panel) => panel.colors ? bar + room(panel.colors, panel) : 22)),
    ),
  ];
}

function scaleOf(axis: Axis, count: number): Scale {
  const { domain, type = "linear" } = axis;
  const common = { domain, label: null, tickSize: 4 };
  if (type === "utc") return { ...common, type, ticks: count };
  return {
    ...common,
    type: type === "count" ? "linear" : type,
    ticks: ticksOf(axis, count),
    tickFormat: (tick) => tickLabel(axis, tick),
    ...type === "band" && { padding: 0, round: false },
  };
}

function draw({ Plot, parseHTML }: Library, options: Parameters<Library["Plot"]["plot"]>[0]) {
  const { document } = parseHTML("<html></html>") as unknown as { document: never };
  return innerXml(Plot.plot({ ...options, document }) as unknown as DomNode);
}

function sideLabel(text: string, x: number, top: number, height: number): string {
  const transform = `translate(${x},${top + height / 2}) rotate(-90)`;
  return element("text", { transform }, escapeXml(shorten(text, (height + 16) / 6.5 | 0)));
}

/** Draws a panel into a strip `width` wide, whose frame leaves `left` and `right` free. */
export function drawPanel(
  library: Library,
  panel: Panel,
  width: number,
  [left, right]: readonly number[],
): Block {
  const room = Math.max(40, width - left - right);
  const square = Math.min(room, 420);
  const frame = panel.height === "square"
    ? { x: left + Math.round((room - square) / 2), width: square, height: square }
    : { x: left, width: room, height: panel.height };
  const box = { ...frame, y: panel.caption ? 24 : 8 };
  const xCount = Math.max(2, box.width / Math.max(70, labelWidth(panel.x, 8) + 30));
  const slant = panel.x.type === "band" &&
    labelWidth(panel.x, xCount) > box.width / ticksOf(panel.x, xCount).length;
  const tickRoom = slant
    ? 20 + 0.55 * labelWidth(panel.x, xCount)
    : panel.x.type === "utc"
    ? 34
    : 22;
  const below = Math.ceil(panel.stacked ? 6 : tickRoom + (panel.x.label ? 24 : 2));
  const height = box.y + box.height + below;
  const vertical = { height, marginTop: box.y, marginBottom: below };
  const grid = !panel.raster && !panel.colors;
  const plot = draw(library, {
    ...vertical,
    width: box.x + box.width + right,
    marginLeft: box.x,
    marginRight: right,
    x: {
      ...scaleOf(panel.x, panel.x.type === "band" ? box.width / 60 : xCount),
      grid: grid && panel.x.type !== "band",
      tickRotate: slant ? -30 : 0,
      ...panel.stacked && { tickFormat: () => "" },
    },
    y: { ...scaleOf(panel.y, tickCount(box.height)), grid },
    ...panel.colors && { color: rampScale(panel.colors.ramp) },
    marks: [...panel.marks ?? [], library.Plot.frame({ strokeOpacity: 0.45 })],
  });
  const line = (text: string) => escapeXml(shorten(text, box.width / 6.5 | 0));
  const parts = [
    panel.raster && rasterImage(library, panel.raster, box),
    plot,
    sideLabel(panel.y.label, box.x - left + 8 + FONT_SIZE, box.y, box.height),
    !panel.stacked &&
    element("text", { x: box.x + box.width / 2, y: height - 8 }, line(panel.x.label)),
    panel.caption && element(
      "text",
      { "x": box.x, "y": box.y - 7, "text-anchor": "start", "font-weight": 600 },
      line(panel.caption),
    ),
  ];
  if (panel.colors) {
    const { ramp, label } = panel.colors;
    const bar = { ...box, x: box.x + box.width + COLOR_BAR.gap, width: COLOR_BAR.width };
    const end = box.x + box.width + right;
    parts.push(
      rasterImage(library, { across: 1, up: 64, at: (_, y) => y, domain: [0, 63], ramp }, bar),
      draw(library, {
        ...vertical,
        width: end,
        marginLeft: bar.x,
        marginRight: end - bar.x - bar.width,
        y: { ...scaleOf(panel.colors, tickCount(box.height)), axis: "right" },
        marks: [library.Plot.frame({ strokeOpacity: 0.45 })],
      }),
      sideLabel(label, end - 10, box.y, box.height),
    );
  }
  return { markup: parts.filter(Boolean).join(""), height };
}
