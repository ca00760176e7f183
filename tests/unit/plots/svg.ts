import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { inflateSync } from "node:zlib";
import { SaxesParser } from "npm:saxes@6.0.0";

/** Every element of a figure, read by a strict XML parser. `style` holds inherited attributes, and `at` the origin. */
export function elements({ svg }) {
  const parser = new SaxesParser({ xmlns: true });
  const [all, open] = [[], []];
  parser.on("opentag", ({ local, attributes }) => {
    const own = Object.fromEntries(Object.values(attributes).map((a) => [a.local, a.value]));
    const shift = /translate\((.*?),(.*?)\)/.exec(own.transform)?.slice(1) ?? [0, 0];
    const at = shift.map((by, k) => Number(by) + (open.at(-1)?.at[k] ?? 0));
    all.push({ name: local, own, style: { ...open.at(-1)?.style, ...own }, at, text: "" });
    open.push(all.at(-1));
  });
  parser.on("text", (text) => open.at(-1).text += text);
  parser.on("closetag", () => open.pop());
  parser.write(svg).close();
  for (const { own: { href: _, ...own } } of all) {
    assert.doesNotMatch(Object.values(own).join(" "), /NaN|Infinity|undefined/);
  }
  return all;
}

export const texts = (figure) =>
  elements(figure).filter(({ name }) => name === "text").map(({ text }) => text);

/** The vertices of each plotted line in one colour, as [x, y] in pixels. */
export function lines(figure, color) {
  return elements(figure)
    .filter(({ name, style }) =>
      name === "path" && style["aria-label"] === "line" && style.stroke === color
    )
    .map(({ own }) =>
      [...(own.d ?? "").matchAll(/([\d.-]+),([\d.-]+)/g)].map(([, x, y]) => [+x, +y])
    );
}

/** The palette indices of each embedded PNG, as rows from the top. 0 is blank. */
export function images(figure) {
  return elements(figure).filter(({ name }) => name === "image").map(({ own }) => {
    const png = Buffer.from(own.href.split(",")[1], "base64");
    const [width, height, start] = [
      png.readUInt32BE(16),
      png.readUInt32BE(20),
      png.indexOf("IDAT"),
    ];
    const bytes = inflateSync(png.subarray(start + 4, start + 4 + png.readUInt32BE(start - 4)));
    const row = (y) => [...bytes.subarray(y * (width + 1) + 1, (y + 1) * (width + 1))];
    return Array.from({ length: height }, (_, y) => row(y));
  });
}
