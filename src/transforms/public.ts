export type { Scaling } from "./scaling.ts";
export type { TransformStep } from "./steps/catalog.ts";
