/** A container of any format version up to the current one, as a model's parts. */
import type { z } from "../deps/zod.ts";
import { type Knowledge, type ModelParts, resolveOptions } from "../models/mod.ts";
import type { Calendar } from "../series/mod.ts";
import { show } from "../support/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import { checked, corrupt, SnapshotFault } from "./faults.ts";
import { restoreModel, restoreTraining } from "./restore.ts";
import {
  FORMAT_VERSION,
  kindSchema,
  optionsSchema,
  referenceSchema,
  structureSchema,
  trainingSchema,
} from "./schema.ts";
import { TensorStore } from "./tensor_store.ts";

/** `knowledge` is the user's function, which a hybrid model was saved without. */
export function decode({ metadata, tensors }: Container, knowledge?: Knowledge): ModelParts {
  checkVersion(metadata);
  const store = new TensorStore(tensors);
  const structure = readRecord(metadata, "structure", structureSchema.nullable());
  const training = readRecord(metadata, "training", trainingSchema.nullable());
  if (metadata.model_version === undefined) throw corrupt("it has no model_version");
  const kind = checked("kind", kindSchema, metadata.kind);
  const options = restoreOptions(readRecord(metadata, "options", optionsSchema), store, knowledge);
  const model = structure && restoreModel(structure, resolveOptions(kind, options), store);
  if (model && metadata.calendar) {
    model.state.calendar = parseJson("calendar", metadata.calendar) as Calendar;
  }
  const [unused] = store.tensors.keys();
  if (unused !== undefined) throw corrupt(`tensor ${show(unused)} is no part of the model`);
  return {
    kind,
    version: metadata.model_version,
    options: options as ModelParts["options"],
    structure: model && model.structure,
    state: model && model.state,
    training: training && restoreTraining(training),
  };
}

export function checkVersion(metadata: Container["metadata"]): void {
  const { format_version: version, library_version: writer } = metadata;
  if (!/^[1-9]\d*$/.test(version)) throw corrupt(`its format version is ${show(version)}`);
  if (Number(version) > FORMAT_VERSION) {
    throw new SnapshotFault(
      `is newer than this release: Cistern ${show(writer)} wrote it in format ${version}, and ` +
        `Cistern ${VERSION} reads formats up to ${FORMAT_VERSION}. Upgrade Cistern to load it.`,
    );
  }
}

/** The JSON under `key`, checked. */
export function readRecord<T>(
  metadata: Container["metadata"],
  key: string,
  schema: z.ZodType<T>,
): T {
  return checked(key, schema, parseJson(key, metadata[key]));
}

function parseJson(key: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw corrupt(`its ${key} record is missing or is not JSON`);
  }
}

/** Far more nesting than any option has, and far less than would overflow the stack. */
const MAX_DEPTH = 32;

function restoreOptions(
  value: unknown,
  store: TensorStore,
  knowledge?: Knowledge,
  depth = 0,
): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) throw corrupt(`its options nest more than ${MAX_DEPTH} deep`);
  const restored = (item: unknown): unknown => restoreOptions(item, store, knowledge, depth + 1);
  if (Array.isArray(value)) return value.map(restored);
  const { data: reference } = referenceSchema.safeParse(value);
  if (!reference) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, restored(item)]));
  }
  if ("$function" in reference) {
    if (knowledge) return knowledge;
    throw new SnapshotFault(
      "holds a hybrid model, which is saved without its knowledge function. Give it again, as in " +
        "load(path, { knowledge }).",
    );
  }
  return "$csr" in reference
    ? store.takeMatrix(reference.$csr, reference.columns)
    : store.take(reference.$vector, "F64");
}
