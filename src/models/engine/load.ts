/** Loads a model's structure into kernel memory. */
import type { Arena } from "../../backends/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { holdTo, standardize, TransformChain } from "../../transforms/mod.ts";
import { featureWidth } from "../options/features.ts";
import { reservoirSettings, type Settings } from "../options/settings.ts";
import type { BoundModel } from "../structure/core.ts";
import {
  layersOf,
  type ModelStructure,
  readsOwnOutput,
  type Reservoir,
  shapeOf,
} from "../structure/parts.ts";
import { createRunner, type Integration } from "./continuous_runner.ts";
import type { ReservoirProgram } from "./loaded_reservoir.ts";
import { packedReservoir } from "./packed_reservoir.ts";
import { sharedNetworkLoader } from "./reservoir_lane.ts";
import { type Intake, type Loader, Runner, type Wiring } from "./runner.ts";

/** How the settings integrate continuous time; null for discrete time. */
export function integrationMethod({ solver, rtol, atol, substeps }: Settings): Integration | null {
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
export function reservoirPrograms(
  { reservoirs, timeConstant }: ModelStructure,
  settings: Settings,
): ReservoirProgram[] {
  // Only the leaky update is known to decay at the time constant.
  const decay = (index: number): number =>
    settings.driver || reservoirSettings(settings, index).equations ? 0 : timeConstant!;
  return reservoirs.map((reservoir, index) => ({
    packed: packedReservoir(reservoir, settings.precision ?? "f64"),
    inputs: reservoir.inputs,
    blends: layersOf(reservoir).map(({ leakRate }) => ({
      keep: timeConstant === null ? 1 - leakRate : -decay(index),
      gain: timeConstant ?? leakRate,
    })),
    custom: customParts(reservoir),
  }));
}

/** How the structure's readouts are joined. */
export function readoutWiring(structure: ModelStructure): Wiring {
  const { outputColumns, reservoirs, feedback, horizon = 1 } = structure;
  const outputs = reservoirs.map((reservoir) => reservoir.outputs);
  const increments = structure.increments && feedback!;
  return { outputCount: outputColumns.length, outputs, feedback, horizon, increments };
}

/** Holds a standardised row to a model's bounds. Under a transform they move, and are left out. */
export function boundsClamp(
  { bounds, transform, feedback, outputScaling }: ModelStructure,
): Wiring["hold"] {
  if (!bounds || transform && feedback) return undefined;
  const [lower, upper] = [bounds.lower, bounds.upper].map((end) => standardize(end, outputScaling));
  return (output) => holdTo({ lower, upper }, output);
}

/** A trained structure's readouts. */
export function readoutsOf({ reservoirs }: ModelStructure): Float64Array[] {
  return reservoirs.map(({ readout }) => readout!);
}

/** A user's knowledge, on standardised rows. In a free run, NaN is divergence and no mistake. */
export function knowledgeIntake(
  structure: ModelStructure,
  { knowledge }: Settings,
): Intake["knowledge"] {
  if (!knowledge) return undefined;
  const [chain, count] = [new TransformChain(structure), structure.outputColumns.length];
  return {
    count,
    extend(row, isData) {
      const given = Array.from(chain.lastRow(row));
      const next = knowledge([...given]);
      if (next?.length !== count) {
        throw new CisternError(
          `knowledge must return ${count} values, one for each output, got ${show(next)}`,
        );
      }
      const values = Float64Array.from(next);
      if (isData && !values.every(Number.isFinite)) {
        throw new CisternError(
          `knowledge must return finite numbers, got ${show(next)} for the row ${show(given)}`,
        );
      }
      row.set(chain.enterTargets(values), given.length);
    },
  };
}

/** A model's engine, with its readouts if it has any. `lanes` puts its reservoirs in batches. */
export function loadRunner(
  arena: Arena,
  { structure, settings }: Omit<BoundModel, "state">,
  lanes?: Loader,
): Runner {
  const { inputColumns, reservoirs } = structure;
  const programs = reservoirPrograms(structure, settings);
  const intake = {
    inputCount: inputColumns.length,
    positioned: structure.origin !== undefined,
    knowledge: knowledgeIntake(structure, settings),
    ownOutput: readsOwnOutput(structure)
      ? { count: structure.outputColumns.length, hold: boundsClamp(structure) }
      : undefined,
  };
  const integration = integrationMethod(settings);
  lanes ??= integration ? undefined : sharedNetworkLoader(arena, programs);
  const runner = lanes
    ? new Runner(lanes, programs, intake)
    : createRunner(arena, programs, intake, integration);
  if (reservoirs[0].readout) runner.connect(readoutWiring(structure), readoutsOf(structure));
  return runner;
}
