/** Forecast errors and invariants of attractors. */
export * from "./public.ts";
export { columnScales } from "./comparison.ts";
export { DEFAULT_THRESHOLD, rowsWithin } from "./forecast_error.ts";
export { naiveErrors } from "./absolute_error.ts";
export { POINT_MEASURES } from "./point_measures.ts";
export type { MeasureContext, PointMeasure, PointMeasureName } from "./point_measures.ts";
