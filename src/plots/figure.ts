import { extname } from "node:path";
import {
  CisternError,
  type DisplayBundle,
  formatBytes,
  JUPYTER_DISPLAY,
  show,
  writeAtomically,
} from "../support/mod.ts";

/** Options that every figure takes. */
export interface FigureOptions {
  /** The heading. Each figure has its own default; "" leaves it out. */
  title?: string;
  /** The width in pixels, from 360 up. Default 760. */
  width?: number;
  /** The colours of paper and text. The default, "auto", follows the viewer and prints light. */
  theme?: "auto" | "light" | "dark";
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

  /** Writes the figure to a `.svg` file, creating its folder if need be. */
  async save(path: string): Promise<void> {
    if (typeof path !== "string" || extname(path).toLowerCase() !== ".svg") {
      throw new CisternError(
        `A figure is saved as SVG, so end its path in .svg, got ${show(path)}`,
      );
    }
    await writeAtomically(path, `${this.svg}\n`);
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
