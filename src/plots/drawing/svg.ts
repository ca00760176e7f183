/** The colours, the text and the markup of a figure. */
import { escapeHtml, formatNumber } from "../../support/mod.ts";

/** The Okabe–Ito hues, for colour-blind readers, in tones that show on light and dark paper. */
const PALETTE = [
  "#2f86d6",
  "#e8641b",
  "#12a37a",
  "#cc6fae",
  "#d19a00",
  "#45b8d8",
  "#8e6fdb",
  "#d6455d",
  "#7fa32a",
  "#8c8c8c",
];

/** The colour of the `index`-th of several things. */
export const hue = (index: number): string => PALETTE[index % PALETTE.length];

/** The colour of text, which follows the theme. Observed data is drawn in it too. */
export const INK = "currentColor";
export const FORECAST: string = hue(1);
export const MARKER: string = hue(0);
export const DASHES = "5 4";

export const THEMES = {
  light: { ink: "#24292f", paper: "#ffffff" },
  dark: { ink: "#dde1e6", paper: "#181a1d" },
};

export const FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif";
export const FONT_SIZE = 12;
/** There is no text layout without a browser, so room is made for the widest common font. */
export const CHARACTER_WIDTH = 7;

/** About how wide text is in the font of PDF and PNG, for where room is too short to be generous. */
export function printedWidth(text: string): number {
  const width = (letter: string): number =>
    /[fijlrt .,:-]/.test(letter) ? 4.1 : /[mwMW%]/.test(letter) ? 11 : 7.5;
  return [...text].reduce((sum, letter) => sum + width(letter), 0);
}

/** Escapes text, and replaces the characters that XML allows nowhere. */
export function escapeXml(text: string): string {
  return escapeHtml(text.toWellFormed().replace(/[\p{Cc}\ufffe\uffff]/gu, " "));
}

/** One line of at most `length` characters. */
export function shorten(text: string, length: number): string {
  const characters = [...text.replace(/\s+/g, " ")];
  if (characters.length <= length) return characters.join("");
  return `${characters.slice(0, Math.max(1, length - 1)).join("")}…`;
}

/** At most `count` lines of at most `length` characters, broken between words. */
export function wrap(text: string, length: number, count: number): string[] {
  const gap = count > 1 && text.length > length ? text.lastIndexOf(" ", length) : -1;
  if (gap <= 0) return text ? [shorten(text, length)] : [];
  return [text.slice(0, gap), ...wrap(text.slice(gap + 1), length, count - 1)];
}

/** A number on an axis: no thousands separator, as years are common, and a true minus sign. */
export function tickText(value: number): string {
  const rounded = Number(value.toPrecision(12));
  const [plain, power] = [String(rounded), rounded.toExponential().replace("e+", "e")];
  return (plain.length > 6 && power.length < plain.length ? power : plain).replace(/-/g, "−");
}

/** A measured value in a label. */
export const rounded = (value: number): string =>
  formatNumber(value, Math.abs(value) < 1000 ? 3 : 4);

/** An element. `content` is markup; attribute values are text. */
export function element(name: string, attributes: Record<string, unknown>, content = ""): string {
  const written = Object.entries(attributes).filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${escapeXml(String(value))}"`).join("");
  return content ? `<${name}${written}>${content}</${name}>` : `<${name}${written}/>`;
}

/** Markup, and the room that it takes. */
export interface Block {
  markup: string;
  height: number;
}

export function shifted(markup: string, x: number, y: number): string {
  return element("g", { transform: `translate(${x},${y})` }, markup);
}

/** Blocks one under another, from `top` down. */
export function stacked(blocks: Block[], top = 0): Block {
  let [markup, height] = ["", top];
  for (const block of blocks.filter(({ height }) => height > 0)) {
    markup += shifted(block.markup, 0, height);
    height += block.height;
  }
  return { markup, height };
}

/** The part of a DOM node that is read here. */
export interface DomNode {
  localName?: string;
  textContent: string;
  attributes: Iterable<{ name: string; value: string }>;
  childNodes: Iterable<DomNode>;
}

const GEOMETRY = new Set(["d", "x", "y", "cx", "cy", "x1", "x2", "y1", "y2", "transform"]);

/** The children of a node as XML. linkedom's own output is HTML, with `&` bare in attributes. */
export function innerXml(parent: Pick<DomNode, "childNodes">): string {
  return Array.from(parent.childNodes, (node) => {
    if (node.localName === "style") return "";
    if (!node.localName || node.localName === "#text") return escapeXml(node.textContent);
    const attributes = Array.from(node.attributes, ({ name, value }) => [
      name,
      GEOMETRY.has(name) && !value.endsWith("em") ? toTenths(value) : value,
    ]);
    return element(node.localName, Object.fromEntries(attributes), innerXml(node));
  }).join("");
}

/** A tenth of a pixel is finer than print, and a third smaller than Plot's thousandths. */
function toTenths(geometry: string): string {
  return geometry.replace(/\d+\.\d+(e-\d+)?/g, (number) => String(Math.round(+number * 10) / 10));
}
