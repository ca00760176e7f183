export type { PanelLike } from "./entries.ts";
export { forecastMany } from "./forecast_many.ts";
export type { ForecastManyOptions } from "./options.ts";
export { type PanelFailure, PanelForecast, type SeriesSkill } from "./panel_forecast.ts";
export {
  type SharedForecastOptions,
  type SharedIntervalOptions,
  SharedModel,
} from "./shared_model.ts";
export type { PanelSkill } from "./skill.ts";
