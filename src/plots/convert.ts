/** Turns a figure's SVG into PNG and PDF. Both bring a font, as a server often has none. */
import { Buffer } from "node:buffer";
import { buffer } from "node:stream/consumers";
import { CisternError, importOnDemand, messageOf } from "../support/mod.ts";

type Fonts = typeof import("../deps/fonts.ts");
type Pdf = typeof import("../deps/pdf.ts");
type Rasterizer = typeof import("../deps/resvg.ts");

const POINTS_PER_PIXEL = 0.75;

/** resvg's WebAssembly can be started only once. */
let started: Promise<void> | undefined;

/** A library, with the regular and the bold font. */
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

/** The figure as a PNG of `scale` times its size. */
export async function toPng(svg: string, scale: number): Promise<Uint8Array> {
  const [{ Resvg }, fontBuffers] = await withFonts("PNG", loadRasterizer);
  const drawing = new Resvg(forPrint(svg), {
    fitTo: { mode: "zoom", value: scale },
    font: { fontBuffers, defaultFontFamily: "DejaVu Sans", sansSerifFamily: "DejaVu Sans" },
  });
  const image = drawing.render();
  try {
    return image.asPng();
  } finally {
    image.free();
    drawing.free();
  }
}

/** The figure as one page of vector graphics, with its text as text. */
export async function toPdf(svg: string, title: string): Promise<Uint8Array> {
  const [{ PdfDocument, drawSvg }, [regular, bold]] = await withFonts(
    "PDF",
    () => importOnDemand<Pdf>("../deps/pdf", import.meta.url),
  );
  const [width, height] = svg.match(/viewBox="0 0 (\S+) (\S+)"/)!.slice(1).map((pixels) =>
    +pixels * POINTS_PER_PIXEL
  );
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
