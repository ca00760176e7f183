/** Forecast errors, invariants of attractors, and the capacities and ranks of reservoirs. */
export * from "./public.ts";
export { columnScales } from "./comparison.ts";
export { DEFAULT_THRESHOLD, rowsWithin } from "./forecast_error.ts";
export { POINT_MEASURES, type PointMeasure, type PointMeasureName } from "./point_measures.ts";
export { PROBE, type Probe, type ProbeOptions } from "./source.ts";
