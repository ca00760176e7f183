// Import this module dynamically.
export { default as Bunzip } from "npm:seek-bzip@2.0.0";
export { decompress as unlzma } from "npm:lzma1@0.3.0";
