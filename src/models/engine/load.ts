/** Loads a model's body into kernel memory. */
import type { Arena } from "../../linalg/wasm/heap.ts";
import { featureTable } from "../features.ts";
import type { Settings } from "../options.ts";
import type { Body, Reservoir } from "../parts.ts";
import { createRunner, type Integration } from "./continuous_runner.ts";
import { imageOf } from "./image.ts";
import type { Runner, Wiring } from "./runner.ts";
import type { UnitPlan } from "./unit.ts";

/** How the settings integrate continuous time; null for discrete time. */
export function integrationOf({ solver, rtol, atol, substeps }: Settings): Integration | null {
  if (!solver) return null;
  return solver === "rk4" ? { solver, substeps: substeps! } : { solver, rtol: rtol!, atol: atol! };
}

function customParts(reservoir: Reservoir): UnitPlan["custom"] {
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
export function plansOf({ reservoirs, timeConstant }: Body, { precision }: Settings): UnitPlan[] {
  return reservoirs.map((reservoir) => ({
    image: imageOf(reservoir, precision),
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
