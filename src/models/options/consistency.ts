/** The rules that concern several options at once. */
import { checkNetworkOptions } from "../../networks/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { needsOf } from "./features.ts";
import { type ModelKind, OPTIONS } from "./kinds.ts";
import { checkSize } from "./limits.ts";
import { reservoirCount } from "./neighborhoods.ts";
import { rowFeatures, transformSteps } from "./row_settings.ts";
import {
  distinctSettings,
  layerSettings,
  type OwnSettings,
  type Settings,
  totalNodes,
} from "./settings.ts";

/** The error for a list with an entry for each chunk, when the chunks share everything. */
export function listOfAlike(name: string): CisternError {
  return new CisternError(`With sharedReadout all chunks are alike, so ${name} cannot be a list`);
}

export function checkConsistency(kind: ModelKind, settings: Settings, givenNodes?: number): void {
  if (kind === "LocalESN" && !settings.chunks && !settings.neighborhoods) {
    throw new CisternError("LocalESN needs either neighborhoods or chunks, and got neither");
  }
  const count = reservoirCount(settings);
  for (const name of ["weights", "reservoirs"] as const) {
    const list = settings[name];
    if (!Array.isArray(list)) continue;
    if (list.length !== count) {
      throw new CisternError(
        `${name} has ${list.length} entries, but there are ${count} reservoirs`,
      );
    }
    if (settings.sharedReadout) throw listOfAlike(name);
  }
  for (const name of Object.keys(settings)) {
    const { needs } = OPTIONS[name];
    if (!needs || needs in settings) continue;
    throw new CisternError(`${name} applies only together with ${needs}, which was not given`);
  }
  const all = distinctSettings(settings);
  checkSize(all.map(totalNodes), count);
  transformSteps(settings);
  for (const [index, own] of all.entries()) {
    // Listed weights may differ in size, and the model's nodes are then the first reservoir's.
    const asked = settings.reservoirs?.[index].nodes ?? (index === 0 ? givenNodes : undefined);
    if (asked !== undefined && asked !== own.nodes) {
      throw new CisternError(`nodes is ${asked}, but the weights are for ${own.nodes} nodes`);
    }
    layerSettings(own).forEach((layer) => checkLayer(kind, layer));
    if (own.ridge === "auto" && settings.ridge !== "auto") {
      throw new CisternError(
        `One reservoir's ridge cannot be "auto" while the model's is ${settings.ridge}`,
      );
    }
    if (kind === "ContinuousESN" && needsOf(own.featureMaps).length) {
      throw new CisternError(
        'A ContinuousESN reads its own input back at the same instant, so "extended" features ' +
          'would only copy it. Use "output_bias".',
      );
    }
  }
}

function checkLayer(kind: ModelKind, own: OwnSettings): void {
  const { nodes, weights } = own;
  if (nodes === 0) {
    const seesRows = kind === "NVAR" || own.transform || rowFeatures(own).length > 0;
    if (seesRows && !own.layers && !own.driver) return;
    throw new CisternError(
      "nodes must be a whole number of at least 1, got 0. Only a model with delays, seasons or a " +
        "transform, and with no layers, can do without a reservoir.",
    );
  }
  if (!weights.network) checkNetworkOptions(own);
  if (own.activation === "tanh_simple" && weights.bias?.some((value) => value !== 0)) {
    throw new CisternError('tanh_simple has no bias, so weights.bias needs activation "tanh_bias"');
  }
  if (weights.orthogonal && !own.proximity) {
    throw new CisternError("weights.orthogonal is O of the ES2N update, which needs proximity");
  }
}
