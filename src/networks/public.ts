export { createInputMatrix, type InputLayout, type InputMatrixOptions } from "./input_matrix.ts";
export {
  createNetwork,
  type NetworkOptions,
  TOPOLOGY_NAMES,
  type TopologyName,
} from "./network.ts";
export { findNeighborhoods, type NeighborhoodOptions } from "./neighborhoods.ts";
export { columnSimilarity, type SimilarityOptions } from "./similarity.ts";
