/** The public series that come with Cistern. data/README.md gives their sources. */
import type { Series } from "../series/mod.ts";
import { checkChoice } from "../support/mod.ts";
import { DATASET_NAMES, type DatasetName } from "./dataset_names.ts";
import { readTable } from "./read.ts";

// Imports, unlike reads, need no permission and work from a URL or a package too.
const FILES: Record<DatasetName, () => Promise<{ default: string }>> = {
  laser: () => import("../../data/laser.csv", { with: { type: "text" } }),
  sunspots: () => import("../../data/sunspots.csv", { with: { type: "text" } }),
  co2: () => import("../../data/co2.csv", { with: { type: "text" } }),
  elnino: () => import("../../data/elnino.csv", { with: { type: "text" } }),
};

/** The CSV file of a bundled series. */
export async function datasetBytes(name: DatasetName): Promise<Uint8Array> {
  const file = await FILES[checkChoice("The data set", name, DATASET_NAMES)]();
  return new TextEncoder().encode(file.default);
}

/**
 * A measured series of one column: the Santa Fe `laser` (10,093 rows), yearly `sunspots` (309),
 * weekly `co2` at Mauna Loa (856), or the monthly sea temperature of the `elnino` region (732).
 * All but the laser have a `time`.
 */
export async function loadDataset(name: DatasetName): Promise<Series> {
  return (await readTable(await datasetBytes(name))).series;
}
