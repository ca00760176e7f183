export type { Compression } from "./compression.ts";
export { fromBytes, load } from "./load.ts";
export type { SaveOptions } from "./save.ts";
