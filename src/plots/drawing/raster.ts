import type { Axis } from "./axis.ts";
import type { Library } from "./marks.ts";
import { element } from "./svg.ts";

/** Colours from low to high: a scheme of Plot's, or colours to pass through. */
export type Ramp = "viridis" | "burd" | "magma" | readonly string[];

/** A grid of values that fills a panel's frame. */
export interface Raster {
  across: number;
  up: number;
  /** The value of a cell, counted from the lower left. NaN is left blank. */
  at(x: number, y: number): number;
  /** The values at the two ends of the ramp. */
  domain: readonly [number, number];
  ramp: Ramp;
  /** The cells are categories: their edges stay sharp, and a shared pixel shows the greatest. */
  keepPeaks?: boolean;
}

export interface Box {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** More shades than this cannot be told apart, and compress worse. An odd count has a middle. */
const SHADES = 63;
/** Along one side. A range far narrower than a cell would ask for any number. */
const MAX_PIXELS = 4000;

/** Plot's options for a scale that maps 0 to 1 onto the ramp. */
export function rampScale(ramp: Ramp) {
  const colors = typeof ramp === "string" ? { scheme: ramp } : { range: ramp };
  return { type: "linear" as const, domain: [0, 1], ...colors };
}

function palette({ Plot }: Library, ramp: Ramp): number[][] {
  const { apply } = Plot.scale({ color: rampScale(ramp) });
  return Array.from({ length: SHADES }, (_, shade) => {
    const color: string = apply(shade / (SHADES - 1));
    const channels = color.startsWith("#")
      ? color.match(/\w\w/g)!.map((pair) => parseInt(pair, 16))
      : color.match(/[\d.]+/g)!.map(Number);
    return [...channels, 255];
  });
}

/** The cells from one edge of a pixel to the other. */
function span(pixel: number, pixels: number, cells: number): [number, number] {
  const first = Math.floor(pixel * cells / pixels);
  return [first, Math.max(first + 1, Math.floor((pixel + 1) * cells / pixels))];
}

function pixelValue(raster: Raster, [left, right]: number[], [bottom, top]: number[]): number {
  if (!raster.keepPeaks) return raster.at((left + right) >> 1, (bottom + top) >> 1);
  let peak = NaN;
  for (let y = bottom; y < top; y++) {
    for (let x = left; x < right; x++) {
      const value = raster.at(x, y);
      if (value > peak || Number.isNaN(peak)) peak = value;
    }
  }
  return peak;
}

type Axes = Record<"x" | "y", Axis>;

/** The cells of a raster over `whole` that show in a frame over `part`, and their place; or null. */
export function cropped(raster: Raster, frame: Box, whole: Axes, part: Axes): [Raster, Box] | null {
  const [x, y] = ([["x", raster.across], ["y", raster.up]] as const).map(([axis, cells]) => {
    const [start, end] = whole[axis].domain as number[];
    const [from, to] = part[axis].domain.map((at) => cells * (+at - start) / (end - start));
    const first = Math.max(0, Math.floor(from));
    const count = Math.min(cells, Math.ceil(to)) - first;
    return { first, count, offset: (first - from) / (to - from), share: count / (to - from) };
  });
  if (x.count <= 0 || y.count <= 0) return null;
  const at = (across: number, up: number): number => raster.at(x.first + across, y.first + up);
  return [{ ...raster, across: x.count, up: y.count, at }, {
    x: frame.x + x.offset * frame.width,
    y: frame.y + (1 - y.offset - y.share) * frame.height,
    width: x.share * frame.width,
    height: y.share * frame.height,
  }];
}

/** The grid as an embedded PNG of at most `density` pixels a unit; Plot's own needs a canvas. */
export function rasterImage(library: Library, raster: Raster, box: Box, density: number): string {
  // Some viewers blur an image that they enlarge, whatever it asks for.
  const pixels = (cells: number, room: number): number =>
    Math.min(raster.keepPeaks ? MAX_PIXELS : cells, Math.ceil(room * density));
  const [width, height] = [pixels(raster.across, box.width), pixels(raster.up, box.height)];
  const [low, high] = raster.domain;
  const data = new Uint8Array(width * height).map((_, at) => {
    const columns = span(at % width, width, raster.across);
    const rows = span(height - 1 - Math.floor(at / width), height, raster.up);
    const share = (pixelValue(raster, columns, rows) - low) / (high - low);
    return Number.isNaN(share) ? 0 : 1 + Math.round(Math.min(1, Math.max(0, share)) * (SHADES - 1));
  });
  const colors = [[0, 0, 0, 0], ...palette(library, raster.ramp)];
  const png = library.encodePng({ width, height, data, depth: 8, channels: 1, palette: colors });
  return element("image", {
    ...box,
    "preserveAspectRatio": "none",
    // The attribute is for SVG 1.1 viewers and the style for browsers.
    "image-rendering": "optimizeSpeed",
    "style": "image-rendering:pixelated",
    "xlink:href": `data:image/png;base64,${png.toBase64()}`,
  });
}
