export type { Distribution } from "./space.ts";
export { TuneResult, type TuneTrial } from "./tune_result.ts";
export type { ModelRecipe, TuneSearchOptions } from "./tune.ts";
