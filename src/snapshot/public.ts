import { setSnapshotWriter } from "../models/mod.ts";
import { fromBytes } from "./load.ts";
import { partsToBytes, saveParts } from "./save.ts";

// `model.save` is in a folder above this one, and so cannot import it.
setSnapshotWriter({ partsToBytes, saveParts, moduleUrl: import.meta.url, fromBytes });

export { fromBytes, load, loadClassifier, type LoadOptions, loadSharedModel } from "./load.ts";
export type { Compression, SaveOptions } from "../models/mod.ts";
