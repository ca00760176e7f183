export type { Distribution } from "./space.ts";
export { tune, type TuneOptions, type TuneResult, type TuneTrial } from "./tune.ts";
