/** Figures. */
export * from "./public.ts";
export { levels, scaleType, settingText } from "./runs.ts";
export { type PlotPoint, spread } from "./drawing/points.ts";
export { bestSoFar } from "./progress.ts";
export { drawnScale, looksDrawn } from "./random_search.ts";
