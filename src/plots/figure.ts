import { extname } from "node:path";
import {
  CisternError,
  type DisplayBundle,
  formatBytes,
  JUPYTER_DISPLAY,
  show,
  writeAtomically,
} from "../support/mod.ts";
import { givenOptions, positive, rule } from "../support/options.ts";
import { previewPng, toPdf, toPng } from "./convert.ts";

export type { FigureOptions } from "./options.ts";

const SAVE_RULES = { scale: positive.max(10, rule("at most 10")) };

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
    const { scale = 2 } = givenOptions("save", options, SAVE_RULES, { dpi: "scale" });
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

  /** The notebook display. JupyterLab shows its PNG in a notebook that was run elsewhere. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const png = previewPng(this.svg);
    return {
      "image/svg+xml": this.svg,
      ...png && { "image/png": png },
      "text/plain": this.toString(),
    };
  }

  /** Keeps `console.log` from printing the whole document. */
  [Symbol.for("Deno.customInspect")](): string {
    return this.toString();
  }
}
