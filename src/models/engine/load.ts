/** Loads a model's body into kernel memory. */
import type { Arena } from "../../backends/mod.ts";
import { featureTable } from "../options/features.ts";
import type { Settings } from "../options/settings.ts";
import type { Body, Reservoir } from "../structure/parts.ts";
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
        typeof map === "function"
          ? map
          : featureTable([map], network.rows, input.columns).left.length
      )
      : undefined,
  };
}

/** What it takes to step each reservoir. */
export function plansOf(
  { reservoirs, timeConstant }: Body,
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

/** How the body's readouts are joined. */
export function wiringOf({ outputColumns, reservoirs, feedback }: Body): Wiring {
  const outputs = reservoirs.map((reservoir) => reservoir.outputs);
  return { outputCount: outputColumns.length, outputs, feedback };
}

/** A runner in the body's current state, with its readouts if it has any. */
export function loadRunner(arena: Arena, body: Body, settings: Settings): Runner {
  const plans = plansOf(body, settings);
  const runner = createRunner(arena, plans, body.inputColumns.length, integrationOf(settings));
  if (body.reservoirs[0].readout) {
    runner.connect(wiringOf(body), body.reservoirs.map(({ readout }) => readout!));
  }
  runner.load(body.memory);
  return runner;
}
