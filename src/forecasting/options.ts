/** What other libraries call the options that `autoForecast` and `forecastMany` share. */
export const PEER_NAMES: Readonly<Record<string, string>> = {
  h: "steps",
  horizon: "steps",
  season: "seasons",
  season_length: "seasons",
  level: "levels",
  X_df: "future",
};
