// Load this module with `importOnDemand`, so that only those who need it download it.
export { read, SSF } from "npm:@e965/xlsx@0.20.3";
export type { CellObject, Range } from "npm:@e965/xlsx@0.20.3";
