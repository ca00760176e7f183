/** The measures that a sweep can rank by, beside its two basic figures. */
import { POINT_MEASURES, type PointMeasure } from "../../measures/mod.ts";
import type { Goals, Problem } from "../record.ts";

export type Measures = Record<string, PointMeasure>;

/** The library's measures that suit a problem. Outputs that are not fed back have no valid time. */
export function furtherMeasures({ targets }: Pick<Problem, "targets">): Measures {
  const { nrmse: _, validTime: __, ...others } = POINT_MEASURES;
  return Object.fromEntries(
    Object.entries(others).filter(([, { higherIsBetter }]) => !(targets && higherIsBetter)),
  );
}

export function goalsOf(measures: Measures): Goals {
  return Object.fromEntries(
    Object.entries(measures).map(([name, each]) => [name, each.higherIsBetter ? "max" : "min"]),
  );
}
