/** What `model.save` and `model.toBytes` do. */
import { assertPortable, type ModelParts } from "../models/mod.ts";
import { checkChoice, checkKeys, CisternError, writeAtomically } from "../support/mod.ts";
import { compress, type Compression, compressionOf, COMPRESSIONS } from "./compression.ts";
import { writeContainer } from "./container.ts";
import { encode } from "./encode.ts";
import { SnapshotFault } from "./faults.ts";
import { filePath } from "./file_path.ts";

/** Options of `model.save` and `model.toBytes`. */
export interface SaveOptions {
  /**
   * The wrapper around the safetensors file. By default `save` goes by the extension (`.gz`,
   * `.zip`, `.xz`, `.bz2`), and `toBytes` does not compress.
   */
  compression?: Compression;
}

function chosenCompression(owner: string, options: SaveOptions): Compression | undefined {
  checkKeys(owner, options, ["compression"]);
  const { compression } = options;
  if (compression !== undefined) return checkChoice("compression", compression, COMPRESSIONS);
}

export async function partsToBytes(
  parts: ModelParts,
  options: SaveOptions = {},
): Promise<Uint8Array> {
  const compression = chosenCompression("toBytes", options) ?? "none";
  assertPortable(parts, "save");
  try {
    return await compress(writeContainer(encode(parts)), compression);
  } catch (error) {
    throw error instanceof SnapshotFault ? new CisternError(`The model ${error.message}`) : error;
  }
}

export async function saveParts(
  parts: ModelParts,
  path: string | URL,
  options: SaveOptions = {},
): Promise<void> {
  const file = filePath("save", path);
  const compression = chosenCompression("save", options) ?? compressionOf(file);
  await writeAtomically(file, await partsToBytes(parts, { compression }));
}
