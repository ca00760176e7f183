import { AUTOREGRESSION } from "./methods/autoregression.ts";
import type { Method } from "./methods/method.ts";
import { NAIVE } from "./methods/naive.ts";
import { NEAREST_NEIGHBOR } from "./methods/nearest_neighbor.ts";
import { SHARED } from "./methods/shared/model.ts";
import { SMOOTHING, THETA } from "./methods/smoothing.ts";
import { STATE_SPACE } from "./methods/state_space/model.ts";

/** The built-in methods, by the name that a snapshot has for each. */
export const METHODS: Readonly<Record<string, Method<{ method: string }>>> = {
  naive: NAIVE,
  autoregression: AUTOREGRESSION,
  nearestNeighbor: NEAREST_NEIGHBOR,
  smoothing: SMOOTHING,
  theta: THETA,
  shared: SHARED,
  stateSpace: STATE_SPACE,
};
