export type { ColumnScale } from "./comparison.ts";
export {
  divergenceTime,
  nmse,
  nrmse,
  nrmseOverTime,
  rmse,
  rmseOverTime,
  validTime,
} from "./forecast_error.ts";
export type { RmseOptions, ScaleOptions, ValidTimeOptions } from "./forecast_error.ts";
