// Import this module dynamically. It is 7-Zip, compiled to WebAssembly.
export { default as startSevenZip } from "npm:7z-wasm@1.2.0";
