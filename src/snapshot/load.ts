import { SharedModel } from "../forecasting/mod.ts";
import { fromParts, type Knowledge, type Model, SequenceClassifier } from "../models/mod.ts";
import { CisternError, messageOf, show } from "../support/mod.ts";
import { checkOptions, userFunction } from "../support/options.ts";
import { CLASSIFIER_KIND, decodeClassifier } from "./classifier.ts";
import { decompress } from "./compression.ts";
import { readContainer } from "./container.ts";
import { checkVersion, decode } from "./decode.ts";
import { isDeviceState, readDeviceState } from "./device_state.ts";
import { checkSize, SnapshotFault } from "./faults.ts";
import { filePath } from "./save.ts";
import { decodeSharedModel, SHARED_KIND } from "./shared_model.ts";

/** Options of `load` and `fromBytes`. */
export interface LoadOptions {
  /** For a hybrid model: the function that it was trained with, which no snapshot holds. */
  knowledge?: Knowledge;
}

/**
 * Reads a snapshot that `model.save` wrote, and returns a model of the same class, which continues
 * from the saved state bit for bit. Compression is recognised by content, whatever the file's name.
 * Loading runs no code from the file, and draws no weights. It also reads the state file of an
 * exported program that has run with `--learn`, as the model that the device has become.
 *
 * Throws a `CisternError` that says whether the file is truncated, corrupt, not a snapshot, or from
 * a newer release. A number in place of the options is ignored, so that `paths.map(load)` works.
 */
export async function load(path: string | URL, options: LoadOptions | number = {}): Promise<Model> {
  const file = filePath("load", path);
  return await naming(file, async () => restore(await readFile(file), options));
}

/** Like `load`, from the bytes of a snapshot such as `model.toBytes()` gives. */
export async function fromBytes(
  bytes: Uint8Array | ArrayBuffer,
  options: LoadOptions | number = {},
): Promise<Model> {
  if (!(bytes instanceof Uint8Array || bytes instanceof ArrayBuffer)) {
    throw new CisternError(`fromBytes takes a Uint8Array or an ArrayBuffer, got ${show(bytes)}`);
  }
  const content = bytes instanceof Uint8Array ? bytes : new Uint8Array(bytes);
  return await naming("The data", () => restore(content, options));
}

/**
 * Reads the snapshot of a `SequenceClassifier` from a path or bytes, and gives it that type. Any
 * other is refused.
 */
export async function loadClassifier(
  source: string | URL | Uint8Array,
): Promise<SequenceClassifier> {
  const found: Model | SequenceClassifier =
    await (source instanceof Uint8Array ? fromBytes(source) : load(source));
  if (found instanceof SequenceClassifier) return found;
  throw new CisternError(`This snapshot holds no classifier, but a ${found.kind}. Use load().`);
}

/**
 * Reads the model that `forecastMany` learnt from a path or bytes, and gives it that type. Any
 * other is refused.
 */
export async function loadSharedModel(source: string | URL | Uint8Array): Promise<SharedModel> {
  const found = await (source instanceof Uint8Array ? fromBytes(source) : load(source));
  if (found instanceof SharedModel) return found;
  throw new CisternError(`This snapshot holds no shared model, but a ${found.kind}. Use load().`);
}

async function naming(subject: string, read: () => Promise<Model>): Promise<Model> {
  try {
    return await read();
  } catch (error) {
    throw error instanceof SnapshotFault ? new CisternError(`${subject} ${error.message}`) : error;
  }
}

async function readFile(path: string): Promise<Uint8Array> {
  try {
    checkSize((await Deno.stat(path)).size);
    return await Deno.readFile(path);
  } catch (error) {
    if (error instanceof SnapshotFault || error instanceof Deno.errors.NotCapable) throw error;
    const cause = error instanceof Deno.errors.NotFound ? "no such file" : messageOf(error);
    throw new CisternError(`Cannot read ${path}: ${cause}`, { cause: error });
  }
}

async function restore(bytes: Uint8Array, options: LoadOptions | number): Promise<Model> {
  if (typeof options === "object") checkOptions("load", options, { knowledge: userFunction });
  const { knowledge } = options as LoadOptions;
  const device = isDeviceState(bytes) ? readDeviceState(bytes) : null;
  const container = readContainer(await decompress(device?.snapshot ?? bytes));
  checkVersion(container.metadata);
  try {
    // The declared type is that of every other snapshot; a classifier has a loader of its own.
    if (container.metadata.kind === CLASSIFIER_KIND) return decodeClassifier(container) as never;
    if (container.metadata.kind === SHARED_KIND) return decodeSharedModel(container);
    const parts = decode(container, knowledge);
    return fromParts(device?.update(parts) ?? parts);
  } catch (error) {
    if (error instanceof SnapshotFault || !(error instanceof CisternError)) throw error;
    throw new SnapshotFault(`is corrupt: it does not describe a valid model. ${error.message}`);
  }
}
