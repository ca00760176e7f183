export type { Compression } from "./compression.ts";
export { fromBytes, load, loadClassifier, type LoadOptions, loadSharedModel } from "./load.ts";
export type { SaveOptions } from "./save.ts";
