/** Builds the page from nodes, never from markup, so that users' text stays text. */

/** The palette of Cistern's figures. */
export const HUES = [
  "#2f86d6",
  "#e8641b",
  "#12a37a",
  "#cc6fae",
  "#d19a00",
  "#45b8d8",
  "#8e6fdb",
  "#d6455d",
];

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/**
 * @param {string} tag
 * @param {Record<string, unknown>} properties
 * @param {...unknown} children Nodes, text and lists of them. What is false or absent is left out.
 */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

/**
 * `heads` are the header's cells, if it has any. They follow an empty corner.
 * @type {(heads: Element[] | undefined, lines: Element[]) => Element}
 */
export function table(heads, lines) {
  const header = heads && element("thead", {}, element("tr", {}, element("th"), heads));
  return element("table", {}, header, element("tbody", {}, lines));
}

/** @param {string} text */
export const note = (text) => element("p", { className: "note" }, text);

/** @param {unknown} value */
export function format(value) {
  if (typeof value !== "number") {
    return typeof value === "object" && value ? JSON.stringify(value) : String(value ?? "");
  }
  if (Number.isSafeInteger(value)) return String(value);
  const rounded = Number(value.toPrecision(4));
  return Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e9
    ? rounded.toExponential()
    : String(rounded);
}

/** @type {(text: string, length: number) => string} */
export const shorten = (text, length) =>
  text.length > length ? `${text.slice(0, length - 1)}…` : text;

/** @param {string} runId */
export const runLink = (runId) =>
  element("a", { className: "id", href: `#run/${runId}` }, runId.slice(0, 8));

/** An answer of the server that is an error, as against no answer. */
export class Refusal extends Error {}

/** @type {(path: string, query?: Record<string, unknown>) => Promise<any>} */
export async function ask(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const response = await fetch(`api/${path}?${new URLSearchParams(given)}`);
  if (!response.ok) throw new Refusal(await response.text());
  return await response.json();
}
