/** Denoising and control. */
export * from "./public.ts";
