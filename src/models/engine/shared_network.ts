import type { Arena } from "../../backends/mod.ts";
import { LoadedReservoir, type ReservoirProgram } from "./loaded_reservoir.ts";
import { BATCH, fewestLanes, ReservoirBatch, suitsBatch } from "./reservoir_batch.ts";
import { ReservoirLane } from "./reservoir_lane.ts";
import type { Loader } from "./runner.ts";

/** Puts a model's reservoirs in lanes, if they are many copies of one, as with `sharedReadout`. */
export function sharedNetworkLoader(
  arena: Arena,
  programs: ReservoirProgram[],
): Loader | undefined {
  const [first] = programs;
  const copies = programs.length >= fewestLanes() &&
    programs.every(({ packed }) => packed === first.packed);
  if (!copies || !suitsBatch(first)) return undefined;
  const batches: ReservoirBatch[] = [];
  return (program, history, index) => {
    const group = Math.floor(index / BATCH);
    const lanes = Math.min(BATCH, programs.length - group * BATCH);
    if (lanes < fewestLanes()) return new LoadedReservoir(arena, program, history);
    const batch = batches[group] ??= new ReservoirBatch(arena, program);
    return new ReservoirLane(batch, program, history, { advances: index % BATCH === lanes - 1 });
  };
}
