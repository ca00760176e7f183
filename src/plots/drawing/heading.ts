/** What stands above the panels: the title, the subtitle and the legend. */
import { CisternError, show } from "../../support/mod.ts";
import type { FigureOptions } from "../options.ts";
import type { Room } from "./panel.ts";
import {
  type Block,
  CHARACTER_WIDTH,
  DASHES,
  element,
  escapeXml,
  printedWidth,
  shifted,
  shorten,
  stacked,
  wrap,
} from "./svg.ts";

/** One entry of a legend. */
export interface LegendEntry {
  label: string;
  color: string;
  /** Default "line". */
  shape?: "line" | "dashes" | "dot" | "band";
  opacity?: number;
}

/** The text above the panels. Whatever is empty takes no room. */
export interface Heading {
  title: string;
  subtitle: string;
  legend: readonly LegendEntry[];
}

const LONGEST_LEGEND = 24;
const SPACING = {
  usual: { edge: 12, line: 20, title: 15, entry: 46 },
  compact: { edge: 4, line: 16, title: 13, entry: 38 },
};

/** Where room is short, a long line is wrapped rather than cut. */
export function drawHeading({ title, subtitle, legend }: Heading, room: Room): Block {
  const { edge, line, title: size } = SPACING[room.compact ? "compact" : "usual"];
  const lines = (text: string, character: number, style: Record<string, number>): Block[] =>
    wrap(text, Math.floor(room.width / character), room.compact ? 3 : 1).map((part) => ({
      markup: element("text", { x: edge, y: 0.75 * line, ...style }, escapeXml(part)),
      height: line,
    }));
  return stacked([
    ...lines(title, 9, { "font-size": size, "font-weight": 600 }),
    ...lines(subtitle, room.compact ? 6.7 : 6.4, { opacity: 0.75 }),
    drawLegend(legend, room),
  ]);
}

/**
 * Each entry as the option `legend` would have it, or null if it is dropped. An old label may be
 * named without its measured value ("Valid time: 12 steps") or its setting ("topology = ring").
 */
export function relabelled(
  entries: readonly LegendEntry[],
  labels: FigureOptions["legend"] = true,
): (LegendEntry | null)[] {
  if (typeof labels === "boolean") return entries.map((entry) => labels ? entry : null);
  const isNamed = (key: string, at: number): boolean => {
    if (Array.isArray(labels)) return Number(key) === at;
    const { label } = entries[at];
    return label === key || label.startsWith(`${key}: `) || label.endsWith(` = ${key}`);
  };
  const given = Object.entries(labels);
  const stray = given.find(([key]) => !entries.some((_, at) => isNamed(key, at)));
  if (stray) {
    throw new CisternError(
      `legend has no entry for ${show(stray[Array.isArray(labels) ? 1 : 0])}. ` +
        `The figure's entries are ${JSON.stringify(entries.map(({ label }) => label))}.`,
    );
  }
  return entries.map((entry, at) => {
    const [, label = entry.label] = given.find(([key]) => isNamed(key, at)) ?? [];
    return label === null ? null : { ...entry, label };
  });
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

function drawLegend(entries: readonly LegendEntry[], { width, compact }: Room): Block {
  const { edge, line, entry: bare } = SPACING[compact ? "compact" : "usual"];
  const hidden = entries.length - LONGEST_LEGEND;
  const shown = entries.slice(0, LONGEST_LEGEND);
  if (hidden > 0) shown.push({ label: `and ${hidden} more`, color: "none" });
  const top = line - 18;
  let [x, y, markup] = [edge, top, ""];
  for (const entry of shown) {
    const label = shorten(entry.label, Math.min(60, Math.floor((width - 40) / CHARACTER_WIDTH)));
    const length = bare +
      Math.ceil(compact ? printedWidth(label) : label.length * (CHARACTER_WIDTH - 0.4));
    if (x > edge && x + length > width) [x, y] = [edge, y + line];
    markup += shifted(swatch(entry) + element("text", { x: 28, y: 15 }, escapeXml(label)), x, y);
    x += length;
  }
  return { markup, height: shown.length && y + 22 };
}
