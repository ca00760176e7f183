export type { Compression } from "./compression.ts";
export { fromBytes, load, loadClassifier, type LoadOptions } from "./load.ts";
export type { SaveOptions } from "./save.ts";
