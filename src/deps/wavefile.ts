// Load this module with `importOnDemand`, so that only those who need it download it.
export { default } from "npm:wavefile@11.0.0";
