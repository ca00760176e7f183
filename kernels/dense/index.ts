/** Dense least squares. The caller's side is in src/linalg/least_squares. */
export { abandon, claim, run } from "./scheduler";
export { backSubstituteTiles } from "./substitute";
export { addScaled, backSubstitute, dot } from "./vectors";
export { foldRow } from "./recursive";
