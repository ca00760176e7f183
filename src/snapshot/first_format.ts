/** What format 1 can hold. These lists are those of the release that wrote it, and never grow. */
import type { ModelParts } from "../models/mod.ts";

export const FIRST_KINDS = ["ESN", "LocalESN", "EnsembleESN", "ContinuousESN"] as const;

const NAMES = new Set(`nodes degree density spectralRadius topology rewiring networkAttempts
  inputScale inputLayout activation biasScale bias mixRatio features ridge leakRate seed standardize
  noise weights network input exogenous precision chunks locality periodic sharedReadout
  neighborhoods trainCoreOnly reservoirs members timeConstant solver rtol atol
  substeps`.split(/\s+/));

const TOPOLOGIES = "erdos_renyi scale_free small_world directed fixed_in_degree ring".split(" ");

/** Whether a release that knows only format 1 can open the model. */
export function fitsFirstFormat({ kind, options, structure }: ModelParts): boolean {
  const groups = [options, options.reservoirs ?? [], options.weights ?? []].flat();
  const known = (groups as Record<string, unknown>[]).every((group) =>
    Object.keys(group).every((name) => NAMES.has(name)) &&
    TOPOLOGIES.includes(group.topology as string ?? TOPOLOGIES[0])
  );
  return known && FIRST_KINDS.some((each) => each === kind) && !structure?.calibration &&
    !structure?.learning;
}
