// Load this module with `importOnDemand`, so that only those who need it download it.
export { default as Bunzip } from "npm:seek-bzip@2.0.0";
export { decompress as unlzma } from "npm:lzma1@0.3.0";
