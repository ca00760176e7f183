/** Figures. */
export * from "./public.ts";
export { type PlotPoint, spread } from "./drawing/marks.ts";
export { drawnScale, levels, looksDrawn, scaleType, settingText } from "./runs.ts";
export { bestSoFar } from "./sweep.ts";
