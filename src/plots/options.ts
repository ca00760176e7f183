/** The options that every figure takes. */
import { checkedOnUse, oneOf, type Rule, type Rules, satisfying } from "../support/options.ts";

/** A number with its unit, such as "86mm". */
export type Length = `${number}${"" | " "}${"mm" | "cm" | "in" | "pt" | "px"}`;

/**
 * The lower and upper end of an axis; null keeps the figure's own. An axis of names takes the first
 * and last name to show.
 */
export type AxisRange = readonly (number | Date | string | null)[];

/** Options that every figure takes. */
export interface FigureOptions {
  /** The heading. Each figure has its own default; "" leaves it out. */
  title?: string;
  /** The line under the heading, which some figures have. "" or false leaves it out. */
  subtitle?: string | false;
  /** The width in pixels, or with a unit, as in "86mm". Default 760. */
  width?: number | Length;
  /** The height of the whole figure, in pixels or with a unit. Default: what suits its panels. */
  height?: number | Length;
  /** The size of the text in points. Default 9, or 8 if the width is in mm, cm, in or pt. */
  fontSize?: number | Length;
  /** The colours of paper and text. The default, "auto", follows the viewer and prints light. */
  theme?: "auto" | "light" | "dark";
  /** The label of the horizontal axis. Each figure has its own default. */
  xLabel?: string;
  /** The label of the vertical axis. Each figure has its own default. */
  yLabel?: string;
  /** The ends of the horizontal axis. What lies beyond them is cut off. */
  xRange?: AxisRange;
  /** The ends of the vertical axis, or a list with a range or null for each panel. */
  yRange?: AxisRange | readonly (AxisRange | null)[];
  /**
   * New labels for the legend, in order or by the old ones, which may lack their value, as "Valid
   * time". A null label drops its entry, and false drops all.
   */
  legend?: boolean | readonly (string | null)[] | Readonly<Record<string, string | null>>;
}

/** CSS pixels in each unit. */
export const PIXELS = { px: 1, pt: 96 / 72, mm: 96 / 25.4, cm: 96 / 2.54, in: 96 } as const;

/** A length in pixels, or NaN if it is none. A bare number is in `unit`. */
export function toPixels(length: unknown, unit: keyof typeof PIXELS = "px"): number {
  if (typeof length === "number") return length * PIXELS[unit];
  const [, amount, given] = /^([\d.]+) ?(px|pt|mm|cm|in)$/.exec(String(length)) ?? [];
  return Number(amount) * PIXELS[given as typeof unit];
}

/** Whether a length is one on paper. */
export const isPhysical = (length: unknown): boolean =>
  typeof length === "string" && !length.endsWith("px");

const size: Rule = satisfying(
  'a number of pixels from 100 up, or a length such as "86mm" or "3.4in"',
  (value) => toPixels(value) >= (isPhysical(value) ? 1 : 100) && toPixels(value) < Infinity,
);

function isRange(value: unknown): boolean {
  const isEnd = (end: unknown): boolean =>
    end === null || typeof end === "string" || Number.isFinite(end instanceof Date ? +end : end);
  return Array.isArray(value) && value.length === 2 && value.every(isEnd);
}

/** The rules of {@link FigureOptions}. Any value can be a title or a label. */
export const FIGURE_RULES: Rules<FigureOptions> = {
  title: checkedOnUse,
  subtitle: checkedOnUse,
  width: size,
  height: size,
  fontSize: satisfying(
    'from 3 to 72 points, as a number or such as "8pt"',
    (value) => toPixels(value, "pt") >= 4 && toPixels(value, "pt") <= 96,
  ),
  theme: oneOf(["auto", "light", "dark"]),
  xLabel: checkedOnUse,
  yLabel: checkedOnUse,
  xRange: satisfying("[low, high]", isRange),
  yRange: satisfying(
    "[low, high], or a list with that or null for each panel",
    (value) =>
      isRange(value) ||
      Array.isArray(value) && value.every((range) => range === null || isRange(range)),
  ),
  legend: satisfying(
    "false, a list of labels, or new labels by the old ones",
    (value) =>
      typeof value === "boolean" || typeof value === "object" && value !== null &&
        Object.values(value).every((label) => label === null || typeof label === "string"),
  ),
};
