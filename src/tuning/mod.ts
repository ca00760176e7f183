/** Search spaces, samplers and `tune`. */
export * from "./public.ts";
export { distributionSchema, samplePoints } from "./space.ts";
