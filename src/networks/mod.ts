/** Topologies, input matrices and neighbourhoods. */
export * from "./public.ts";
export { canonicalTopology, checkNetworkOptions } from "./network.ts";
export { randomOrthogonal } from "./topologies.ts";
export { INPUT_MATRIX_RULES } from "./input_matrix.ts";
