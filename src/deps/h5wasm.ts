// Only the Worker that reads HDF5 imports this module.
export { Dataset, File, Group, type Metadata, Module, ready } from "npm:h5wasm@0.10.3";
