/** Simulated dynamical systems. */
export * from "./public.ts";
