/** The model file. */
export * from "./public.ts";
export { partsToBytes, saveParts } from "./save.ts";
