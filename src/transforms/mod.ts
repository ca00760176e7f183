/** Scaling and the other reversible steps. */
export * from "./public.ts";
export {
  fitScaling,
  identityScaling,
  selectScaling,
  standardize,
  unstandardize,
} from "./scaling.ts";
export type { FittedChain } from "./chain.ts";
export { TransformChain } from "./chain.ts";
