/** Figures. */
export * from "./public.ts";
export { allNumbers, levels } from "./runs.ts";
