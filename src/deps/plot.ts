// Import this module dynamically, or only its types: loading it takes longer than all of Cistern.
export * as Plot from "npm:@observablehq/plot@0.6.17";
// The main entry looks for a native canvas, which would ask for permissions.
export { parseHTML } from "npm:linkedom@0.18.15/worker";
export { encode as encodePng } from "npm:fast-png@8.0.0";
