export type { Scaling } from "./scaling.ts";
