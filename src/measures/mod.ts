/** Forecast errors and invariants of attractors. */
export * from "./public.ts";
export { columnScales } from "./comparison.ts";
export { DEFAULT_THRESHOLD, rowsWithin } from "./forecast_error.ts";
export {
  type MeasureContext,
  POINT_MEASURES,
  type PointMeasure,
  type PointMeasureName,
} from "./point_measures.ts";
