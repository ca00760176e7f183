/** A container of any format version up to the current one, as a model's parts. */
import type { z } from "../deps/zod.ts";
import type { ModelParts, ModelState, ModelStructure } from "../models/mod.ts";
import { show } from "../support/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import { corrupt, SnapshotFault } from "./faults.ts";
import {
  FORMAT_VERSION,
  kindSchema,
  optionsSchema,
  referenceSchema,
  type StructureRecord,
  structureSchema,
  trainingSchema,
} from "./schema.ts";
import { TensorStore } from "./tensor_store.ts";

/** Entry i turns a container of version i + 1 into one of version i + 2. */
const MIGRATIONS: ((older: Container) => Container)[] = [];

export function decode(container: Container): ModelParts {
  const { metadata, tensors } = migrate(container);
  const store = new TensorStore(tensors);
  const record = <T>(key: string, schema: z.ZodType<T>): T =>
    checked(key, schema, parseJson(key, metadata[key]));
  const structure = record("structure", structureSchema.nullable());
  const training = record(
    "training",
    trainingSchema.transform(({ sync_steps, ...same }) => ({ ...same, syncSteps: sync_steps }))
      .nullable(),
  );
  if (metadata.model_version === undefined) throw corrupt("it has no model_version");
  const parts: ModelParts = {
    kind: checked("kind", kindSchema, metadata.kind),
    version: metadata.model_version,
    options: restoreOptions(record("options", optionsSchema), store) as ModelParts["options"],
    structure: structure && restoreStructure(structure, store),
    state: structure && restoreState(structure, store),
    training,
  };
  const [unused] = store.tensors.keys();
  if (unused !== undefined) throw corrupt(`tensor ${show(unused)} is no part of the model`);
  return parts;
}

function migrate(container: Container): Container {
  const { format_version: version, library_version: writer } = container.metadata;
  if (!/^[1-9]\d*$/.test(version)) throw corrupt(`its format version is ${show(version)}`);
  if (Number(version) > FORMAT_VERSION) {
    throw new SnapshotFault(
      `is newer than this release: Cistern ${show(writer)} wrote it in format ${version}, and ` +
        `Cistern ${VERSION} reads formats up to ${FORMAT_VERSION}. Upgrade Cistern to load it.`,
    );
  }
  return MIGRATIONS.slice(Number(version) - 1).reduce((older, step) => step(older), container);
}

function parseJson(key: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw corrupt(`its ${key} record is missing or is not JSON`);
  }
}

function checked<T>(key: string, schema: z.ZodType<T>, value: unknown): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const [{ path, message }] = error.issues;
  throw corrupt(`${[key, ...path].join(".")} is wrong (${message})`);
}

/** Far more nesting than any option has, and far less than would overflow the stack. */
const MAX_DEPTH = 32;

function restoreOptions(value: unknown, store: TensorStore, depth = 0): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) throw corrupt(`its options nest more than ${MAX_DEPTH} deep`);
  const restored = (item: unknown): unknown => restoreOptions(item, store, depth + 1);
  if (Array.isArray(value)) return value.map(restored);
  const { data: reference } = referenceSchema.safeParse(value);
  if (!reference) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, restored(item)]));
  }
  return "$csr" in reference
    ? store.takeMatrix(reference.$csr, reference.columns)
    : store.take(reference.$vector, "F64");
}

function restoreStructure(structure: StructureRecord, store: TensorStore): ModelStructure {
  const vector = (name: string): Float64Array => store.take(name, "F64");
  const reservoirs = structure.reservoirs.map(({ inputs, outputs, leak_rate, features }, index) => {
    const name = `reservoirs.${index}`;
    const bias = vector(`${name}.bias`);
    return {
      inputs,
      outputs,
      network: store.takeMatrix(`${name}.network`, bias.length),
      input: store.takeMatrix(`${name}.input`, inputs.length),
      bias,
      squared: store.take(`${name}.squared`, "U8"),
      leakRate: leak_rate,
      features,
      readout: store.takeIfPresent(`${name}.readout`),
    };
  });
  return {
    inputColumns: structure.input_columns,
    outputColumns: structure.output_columns,
    inputScaling: { mean: vector("input_mean"), scale: vector("input_scale") },
    outputScaling: { mean: vector("output_mean"), scale: vector("output_scale") },
    feedback: structure.feedback,
    limit: structure.limit,
    dt: structure.dt,
    timeConstant: structure.time_constant,
    reservoirs,
  };
}

function restoreState(
  { reservoirs, last_time: time }: StructureRecord,
  store: TensorStore,
): ModelState {
  return {
    reservoirs: reservoirs.map((_, index) => store.take(`reservoirs.${index}.state`, "F64")),
    input: store.take("last_input", "F64"),
    clock: time === null ? null : { time, slope: store.takeIfPresent("last_slope") },
  };
}
