export { SYSTEM_NAMES, systemInfo } from "./catalog.ts";
export type { SystemInfo } from "./catalog.ts";
export type { Equation, Equations } from "./equations.ts";
export { simulate } from "./simulate.ts";
export type { SimulateOptions } from "./simulate.ts";
export type { SystemKind, SystemParameters } from "./system.ts";
