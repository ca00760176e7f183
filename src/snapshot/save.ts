/** What `model.save` and `model.toBytes` do. */
import type { SharedModel } from "../forecasting/mod.ts";
import { assertPortable, type ClassifierParts, type ModelParts } from "../models/mod.ts";
import { checkChoice, checkKeys, CisternError, show, writeAtomically } from "../support/mod.ts";
import { CLASSIFIER_KIND, encodeClassifier } from "./classifier.ts";
import { compress, type Compression, compressionOf, COMPRESSIONS } from "./compression.ts";
import { type Container, writeContainer } from "./container.ts";
import { encode } from "./encode.ts";
import { SnapshotFault } from "./faults.ts";
import { filePath } from "./file_path.ts";
import { encodeSharedModel, SHARED_KIND } from "./shared_model.ts";

/** Options of `model.save` and `model.toBytes`. */
export interface SaveOptions {
  /**
   * The wrapper around the safetensors file. By default `save` goes by the extension (`.gz`,
   * `.zip`, `.xz`, `.bz2`), and `toBytes` does not compress.
   */
  compression?: Compression;
  /**
   * Whether to include what `learn` needs to go on exactly, which takes 4·features² bytes. By
   * default a model that has learnt online includes it, and one that was only trained does not.
   */
  learning?: boolean;
}

function chosenCompression(owner: string, options: SaveOptions): Compression | undefined {
  checkKeys(owner, options, ["compression", "learning"]);
  const { compression, learning = false } = options;
  if (typeof learning !== "boolean") {
    throw new CisternError(`learning must be true or false, got ${show(learning)}`);
  }
  if (compression !== undefined) return checkChoice("compression", compression, COMPRESSIONS);
}

type Saved = ModelParts | ClassifierParts | SharedModel;

function containerOf(parts: Saved): Container {
  if (parts.kind === CLASSIFIER_KIND) return encodeClassifier(parts);
  if (parts.kind === SHARED_KIND) return encodeSharedModel(parts);
  assertPortable(parts, "save");
  return encode(parts);
}

export async function partsToBytes(
  parts: Saved,
  options: SaveOptions = {},
): Promise<Uint8Array> {
  const compression = chosenCompression("toBytes", options) ?? "none";
  try {
    return await compress(writeContainer(containerOf(parts)), compression);
  } catch (error) {
    throw error instanceof SnapshotFault ? new CisternError(`The model ${error.message}`) : error;
  }
}

export async function saveParts(
  parts: Saved,
  path: string | URL,
  options: SaveOptions = {},
): Promise<void> {
  const file = filePath("save", path);
  const compression = chosenCompression("save", options) ?? compressionOf(file);
  await writeAtomically(file, await partsToBytes(parts, { compression }));
}
