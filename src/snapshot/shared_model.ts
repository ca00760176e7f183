/** The snapshot of the model that `forecastMany` learns. */
import { z } from "../deps/zod.ts";
import {
  designOf,
  featureCount,
  linearCount,
  MEMBERS,
  RESERVOIR_INPUTS,
  SharedModel,
} from "../forecasting/mod.ts";
import { CALIBRATED_SHARES, checkLayer } from "../models/mod.ts";
import { show } from "../support/mod.ts";
import { VERSION } from "../version.ts";
import type { Container } from "./container.ts";
import { checkVersion, readRecord } from "./decode.ts";
import { storeLayer } from "./encode.ts";
import { corrupt } from "./faults.ts";
import { restoreLayer } from "./restore.ts";
import { FORMAT_VERSION } from "./schema.ts";
import { TensorStore } from "./tensor_store.ts";

export const SHARED_KIND = "SharedModel";

const recordSchema = z.strictObject({
  seasons: z.array(z.number().min(2).max(1e6)),
  lags: z.array(z.int().nonnegative()),
  exogenous: z.array(z.union([z.string(), z.int()])),
  levels: z.array(z.number().min(1).max(99.9)).min(1),
  growth: z.number(),
  usual_scale: z.number().positive(),
});

export function encodeSharedModel({ parts }: SharedModel): Container {
  const { design: { seasons, lags, reservoir }, readouts, weights, calibration, exogenous } = parts;
  const { levels, growth, usualScale, quantiles } = calibration;
  const store = new TensorStore();
  storeLayer(reservoir, store.within("reservoir"));
  readouts.forEach(({ steps, weights }, at) =>
    store.put(`readouts.${at}`, weights, [steps, weights.length / steps])
  );
  store.put("weights", weights);
  store.put("errors.quantiles", quantiles);
  const metadata = {
    format_version: String(FORMAT_VERSION),
    library_version: VERSION,
    kind: SHARED_KIND,
    shared: JSON.stringify({ seasons, lags, exogenous, levels, growth, usual_scale: usualScale }),
  };
  return { metadata, tensors: store.tensors };
}

export function decodeSharedModel({ metadata, tensors }: Container): SharedModel {
  checkVersion(metadata);
  const { seasons, lags, exogenous, levels, growth, usual_scale: usualScale } = readRecord(
    metadata,
    "shared",
    recordSchema,
  );
  const store = new TensorStore(tensors);
  const take = (name: string, fits: (length: number) => boolean): Float64Array => {
    const values = store.take(name, "F64");
    if (fits(values.length) && values.every(Number.isFinite)) return values;
    throw corrupt(`tensor ${show(name)} does not fit the model`);
  };
  const reservoir = restoreLayer(store.within("reservoir"), RESERVOIR_INPUTS, 1);
  checkLayer("the reservoir", reservoir, RESERVOIR_INPUTS, 0);
  const design = designOf(seasons, lags, reservoir);
  const readouts = [featureCount(design), linearCount(design)].map((features, at) => {
    const weights = take(`readouts.${at}`, (length) => length > 0 && length % features === 0);
    return { steps: weights.length / features, weights };
  });
  const weights = take("weights", (length) => length === MEMBERS.length);
  const quantiles = take("errors.quantiles", (length) => length === CALIBRATED_SHARES.length);
  const calibration = { levels, growth, usualScale, quantiles };
  return new SharedModel({ design, readouts, weights, calibration, exogenous });
}
