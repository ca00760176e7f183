/** The snapshot of a shared model that has read no series and stands alone, as format 2 has it. */
import { z } from "../deps/zod.ts";
import { RESERVOIR_INPUTS, type StoredShared } from "../forecasting/mod.ts";
import { forecasterModel, type Model } from "../models/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import { readRecord, restoreLayer, restoreMethod } from "./decode.ts";
import { storeLayer } from "./encode.ts";
import { TensorStore } from "./tensor_store.ts";

export const SHARED_KIND = "SharedModel";

export function encodeSharedModel(parts: StoredShared): Container {
  const { seasons, lags, reservoir, readouts, weights, calibration, exogenous } = parts;
  const { levels, growth, usualScale, quantiles } = calibration;
  const store = new TensorStore();
  storeLayer(reservoir, store.within("reservoir"));
  readouts.forEach(({ steps, weights }, at) =>
    store.put(`readouts.${at}`, weights, [steps, weights.length / steps])
  );
  store.put("weights", weights);
  store.put("errors.quantiles", quantiles);
  const metadata = {
    format_version: "2",
    library_version: VERSION,
    kind: SHARED_KIND,
    shared: JSON.stringify({ seasons, lags, exogenous, levels, growth, usual_scale: usualScale }),
  };
  return { metadata, tensors: store.tensors };
}

export function decodeSharedModel({ metadata, tensors }: Container): Model {
  const record = readRecord(metadata, "shared", z.record(z.string(), z.unknown()));
  const { levels, growth, usual_scale: usualScale, ...rest } = record;
  const store = new TensorStore(tensors);
  const readouts = ["readouts.0", "readouts.1"].map((name) => (
    { steps: tensors.get(name)?.shape[0], weights: store.take(name, "F64") }
  ));
  const parts = {
    ...rest,
    method: "shared",
    reservoir: restoreLayer(store.within("reservoir"), RESERVOIR_INPUTS, 1),
    readouts,
    weights: store.take("weights", "F64"),
    calibration: { levels, growth, usualScale, quantiles: store.take("errors.quantiles", "F64") },
  };
  return forecasterModel(restoreMethod(parts), rest as Pick<StoredShared, "exogenous">);
}
