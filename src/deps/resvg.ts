// Load with importOnDemand: a plain import makes every user download it.
export { initWasm, Resvg } from "npm:@resvg/resvg-wasm@2.6.2";
export const WASM_URL: string = import.meta.resolve("npm:@resvg/resvg-wasm@2.6.2/index_bg.wasm");
