// Load this module with `importOnDemand`, so that only those who need it download it.
export { NetCDFReader } from "npm:netcdfjs@4.0.0";
