/** The name of a bundled series. */
export type DatasetName = "laser" | "sunspots" | "co2" | "elnino";

/** The names that `loadDataset` takes. */
export const DATASET_NAMES: readonly DatasetName[] = ["laser", "sunspots", "co2", "elnino"];
