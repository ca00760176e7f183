export type { Distribution } from "./space.ts";
export { type ModelRecipe, tune, type TuneOptions } from "./tune.ts";
export { TuneResult, type TuneTrial } from "./tune_result.ts";
