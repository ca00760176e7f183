export type { Distribution } from "./space.ts";
export { type ModelRecipe, TuneResult, type TuneSearchOptions, type TuneTrial } from "./tune.ts";
