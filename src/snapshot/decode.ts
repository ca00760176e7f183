/** A container of any format version up to the current one, as a model's parts. */
import type { z } from "../deps/zod.ts";
import { METHODS } from "../forecasting/mod.ts";
import {
  boundsOf,
  type Calibration,
  type HeldForecaster,
  type Knowledge,
  type Layer,
  layerEquations,
  layerSettings,
  type Learning,
  type ModelParts,
  type ModelState,
  type ModelStructure,
  type OwnSettings,
  type Reservoir,
  reservoirSettings,
  resolveOptions,
  rowFeatures,
  type Settings,
  type TrainingReport,
  transformSteps,
} from "../models/mod.ts";
import type { Calendar } from "../series/mod.ts";
import { show } from "../support/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import { checked, corrupt, SnapshotFault } from "./faults.ts";
import {
  CALIBRATION_TENSORS,
  kindSchema,
  optionsSchema,
  RECENT_TENSORS,
  referenceSchema,
  type StructureRecord,
  structureSchema,
  type TrainingRecord,
  trainingSchema,
} from "./schema.ts";
import { TensorStore } from "./tensor_store.ts";
import { FORMAT_VERSION } from "./versions.ts";

/** `knowledge` is the user's function, which a hybrid model was saved without. */
export function decode({ metadata, tensors }: Container, knowledge?: Knowledge): ModelParts {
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

/** The built-in forecaster whose parts these are, once they have been checked. */
export function restoreMethod(parts: { method: string }): HeldForecaster {
  if (!Object.hasOwn(METHODS, parts.method)) {
    throw corrupt(`it names the unknown method ${show(parts.method)}`);
  }
  const method = METHODS[parts.method];
  return method.forecaster(checked(parts.method, method.schema(), parts));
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
  if ("$method" in reference) {
    return restoreMethod({ ...restored(reference.parts) as object, method: reference.$method });
  }
  if ("$bytes" in reference) return store.take(reference.$bytes, "U8");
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

/** The fields that are neither null nor undefined. */
function present<Fields extends object>(
  fields: Fields,
): { [Name in keyof Fields]?: NonNullable<Fields[Name]> } {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null)) as never;
}

function restoreTraining({ sync_steps, ...same }: TrainingRecord): TrainingReport {
  return { ...same, syncSteps: sync_steps };
}

/** The equations of a layer with the settings `own`, if those give it any. */
function restoreEquations(own: OwnSettings | undefined, store: TensorStore): Layer["equations"] {
  const wanted = own && layerEquations(own);
  if (!wanted) return undefined;
  const { tree, ...text } = wanted;
  const values = tree.parameters.map((name) => [name, store.take(`parameters.${name}`, "F64")]);
  const [noiseKey] = store.take("noise_key", "U32");
  return { ...text, parameters: Object.fromEntries(values), noiseKey };
}

export function restoreLayer(
  store: TensorStore,
  inputs: number,
  leakRate: number,
  own?: OwnSettings,
): Layer {
  const bias = store.take("bias", "F64");
  return {
    network: store.takeMatrix("network", bias.length),
    input: store.takeMatrix("input", inputs),
    bias,
    squared: store.take("squared", "U8"),
    leakRate,
    ...present({
      leakRates: store.takeIfPresent("leak_rates"),
      orthogonal: store.takeIfPresent("orthogonal"),
      equations: restoreEquations(own, store.within("equations")),
    }),
  };
}

function restoreReservoir(
  { inputs, outputs, leak_rate, features, upper_leak_rates }: StructureRecord["reservoirs"][0],
  settings: Settings,
  index: number,
  store: TensorStore,
): Reservoir {
  const layers = layerSettings(reservoirSettings(settings, index));
  const first = restoreLayer(store, inputs.length, leak_rate, layers[0]);
  let below = first;
  const upperLayers = upper_leak_rates?.map((rate, at) =>
    below = restoreLayer(store.within(`layers.${at + 1}`), below.bias.length, rate, layers[at + 1])
  );
  return {
    ...first,
    inputs,
    outputs,
    features: [...features, ...rowFeatures(settings)],
    readout: store.takeIfPresent("readout"),
    ...upperLayers && { upperLayers },
    ...settings.feedback && { feedbackInputs: outputs.length },
  };
}

function takeAll<Name extends string>(
  names: readonly Name[],
  store: TensorStore,
): Record<Name, Float64Array> {
  return Object.fromEntries(names.map((name) => [name, store.take(name, "F64")])) as never;
}

function restoreCalibration(
  { levels, adaptation }: StructureRecord,
  store: TensorStore,
): Calibration | undefined {
  const calibration = levels && { ...takeAll(CALIBRATION_TENSORS, store), levels };
  if (!calibration || !adaptation) return calibration;
  const { warm_up: warmUp, period } = adaptation;
  const season = period === undefined
    ? undefined
    : { period, factors: store.take("season", "F64") };
  return {
    ...calibration,
    adaptation: {
      ...takeAll(["usual", "weights"], store),
      maxGrowth: store.take("max_growth", "F64"),
      warmUp,
      ...present({ season }),
    },
  };
}

function restoreRowStages(
  record: StructureRecord,
  settings: Settings,
  store: TensorStore,
): Partial<ModelStructure> {
  const { origin, transformed_columns: columns } = record;
  const { horizon, increments, bounds, seasons, transform } = settings;
  if (!origin !== !(seasons || transform) || !columns !== !transform) {
    throw corrupt("its structure does not have the seasons and the transform of its options");
  }
  const vector = (name: string): Float64Array => store.take(name, "F64");
  const steps = transformSteps(settings);
  return present({
    horizon,
    increments: increments || undefined,
    median: settings.combine === "median" || undefined,
    bounds: bounds && boundsOf(bounds, record.output_columns),
    origin: origin && { ...origin, values: vector("first_input") },
    calibration: restoreCalibration(record, store.within("errors")),
    transform: columns && {
      steps,
      parameters: steps.map((_, step) => columns.map((_, at) => vector(`transform.${step}.${at}`))),
      columns,
      exogenous: [...record.input_columns.keys()].filter((column) => !columns.includes(column)),
    },
  });
}

function restoreLearning(
  { floors, recent: length, skip }: NonNullable<StructureRecord["learning"]>,
  store: TensorStore,
): Learning {
  return {
    factors: floors.map((floor, at) => ({ triangle: store.take(`factors.${at}`, "F64"), floor })),
    recent: Array.from({ length }, (_, at) => store.take(`recent.${at}`, "F64")),
    skip,
  };
}

/** Nothing here is trusted until `fromParts` has checked it. */
function restoreModel(
  record: StructureRecord,
  settings: Settings,
  store: TensorStore,
): { structure: ModelStructure; state: ModelState } {
  const vector = (name: string): Float64Array => store.take(name, "F64");
  const { last_time: time, position, block_taken: taken, ahead, past } = record;
  const skip = record.adaptation?.skip;
  if (record.members?.length !== settings.models?.length) {
    throw corrupt("its structure does not have the models of its options");
  }
  const members = record.members?.map(({ inputs, outputs, structure, training }, at) => {
    const { options, weight = 1 } = settings.models![at];
    const own = checked("structure", structureSchema, structure);
    const { state, ...model } = restoreModel(own, options, store.within(`members.${at}`));
    const weights = Float64Array.from([weight].flat());
    return {
      state,
      member: { inputs, outputs, weights, ...model, training: restoreTraining(training) },
    };
  });
  return {
    structure: {
      inputColumns: record.input_columns,
      outputColumns: record.output_columns,
      inputScaling: { mean: vector("input_mean"), scale: vector("input_scale") },
      outputScaling: { mean: vector("output_mean"), scale: vector("output_scale") },
      feedback: record.feedback,
      limit: record.limit,
      dt: record.dt,
      timeConstant: record.time_constant,
      reservoirs: record.reservoirs.map((own, at) =>
        restoreReservoir(own, settings, at, store.within(`reservoirs.${at}`))
      ),
      ...restoreRowStages(record, settings, store),
      ...settings.forecaster && { keepsRows: true },
      ...record.learning &&
        { learning: restoreLearning(record.learning, store.within("learning")) },
      ...members && { members: members.map(({ member }) => member) },
    },
    state: {
      reservoirs: record.reservoirs.map((_, at) => vector(`reservoirs.${at}.state`)),
      input: vector("last_input"),
      clock: time === null ? null : { time, slope: store.takeIfPresent("last_slope") },
      ...position !== undefined && { position },
      ...present({
        output: store.takeIfPresent("last_output"),
        history: store.takeIfPresent("history"),
        transform: store.takeIfPresent("transform.state"),
        block: taken === undefined ? undefined : { rows: vector("block"), taken },
        members: members?.map(({ state }) => state),
        ahead,
        errors: skip === undefined
          ? undefined
          : { ...takeAll(RECENT_TENSORS, store.within("errors.recent")), skip },
        past: past && {
          rows: vector("past.rows"),
          firstRow: past.first_row,
          ...past.time && { time: { ...past.time, values: vector("past.times") } },
        },
      }),
    },
  };
}
