export { createInputMatrix, type InputLayout, type InputMatrixOptions } from "./input_matrix.ts";
export {
  createNetwork,
  type NetworkOptions,
  TOPOLOGY_NAMES,
  type TopologyName,
} from "./network.ts";
export {
  columnSimilarity,
  findNeighborhoods,
  type NeighborhoodOptions,
  type SimilarityOptions,
} from "./neighborhoods.ts";
