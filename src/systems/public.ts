export { SYSTEM_NAMES, type SystemInfo, systemInfo } from "./catalog.ts";
export { type Equation, type Equations, simulate, type SimulateOptions } from "./simulate.ts";
export type { SystemKind, SystemParameters } from "./system.ts";
