import type * as dependencies from "../../deps/plot.ts";
import { element, escapeXml } from "./text.ts";

/** Observable Plot, a DOM for it to draw in, and a PNG encoder. */
export type Library = typeof dependencies;
export type Plotter = Library["Plot"];
export type Mark = dependencies.Plot.Markish;
export type Scale = dependencies.Plot.ScaleOptions;

export function loadLibrary(): Promise<Library> {
  return import("../../deps/plot.ts");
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
export function innerXml(parent: DomNode): string {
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
