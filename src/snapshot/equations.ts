/** A layer's equations as tensors. Their text is among the options, and is checked with those. */
import type { LayerEquations } from "../equations/mod.ts";
import { layerEquations, type OwnSettings } from "../models/mod.ts";
import type { TensorStore } from "./tensor_store.ts";

export function storeEquations({ parameters, noiseKey }: LayerEquations, store: TensorStore): void {
  for (const [name, values] of Object.entries(parameters)) store.put(`parameters.${name}`, values);
  store.put("noise_key", Uint32Array.of(noiseKey));
}

/** The equations of a layer with the settings `own`, if those give it any. */
export function restoreEquations(
  own: OwnSettings | undefined,
  store: TensorStore,
): LayerEquations | undefined {
  const wanted = own && layerEquations(own);
  if (!wanted) return undefined;
  const { tree, ...text } = wanted;
  const values = tree.parameters.map((name) => [name, store.take(`parameters.${name}`, "F64")]);
  const [noiseKey] = store.take("noise_key", "U32");
  return { ...text, parameters: Object.fromEntries(values), noiseKey };
}
