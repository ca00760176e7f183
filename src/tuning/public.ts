export type { Distribution } from "./space.ts";
export { TuneResult, type TuneTrial } from "./tune_result.ts";
export type { ModelRecipe } from "./tune.ts";
