/** The Okabe–Ito hues, for colour-blind readers, in tones that show on light and dark paper. */
const PALETTE = [
  "#2f86d6",
  "#e8641b",
  "#12a37a",
  "#cc6fae",
  "#d19a00",
  "#45b8d8",
  "#8e6fdb",
  "#d6455d",
  "#7fa32a",
  "#8c8c8c",
];

/** The colour of the `index`-th of several things. */
export const hue = (index: number): string => PALETTE[index % PALETTE.length];

/** The colour of text, which follows the theme. Observed data is drawn in it too. */
export const INK = "currentColor";
export const FORECAST: string = hue(1);
export const MARKER: string = hue(0);
export const DASHES = "5 4";

export const THEMES = {
  light: { ink: "#24292f", paper: "#ffffff" },
  dark: { ink: "#dde1e6", paper: "#181a1d" },
};

export const FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif";
export const FONT_SIZE = 12;
/** There is no text layout without a browser, so room is made for the widest common font. */
export const CHARACTER_WIDTH = 7;
