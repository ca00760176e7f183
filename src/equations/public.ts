export { type NodeType, nodeTypes, type Parameter } from "./node_types.ts";
