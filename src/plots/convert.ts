/** A figure's SVG as PNG and as PDF. */
import { Buffer } from "node:buffer";
import { buffer } from "node:stream/consumers";
import { CisternError, importOnDemand, jupyterKernel, messageOf } from "../support/mod.ts";
import { PIXELS, toPixels } from "./options.ts";

type Fonts = typeof import("../deps/fonts.ts");
type Pdf = typeof import("../deps/pdf.ts");
type Rasterizer = typeof import("../deps/resvg.ts");

/** resvg's WebAssembly can be started only once. */
let started: Promise<void> | undefined;

/** A library, with the regular and the bold font, as a server often has none. */
async function withFonts<Library>(
  format: string,
  load: () => Promise<Library>,
): Promise<[Library, Uint8Array[]]> {
  try {
    const { REGULAR_URL, BOLD_URL } = await importOnDemand<Fonts>("../deps/fonts", import.meta.url);
    return [
      await load(),
      await Promise.all([REGULAR_URL, BOLD_URL].map((url) => Deno.readFile(url))),
    ];
  } catch (cause) {
    throw new CisternError(
      `Cannot load the ${format} writer: ${messageOf(cause).split("\n")[0]}. It is downloaded on ` +
        `first use, and needs deno's --allow-read. SVG needs neither.`,
      { cause },
    );
  }
}

async function loadRasterizer(): Promise<Rasterizer> {
  const library = await importOnDemand<Rasterizer>("../deps/resvg", import.meta.url);
  const wasm = await Deno.readFile(new URL(library.WASM_URL));
  await (started ??= library.initWasm(wasm));
  return library;
}

/** Drops the CSS, which is for browsers: with it resvg blurs the cells of an image. */
const forPrint = (svg: string): string =>
  svg.replace(/<style>.*?<\/style>/, "").replace(/(<image[^>]*) style="[^"]*"/g, "$1");

type Image = ReturnType<InstanceType<Rasterizer["Resvg"]>["render"]>;

/** Draws the figure at `scale` times its size, and gives what `encode` makes of it. */
function rasterize(
  [{ Resvg }, fontBuffers]: [Rasterizer, Uint8Array[]],
  svg: string,
  scale: number,
  encode: (image: Image) => Uint8Array,
): Uint8Array {
  const drawing = new Resvg(forPrint(svg), {
    fitTo: { mode: "zoom", value: scale },
    font: { fontBuffers, defaultFontFamily: "DejaVu Sans", sansSerifFamily: "DejaVu Sans" },
  });
  const image = drawing.render();
  try {
    return encode(image);
  } finally {
    image.free();
    drawing.free();
  }
}

/** The figure as a PNG of `scale` times its size. */
export async function toPng(svg: string, scale: number): Promise<Uint8Array> {
  return rasterize(await withFonts("PNG", loadRasterizer), svg, scale, (image) => image.asPng());
}

/** Loads a function that gives a figure as a small PNG of its own size, in base64. */
export async function loadPreviewer(): Promise<(svg: string) => string> {
  const rasterizer = await withFonts("PNG", loadRasterizer);
  const { encodePng } = await import("../deps/plot.ts");
  const encode = ({ width, height, pixels }: Image): Uint8Array =>
    encodePng({ width, height, depth: 8, channels: 1, ...indexColors(pixels) }, {
      zlib: { level: 9 },
    });
  return (svg) => rasterize(rasterizer, svg, 1, encode).toBase64();
}

/**
 * RGBA pixels as indices into at most 256 colours, which compress to a third. The commonest colours
 * are kept exactly, and each of the others joins one within a distance that grows until all fit.
 */
function indexColors(rgba: Uint8Array): { data: Uint8Array; palette: number[][] } {
  const pixels = new Uint32Array(rgba.slice().buffer);
  const counts = new Map<number, number>();
  for (const pixel of pixels) counts.set(pixel, (counts.get(pixel) ?? 0) + 1);
  const commonestFirst = [...counts].sort(([, a], [, b]) => b - a);
  for (let reach = 6;; reach *= 1.5) {
    const palette: number[][] = [];
    const indices = new Map<number, number>();
    for (const [pixel] of commonestFirst) {
      const [r, g, b] = new Uint8Array(Uint32Array.of(pixel).buffer);
      const near = palette.findIndex((to) => Math.hypot(r - to[0], g - to[1], b - to[2]) <= reach);
      indices.set(pixel, near < 0 ? palette.push([r, g, b]) - 1 : near);
      if (palette.length > 256) break;
    }
    if (palette.length > 256) continue;
    return { data: new Uint8Array(pixels.map((pixel) => indices.get(pixel)!)), palette };
  }
}

/** A display cannot wait, so what makes its PNG is loaded when the first figure is drawn. */
let previewer: Promise<void> | undefined;
let preview: ((svg: string) => string) | undefined;

/** In a notebook, readies {@link previewPng}. Without its library, a figure still shows as SVG. */
export async function prepareDisplay(): Promise<void> {
  if (!jupyterKernel()) return;
  await (previewer ??= loadPreviewer().then((loaded) => void (preview = loaded), () => {}));
}

/** The PNG that a notebook stores beside a figure's SVG, if one can be made. */
export function previewPng(svg: string): string | undefined {
  try {
    return preview?.(svg);
  } catch {
    // A user's own document may be one that only a browser reads.
    return undefined;
  }
}

/** A document's width and height in points. */
function pageSize(svg: string): number[] {
  const [root] = svg.match(/<svg[^>]*>/)!;
  const box = root.match(/viewBox="0 0 (\S+) (\S+)"/)?.slice(1);
  return ["width", "height"].map((side, k) => {
    const length = root.match(` ${side}="([^"]*)"`)?.[1];
    return (toPixels(length) || Number(length) || Number(box?.[k])) / PIXELS.pt;
  });
}

/** The figure as one page of vector graphics, with its text as text. */
export async function toPdf(svg: string, title: string): Promise<Uint8Array> {
  const [{ PdfDocument, drawSvg }, [regular, bold]] = await withFonts(
    "PDF",
    () => importOnDemand<Pdf>("../deps/pdf", import.meta.url),
  );
  const [width, height] = pageSize(svg);
  const page = new PdfDocument({
    size: [width, height],
    margin: 0,
    font: null,
    info: { Title: title },
  });
  page.registerFont("regular", Buffer.from(regular)).registerFont("bold", Buffer.from(bold));
  // A line would be filled too, which PDF viewers show as a dark hair.
  drawSvg(page, forPrint(svg).replaceAll("<line ", '<line fill="none" '), 0, 0, {
    width,
    height,
    fontCallback: (_: string, isBold: boolean) => isBold ? "bold" : "regular",
  });
  page.end();
  return await buffer(page);
}
