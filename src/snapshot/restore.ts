/** A model's structure and state, from their record and tensors and from what its options imply. */
import {
  boundsOf,
  type Layer,
  layerSettings,
  type Learning,
  type ModelState,
  type ModelStructure,
  type OwnSettings,
  type Reservoir,
  reservoirSettings,
  rowFeatures,
  type Settings,
  type TrainingReport,
  transformSteps,
} from "../models/mod.ts";
import { restoreEquations } from "./equations.ts";
import { checked, corrupt } from "./faults.ts";
import {
  CALIBRATION_TENSORS,
  type StructureRecord,
  structureSchema,
  type TrainingRecord,
} from "./schema.ts";
import type { TensorStore } from "./tensor_store.ts";

/** The fields that are neither null nor undefined. */
function present<Fields extends object>(
  fields: Fields,
): { [Name in keyof Fields]?: NonNullable<Fields[Name]> } {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null)) as never;
}

export function restoreTraining({ sync_steps, ...same }: TrainingRecord): TrainingReport {
  return { ...same, syncSteps: sync_steps };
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
  };
}

function restoreRowStages(
  record: StructureRecord,
  settings: Settings,
  store: TensorStore,
): Partial<ModelStructure> {
  const { origin, transformed_columns: columns, levels } = record;
  const { horizon, increments, bounds, seasons, transform } = settings;
  if (!origin !== !(seasons || transform) || !columns !== !transform) {
    throw corrupt("its structure does not have the seasons and the transform of its options");
  }
  const vector = (name: string): Float64Array => store.take(name, "F64");
  const steps = transformSteps(settings);
  const errors = levels && CALIBRATION_TENSORS.map((name) => [name, vector(`errors.${name}`)]);
  return present({
    horizon,
    increments: increments || undefined,
    median: settings.combine === "median" || undefined,
    bounds: bounds && boundsOf(bounds, record.output_columns),
    origin: origin && { ...origin, values: vector("first_input") },
    calibration: errors && { ...Object.fromEntries(errors), levels },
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
export function restoreModel(
  record: StructureRecord,
  settings: Settings,
  store: TensorStore,
): { structure: ModelStructure; state: ModelState } {
  const vector = (name: string): Float64Array => store.take(name, "F64");
  const { last_time: time, position, block_taken: taken, ahead } = record;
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
        history: store.takeIfPresent("history"),
        transform: store.takeIfPresent("transform.state"),
        block: taken === undefined ? undefined : { rows: vector("block"), taken },
        members: members?.map(({ state }) => state),
        ahead,
      }),
    },
  };
}
