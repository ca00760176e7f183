/** A model's parts as a container of the lowest format version that holds them. */
import { CsrMatrix } from "../linalg/mod.ts";
import {
  type Adaptation,
  isHeldForecaster,
  type Layer,
  type Learning,
  type ModelParts,
  type ModelState,
  type ModelStructure,
  type Reservoir,
  type TrainingReport,
} from "../models/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import {
  CALIBRATION_TENSORS,
  RECENT_TENSORS,
  type StructureRecord,
  type TrainingRecord,
} from "./schema.ts";
import { TensorStore } from "./tensor_store.ts";
import { formatVersion } from "./versions.ts";

/** `parts` must hold no function but a user's knowledge, which is left out. */
export function encode(parts: ModelParts): Container {
  const { kind, version, options, structure, state, training } = parts;
  const store = new TensorStore();
  const metadata = {
    format_version: String(formatVersion(parts)),
    library_version: VERSION,
    model_version: version,
    kind,
    options: exactJson(storeOptions(options, "options", store)),
    structure: exactJson(structure && storeStructure(structure, state!, store)),
    training: exactJson(training && trainingRecord(training)),
    // Readers pass over keys that they do not know, so a calendar by itself needs no later version.
    ...state?.calendar && { calendar: exactJson(state.calendar) },
  };
  return { metadata, tensors: store.tensors };
}

/** JSON that keeps −0 and the infinities, which `JSON.stringify` alone loses. */
function exactJson(record: unknown): string {
  const { rawJSON } = JSON as unknown as { rawJSON(text: string): unknown };
  return JSON.stringify(record, (_, value) => {
    if (Object.is(value, -0)) return rawJSON("-0.0");
    if (value === Infinity) return rawJSON("1e999");
    return value === -Infinity ? rawJSON("-1e999") : value;
  });
}

function storeOptions(value: unknown, name: string, store: TensorStore): unknown {
  if (value instanceof CsrMatrix) {
    store.putMatrix(name, value);
    return { $csr: name, columns: value.columns };
  }
  if (value instanceof Float64Array) {
    store.put(name, value);
    return { $vector: name };
  }
  if (value instanceof Uint8Array) {
    store.put(name, value);
    return { $bytes: name };
  }
  if (isHeldForecaster(value)) {
    const { method, ...parts } = value.parts!;
    return { $method: method, parts: storeOptions(parts, name, store) };
  }
  if (typeof value === "function") return { $function: "knowledge" };
  if (typeof value !== "object" || value === null) return value;
  const stored = (item: unknown, key: string | number): unknown =>
    storeOptions(item, `${name}.${key}`, store);
  if (Array.isArray(value)) return value.map(stored);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, stored(item, key)]));
}

export function storeLayer(layer: Layer, store: TensorStore): void {
  store.putMatrix("network", layer.network);
  store.putMatrix("input", layer.input);
  store.put("bias", layer.bias);
  store.put("squared", layer.squared);
  store.putIfPresent("leak_rates", layer.leakRates);
  store.putIfPresent("orthogonal", layer.orthogonal);
  if (!layer.equations) return;
  // Their text is among the options, and is checked with those.
  for (const [name, values] of Object.entries(layer.equations.parameters)) {
    store.put(`equations.parameters.${name}`, values);
  }
  store.put("equations.noise_key", Uint32Array.of(layer.equations.noiseKey));
}

function storeReservoir(
  reservoir: Reservoir,
  state: Float64Array,
  horizon: number,
  store: TensorStore,
): StructureRecord["reservoirs"][0] {
  const { inputs, outputs, readout, upperLayers } = reservoir;
  storeLayer(reservoir, store);
  upperLayers?.forEach((layer, at) => storeLayer(layer, store.within(`layers.${at + 1}`)));
  store.put("state", state);
  const rows = horizon * outputs.length;
  if (readout) store.put("readout", readout, [rows, readout.length / rows || 0]);
  return {
    inputs,
    outputs,
    leak_rate: reservoir.leakRate,
    // The other features follow from the options.
    features: reservoir.features.filter((feature) => typeof feature === "string"),
    upper_leak_rates: upperLayers?.map(({ leakRate }) => leakRate),
  };
}

function storeLearning(
  { factors, recent, skip }: Learning,
  store: TensorStore,
): StructureRecord["learning"] {
  factors.forEach(({ triangle }, at) => store.put(`factors.${at}`, triangle));
  recent.forEach((row, at) => store.put(`recent.${at}`, row));
  return { floors: factors.map(({ floor }) => floor), recent: recent.length, skip };
}

function storeAdaptation(
  { usual, weights, maxGrowth, warmUp, season }: Adaptation,
  { errors }: ModelState,
  store: TensorStore,
): StructureRecord["adaptation"] {
  store.put("usual", usual);
  store.put("weights", weights);
  store.put("max_growth", maxGrowth);
  store.putIfPresent("season", season?.factors);
  for (const name of RECENT_TENSORS) store.putIfPresent(`recent.${name}`, errors?.[name]);
  return { warm_up: warmUp, period: season?.period, skip: errors?.skip };
}

function storeStructure(
  structure: ModelStructure,
  state: ModelState,
  store: TensorStore,
): StructureRecord {
  const { origin, transform, calibration, horizon = 1 } = structure;
  store.put("input_mean", structure.inputScaling.mean);
  store.put("input_scale", structure.inputScaling.scale);
  store.put("output_mean", structure.outputScaling.mean);
  store.put("output_scale", structure.outputScaling.scale);
  store.put("last_input", state.input);
  store.putIfPresent("last_output", state.output);
  store.putIfPresent("last_slope", state.clock?.slope);
  store.putIfPresent("history", state.history);
  store.putIfPresent("block", state.block?.rows);
  store.putIfPresent("first_input", origin?.values);
  store.putIfPresent("transform.state", state.transform);
  const { past } = state;
  store.putIfPresent("past.rows", past?.rows);
  store.putIfPresent("past.times", past?.time?.values);
  transform?.parameters.forEach((columns, step) =>
    columns.forEach((own, column) => store.put(`transform.${step}.${column}`, own))
  );
  for (const name of CALIBRATION_TENSORS) store.putIfPresent(`errors.${name}`, calibration?.[name]);
  return {
    input_columns: structure.inputColumns,
    output_columns: structure.outputColumns,
    feedback: structure.feedback,
    limit: structure.limit,
    dt: structure.dt,
    time_constant: structure.timeConstant,
    last_time: state.clock && state.clock.time,
    reservoirs: structure.reservoirs.map((reservoir, at) =>
      storeReservoir(reservoir, state.reservoirs[at], horizon, store.within(`reservoirs.${at}`))
    ),
    origin: origin && { row: origin.row, time: origin.time },
    position: state.position,
    transformed_columns: transform?.columns,
    block_taken: state.block?.taken,
    ahead: state.ahead,
    past: past && {
      first_row: past.firstRow,
      time: past.time && { name: past.time.name, dated: past.time.dated },
    },
    levels: calibration?.levels,
    adaptation: calibration?.adaptation &&
      storeAdaptation(calibration.adaptation, state, store.within("errors")),
    learning: structure.learning && storeLearning(structure.learning, store.within("learning")),
    members: structure.members?.map(({ inputs, outputs, structure, training }, at) => ({
      inputs,
      outputs,
      structure: storeStructure(structure, state.members![at], store.within(`members.${at}`)),
      training: trainingRecord(training),
    })),
  };
}

function trainingRecord(report: TrainingReport): TrainingRecord {
  const { ridge, ridges, reason, solver, backend, rows } = report;
  const candidates = report.candidates.map(({ ridge, score }) => ({ ridge, score }));
  return { ridge, ridges, reason, candidates, solver, backend, rows, sync_steps: report.syncSteps };
}
