/** Loads a model's structure into kernel memory. */
import type { Arena } from "../../backends/mod.ts";
import { featureWidth } from "../options/features.ts";
import type { Settings } from "../options/settings.ts";
import type { BoundModel } from "../structure/core.ts";
import { type ModelStructure, type Reservoir, shapeOf } from "../structure/parts.ts";
import { createRunner, type Integration } from "./continuous_runner.ts";
import type { ReservoirProgram } from "./loaded_reservoir.ts";
import { packedOf } from "./packed_reservoir.ts";
import type { Runner, Wiring } from "./runner.ts";

/** How the settings integrate continuous time; null for discrete time. */
export function integrationOf({ solver, rtol, atol, substeps }: Settings): Integration | null {
  if (!solver) return null;
  return solver === "rk4" ? { solver, substeps: substeps! } : { solver, rtol: rtol!, atol: atol! };
}

function customParts(reservoir: Reservoir): ReservoirProgram["custom"] {
  const { driver, features, network, input, bias } = reservoir;
  const ownFeatures = features.some((map) => typeof map === "function");
  if (!driver && !ownFeatures) return undefined;
  const weights = { network: network.clone(), input: input.clone(), bias: bias.slice() };
  return {
    driver: driver && ((state, row) => driver(state, row, weights)),
    features: ownFeatures
      ? features.map((map) =>
        typeof map === "function" ? map : featureWidth(map, shapeOf(reservoir))
      )
      : undefined,
  };
}

/** What it takes to step each reservoir. */
export function programsOf(
  { reservoirs, timeConstant }: ModelStructure,
  { precision }: Settings,
): ReservoirProgram[] {
  return reservoirs.map((reservoir) => ({
    packed: packedOf(reservoir, precision),
    inputs: reservoir.inputs,
    keep: timeConstant === null ? 1 - reservoir.leakRate : -timeConstant,
    gain: timeConstant ?? reservoir.leakRate,
    custom: customParts(reservoir),
  }));
}

/** How the structure's readouts are joined. */
export function wiringOf({ outputColumns, reservoirs, feedback }: ModelStructure): Wiring {
  const outputs = reservoirs.map((reservoir) => reservoir.outputs);
  return { outputCount: outputColumns.length, outputs, feedback };
}

/** A model's engine, with its readouts if it has any. */
export function loadRunner(
  arena: Arena,
  { structure, settings }: Omit<BoundModel, "state">,
): Runner {
  const { inputColumns, reservoirs } = structure;
  const programs = programsOf(structure, settings);
  const runner = createRunner(arena, programs, inputColumns.length, integrationOf(settings));
  if (reservoirs[0].readout) {
    runner.connect(wiringOf(structure), reservoirs.map(({ readout }) => readout!));
  }
  return runner;
}
