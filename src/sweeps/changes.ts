/** Why a sweep cannot use the runs that its folder holds. */
import { counted, show } from "../support/mod.ts";
import { canonicalJson, latestOf, type Runs, type SweptRun } from "../tracking/mod.ts";
import type { SweepPlan } from "./plan.ts";

function differences({ problem, label }: SweepPlan, { config, source }: SweptRun): string[] {
  if (config.problem.data !== problem.data) {
    const how = source === label.source ? "other values in" : `was ${source}; is now`;
    return [`the data has changed (${how} ${label.source})`];
  }
  const [before, now] = [config.problem, problem]
    .map(({ split, ...rest }): Record<string, unknown> => ({ ...rest, ...split }));
  return Object.keys({ ...before, ...now })
    .filter((name) => canonicalJson(before[name]) !== canonicalJson(now[name]))
    .map((name) => `${name} has changed from ${show(before[name])} to ${show(now[name])}`);
}

/** A sentence, if the folder holds runs and all are on another problem than the plan's. */
export function whyAnew(plan: SweepPlan, runs: Runs): string | undefined {
  const held = [...runs.values()].filter((record): record is SweptRun => !record.logged);
  if (held.length === 0 || held.some(({ problemId }) => problemId === plan.label.problemId)) return;
  const latest = latestOf(held);
  return `Every trial runs anew, because ${differences(plan, latest).join(" and ")} since the ` +
    `last sweep in this folder. It keeps its ${counted(held.length, "earlier run")}, ranked apart.`;
}
