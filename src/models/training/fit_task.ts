/** What a Worker runs: one group's whole fit. It imports little, so that Workers start quickly. */
import { type BackendName, followBackend } from "../../backends/mod.ts";
import type { TaskContext } from "../../threads/mod.ts";
import {
  type FitPlan,
  type Group,
  GroupFit,
  type Kept,
  type Remains,
  type Ridge,
} from "./group_fit.ts";
import type { Cursor } from "./training_set.ts";

export const MODULE_URL: string = import.meta.url;

/** Each report wakes the caller's thread, which then takes a core from a Worker. */
const REPORT_MS = 100;

/** What every task of one training is given. */
export interface FitShared {
  plan: FitPlan;
  /** The places at which to stop and solve. */
  stops: Cursor[];
  ridges: Ridge[];
  backend: BackendName;
}

/** A group at one stop: its members' states, and a readout for each λ. */
export interface GroupStop {
  states: Float64Array[];
  readouts: (Float64Array | null)[];
}

export async function fitGroup(
  group: Group,
  { plan, stops, ridges, backend }: FitShared,
  context: TaskContext,
): Promise<{ stops: GroupStop[]; kept: Kept[]; remains: Remains | null }> {
  followBackend(backend);
  let [unreported, reportedAt] = [0, -Infinity];
  const report = (rows: unknown): void => {
    unreported += rows as number;
    if (performance.now() - reportedAt < REPORT_MS) return;
    context.report(unreported);
    [unreported, reportedAt] = [0, performance.now()];
  };
  using fit = new GroupFit(group, plan, { ...context, report });
  const results: GroupStop[] = [];
  for (const stop of stops) {
    results.push({ states: await fit.advance(stop), readouts: fit.solve(ridges) });
  }
  if (unreported) context.report(unreported);
  return { stops: results, kept: fit.kept, remains: fit.remains() };
}
