/** Dense least squares. The caller's side is in src/linalg/dense. */
export { abandon, claim, run } from "./scheduler";
export { addScaled, backSubstitute, dot } from "./vectors";
