/** Scaling and the other reversible steps. */
export * from "./public.ts";
export { fitScaling, identityScaling, standardize, unstandardize } from "./scaling.ts";
