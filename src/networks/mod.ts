/** Topologies, input matrices and neighbourhoods. */
export * from "./public.ts";
export { checkRange } from "./checks.ts";
export { canonicalTopology, checkNetworkOptions } from "./network.ts";
export { randomOrthogonal } from "./orthogonal.ts";
