/**
 * The inner loops of src/linalg/eigen. A program's first network would be drawn before JavaScript
 * had compiled them. They use no SIMD and fuse nothing, as a seed must give the same W everywhere.
 */
export { multiplySparse, project } from "./krylov";
export { sweep } from "./francis";
