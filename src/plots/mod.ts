/** Figures. */
export * from "./public.ts";
export { evenSample, type PlotPoint } from "./drawing/marks.ts";
export { drawnScale, levels, looksDrawn, scaleType, settingText } from "./runs.ts";
export { bestSoFar } from "./sweep.ts";
