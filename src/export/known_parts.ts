/** What the exporter has been taught. Anything else would be silently left out, so it is refused. */
import { type BoundModel, layersOf, memberModels } from "../models/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { STEP_WRITERS } from "./kernel/steps.ts";

const words = (text: string): string[] => text.trim().split(/\s+/);

/** Options that only decide how the weights are drawn and fitted. */
const SPENT_IN_TRAINING = words(`
  nodes spectralRadius topology degree density rewiring jumpSize jumpWeight networkAttempts
  inputScale inputScales inputLayout biasScale bias ridge standardize noise seed weights
  trainCoreOnly precision ridgePerOutput plasticity adaptEpochs halfLife missing`);

/** Options that the kernel carries out. */
const CARRIED_OUT = words(`
  activation mixRatio features quadratic intercept leakRate leakRange proximity layers exogenous
  chunks locality periodic sharedReadout neighborhoods reservoirs members models combine forecaster
  timeConstant solver rtol atol substeps
  transform seasons delays polynomial increments horizon bounds equations parameters feedback`);

const KNOWN = {
  option: [...SPENT_IN_TRAINING, ...CARRIED_OUT],
  part: words(`
    inputColumns outputColumns inputScaling outputScaling feedback limit dt timeConstant reservoirs
    transform bounds horizon increments origin members median calibration learning keepsRows`),
  "part of a reservoir": words(`
    network input bias squared leakRate leakRates orthogonal inputs outputs upperLayers features
    readout equations feedbackInputs`),
  "part of the state": words(`
    reservoirs input clock history position transform block members ahead calendar past output
    errors`),
  "transform step": Object.keys(STEP_WRITERS),
  "kind of feature": ["delays", "season"],
};

export const KNOWN_OPTIONS: readonly string[] = KNOWN.option;

const definedKeys = (holder: object): string[] =>
  Object.entries(holder).flatMap(([key, value]) => value === undefined ? [] : key);

export function refuseUnknown(model: BoundModel): void {
  const { settings, structure: { reservoirs, transform, members }, state } = model;
  const layers = Array.isArray(settings.layers) ? settings.layers : [];
  const found: Record<keyof typeof KNOWN, string[]> = {
    option: [settings, ...settings.reservoirs ?? [], ...layers].flatMap(definedKeys),
    part: definedKeys(model.structure),
    "part of a reservoir": reservoirs.flatMap(layersOf).flatMap(definedKeys),
    "part of the state": definedKeys(state),
    "transform step": transform?.steps.map(({ name }) => name) ?? [],
    "kind of feature": reservoirs.flatMap(({ features }) => features)
      .flatMap((feature) => typeof feature === "object" ? feature.kind : []),
  };
  for (const what of Object.keys(KNOWN) as (keyof typeof KNOWN)[]) {
    const unknown = found[what].find((name) => !KNOWN[what].includes(name));
    if (unknown === undefined) continue;
    throw new CisternError(
      `Cannot export this model: the exporter does not know the ${what} ${show(unknown)}, so ` +
        "its code would not behave as the model does.",
    );
  }
  if (members) memberModels(model).forEach(refuseUnknown);
}
