/** Scaling and the other reversible steps, with the smoothing and the seasons that they rest on. */
export * from "./calendar/dates.ts";
export * from "./calendar/learn.ts";
export { resizeEffects } from "./calendar/resize.ts";
export { slotMeans, type Slots, withoutDrivers } from "./calendar/usual.ts";
export * from "./chain.ts";
export { fitEffects } from "./effects_fit.ts";
export * from "./fill.ts";
export { changeDeviations, medianChanges, MIN_JUMP_CYCLES } from "./jumps.ts";
export * from "./scaling.ts";
export * from "./seasonal_indices.ts";
export * from "./smoothing.ts";
export * from "./smoothing_fit.ts";
export { calendarParameters, levelDiscount, rowEffects, stepClock } from "./steps/calendar.ts";
export * from "./steps/catalog.ts";
export { type InputEffects, NODE_HEAD, splitInputEffects } from "./steps/input_effects.ts";
export { inputEffect } from "./steps/regression.ts";
export { SMOOTHING_PARAMETERS } from "./steps/smoothing.ts";
export type { StepSettings } from "./steps/step.ts";
