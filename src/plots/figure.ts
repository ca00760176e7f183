import { Buffer } from "node:buffer";
import { extname } from "node:path";
import { buffer } from "node:stream/consumers";
import {
  CisternError,
  type DisplayBundle,
  formatBytes,
  importOnDemand,
  JUPYTER_DISPLAY,
  messageOf,
  show,
  writeAtomically,
} from "../support/mod.ts";
import { checkOptions, positive, rule } from "../support/options.ts";

const SAVE_RULES = { scale: positive.max(10, rule("at most 10")) };

/** Options that every figure takes. */
export interface FigureOptions {
  /** The heading. Each figure has its own default; "" leaves it out. */
  title?: string;
  /** The width in pixels, from 360 up. Default 760. */
  width?: number;
  /** The colours of paper and text. The default, "auto", follows the viewer and prints light. */
  theme?: "auto" | "light" | "dark";
  /** The label of the horizontal axis. Each figure has its own default. */
  xLabel?: string;
  /** The label of the vertical axis. Each figure has its own default. */
  yLabel?: string;
}

/** Options of {@link Figure.save}. */
export interface SaveFigureOptions {
  /** Pixels of a PNG for each pixel of the figure, up to 10. Default 2. */
  scale?: number;
}

/** A finished figure. It shows itself when it ends a notebook cell. */
export class Figure {
  /** One stand-alone SVG document, which can also be placed inside an HTML page. */
  readonly svg: string;
  /** What the figure shows, in a line. */
  readonly title: string;

  /** Wraps a drawn figure. The `plot…` functions call this. */
  constructor(svg: string, title: string) {
    this.svg = svg;
    this.title = title;
  }

  /** Writes the figure to a `.svg`, `.png` or `.pdf` file, creating its folder if need be. */
  async save(path: string, options: SaveFigureOptions = {}): Promise<void> {
    const { scale = 2 } = checkOptions("save", options, SAVE_RULES, { dpi: "scale" });
    switch (typeof path === "string" && extname(path).toLowerCase()) {
      case ".svg":
        return await writeAtomically(path, `${this.svg}\n`);
      case ".png":
        return await writeAtomically(path, await toPng(this.svg, scale));
      case ".pdf":
        return await writeAtomically(path, await toPdf(this.svg, this.title));
    }
    throw new CisternError(`A figure's path must end in .svg, .png or .pdf, got ${show(path)}`);
  }

  /** The title and size. */
  toString(): string {
    return `Figure ${show(this.title)} (SVG, ${formatBytes(this.svg.length)})`;
  }

  /** The notebook display. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    return { "image/svg+xml": this.svg, "text/plain": this.toString() };
  }

  /** Keeps `console.log` from printing the whole document. */
  [Symbol.for("Deno.customInspect")](): string {
    return this.toString();
  }
}

type Fonts = typeof import("../deps/fonts.ts");
type Pdf = typeof import("../deps/pdf.ts");
type Rasterizer = typeof import("../deps/resvg.ts");

const POINTS_PER_PIXEL = 0.75;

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

/** The figure as a PNG of `scale` times its size. */
async function toPng(svg: string, scale: number): Promise<Uint8Array> {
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
async function toPdf(svg: string, title: string): Promise<Uint8Array> {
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
