/** Parsing and checking a node's equations. */
export * from "./public.ts";
export * from "./check.ts";
export { compileLines, MAX_PRODUCT_POWER, type Source, type VectorProgram } from "./compile.ts";
export { ACTIVATION_FORMULAS } from "./node_types.ts";
export { MAX_LENGTH } from "./parse.ts";
export * from "./tree.ts";
