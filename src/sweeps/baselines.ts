/** The baselines of a sweep, scored once for each folder and problem. */
import { columnPosition } from "../series/mod.ts";
import {
  type BaselineScore,
  decodeDataset,
  findBaselines,
  furtherMeasures,
  hashValue,
  keepBaselines,
  scoreBaselines,
} from "../tracking/mod.ts";
import type { SweepPlan } from "./plan.ts";

export async function baselinesOf(
  plan: SweepPlan,
  out?: string,
  signal?: AbortSignal,
): Promise<BaselineScore[]> {
  const { problem, ranking, seasons, label: { problemId } } = plan;
  const series = decodeDataset(plan.data);
  const known = plan.exogenous.map((key) => columnPosition(series.columns, key));
  const columns = problem.targets ?? series.columns.filter((_, at) => !known.includes(at));
  const basis = hashValue({ columns, seasons, scorers: ranking.fields.scorers });
  const stored = await findBaselines(out ? [out] : [], problemId);
  if (stored?.basis === basis) return stored.scores;
  const measures = { ...furtherMeasures(problem), ...ranking.own };
  const scores = await scoreBaselines({ series, problem, columns, seasons, measures }, signal);
  if (out) await keepBaselines(out, problemId, { basis, scores });
  return scores;
}
