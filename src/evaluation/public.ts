export {
  asModel,
  type AsModelOptions,
  combine,
  type CombineOptions,
  type Forecaster,
  type ForecasterLike,
  type FutureInputs,
} from "./forecaster.ts";
export {
  backtest,
  type BacktestOptions,
  type ValidTimes,
  validTimes,
  type ValidTimesOptions,
} from "./backtest.ts";
export { Backtest, type BacktestScores } from "./backtest_result.ts";
export { calibrate, type CalibrateOptions } from "./calibrate.ts";
export { Skill, type SkillRow } from "./skill.ts";
