import { escapeHtml, formatNumber } from "../../support/mod.ts";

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
