/** One bare layer of nodes, for callers that make its inputs and read its states themselves. */
import type { Arena } from "../../backends/mod.ts";
import type { Layer } from "../structure/parts.ts";
import {
  LoadedReservoir,
  type ReservoirProgram,
  type SteppedReservoir,
} from "./loaded_reservoir.ts";
import { packedReservoir } from "./packed_reservoir.ts";
import { BATCH, minLanes, ReservoirBatch, suitsBatch } from "./reservoir_batch.ts";
import { ReservoirLane } from "./reservoir_lane.ts";
import { RowHistory } from "./row_history.ts";

/** A run of any length. It yields after each `advance`, and goes on once that step has been made. */
export type LaneTask<Owner> = (owner: Owner) => Iterable<void>;

/** What steps `layer`, with its state for features. */
export function layerProgram(layer: Layer): ReservoirProgram {
  const inputs = Array.from({ length: layer.input.columns }, (_, column) => column);
  const packed = packedReservoir(
    { ...layer, features: ["linear_r"], inputs, outputs: [], readout: null },
    "f64",
  );
  return { packed, inputs, blends: [{ keep: 0, gain: 1 }] };
}

const noHistory = ({ inputs }: ReservoirProgram): RowHistory => new RowHistory(inputs.length, null);

/** A `layerProgram` by itself. Its steps are made at once. */
export function loadAlone(arena: Arena, program: ReservoirProgram): SteppedReservoir {
  return new LoadedReservoir(arena, program, noHistory(program));
}

/** Runs `tasks` eight at a time where that gains. A lane whose task has ended takes the next. */
export function runInLanes<Owner>(
  arena: Arena,
  program: ReservoirProgram,
  own: (reservoir: SteppedReservoir) => Owner,
  tasks: LaneTask<Owner>[],
): void {
  const batch = suitsBatch(program) && tasks.length >= minLanes()
    ? new ReservoirBatch(arena, program)
    : null;
  const reservoirs = batch
    ? Array.from({ length: BATCH }, () => new ReservoirLane(batch, program, noHistory(program)))
    : [loadAlone(arena, program)];
  const waiting = tasks.values();
  function* work(owner: Owner): Generator<void> {
    for (const task of waiting) yield* task(owner);
  }
  const lanes = reservoirs.map((reservoir) => work(own(reservoir)));
  while (lanes.length) {
    for (let at = 0; at < lanes.length; at++) if (lanes[at].next().done) lanes.splice(at--, 1);
    batch?.advance();
  }
}
