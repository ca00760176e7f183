/** What `model.save` and `model.toBytes` do. */
import { fileURLToPath } from "node:url";
import type { StoredShared } from "../forecasting/mod.ts";
import {
  assertPortable,
  type ClassifierParts,
  type Compression,
  heldForecasters,
  type ModelParts,
  type SaveOptions,
} from "../models/mod.ts";
import { CisternError, show, writeAtomically } from "../support/mod.ts";
import { checkOptions, flag, oneOf } from "../support/options.ts";
import { CLASSIFIER_KIND, encodeClassifier } from "./classifier.ts";
import { compress, compressionOf, COMPRESSIONS } from "./compression.ts";
import { type Container, writeContainer } from "./container.ts";
import { encode } from "./encode.ts";
import { SnapshotFault } from "./faults.ts";
import { encodeSharedModel } from "./shared_model.ts";

function chosenCompression(owner: string, options: SaveOptions): Compression | undefined {
  const rules = { compression: oneOf(COMPRESSIONS), learning: flag };
  return checkOptions(owner, options, rules).compression;
}

type Saved = ModelParts | ClassifierParts;

function containerOf(parts: Saved): Container {
  if (parts.kind === CLASSIFIER_KIND) return encodeClassifier(parts);
  assertPortable(parts, "save");
  const [own] = parts.kind === "ForecasterModel" ? heldForecasters(parts.options) : [];
  const shared = own?.parts?.method === "shared" && own.parts as StoredShared;
  const isPlain = shared && !(shared.added || shared.bounds || shared.point || shared.adaptive);
  return isPlain && !parts.structure ? encodeSharedModel(shared) : encode(parts);
}

export async function partsToBytes(parts: Saved, options: SaveOptions = {}): Promise<Uint8Array> {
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

/** The path that `owner` was given, as text or as a file URL. */
export function filePath(owner: string, path: unknown): string {
  if (path instanceof URL && path.protocol === "file:") return fileURLToPath(path);
  if (typeof path === "string" && path !== "") return path;
  throw new CisternError(`${owner} takes the path of a file, got ${show(path)}`);
}
