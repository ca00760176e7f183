/** A model's parts as a container of the current format version. */
import { CsrMatrix } from "../linalg/mod.ts";
import type {
  FeatureName,
  ModelParts,
  ModelState,
  ModelStructure,
  TrainingReport,
} from "../models/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import { FORMAT_VERSION, type StructureRecord, type TrainingRecord } from "./schema.ts";
import { TensorStore } from "./tensor_store.ts";

/** `parts` must hold no function. */
export function encode(parts: ModelParts): Container {
  const { kind, version, options, structure, state, training } = parts;
  const store = new TensorStore();
  const metadata = {
    format_version: String(FORMAT_VERSION),
    library_version: VERSION,
    model_version: version,
    kind,
    options: exactJson(storeOptions(options, "options", store)),
    structure: exactJson(structure && storeStructure(structure, state!, store)),
    training: exactJson(training && trainingRecord(training)),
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
  if (typeof value !== "object" || value === null) return value;
  const stored = (item: unknown, key: string | number): unknown =>
    storeOptions(item, `${name}.${key}`, store);
  if (Array.isArray(value)) return value.map(stored);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, stored(item, key)]));
}

function storeStructure(
  structure: ModelStructure,
  state: ModelState,
  store: TensorStore,
): StructureRecord {
  const { reservoirs: states, input, clock } = state;
  store.put("input_mean", structure.inputScaling.mean);
  store.put("input_scale", structure.inputScaling.scale);
  store.put("output_mean", structure.outputScaling.mean);
  store.put("output_scale", structure.outputScaling.scale);
  store.put("last_input", input);
  if (clock?.slope) store.put("last_slope", clock.slope);
  const reservoirs = structure.reservoirs.map((reservoir, index) => {
    const { inputs, outputs, readout } = reservoir;
    const name = `reservoirs.${index}`;
    store.putMatrix(`${name}.network`, reservoir.network);
    store.putMatrix(`${name}.input`, reservoir.input);
    store.put(`${name}.bias`, reservoir.bias);
    store.put(`${name}.squared`, reservoir.squared);
    store.put(`${name}.state`, states[index]);
    if (readout) {
      store.put(`${name}.readout`, readout, [outputs.length, readout.length / outputs.length || 0]);
    }
    const features = reservoir.features as FeatureName[];
    return { inputs, outputs, leak_rate: reservoir.leakRate, features };
  });
  return {
    input_columns: structure.inputColumns,
    output_columns: structure.outputColumns,
    feedback: structure.feedback,
    limit: structure.limit,
    dt: structure.dt,
    time_constant: structure.timeConstant,
    last_time: clock && clock.time,
    reservoirs,
  };
}

function trainingRecord(report: TrainingReport): TrainingRecord {
  const { ridge, reason, solver, backend, rows } = report;
  const candidates = report.candidates.map(({ ridge, score }) => ({ ridge, score }));
  return { ridge, reason, candidates, solver, backend, rows, sync_steps: report.syncSteps };
}
