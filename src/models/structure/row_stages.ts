/** Fits what happens to a row before and after the reservoir. */
import { columnMoments, type Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { fitSteps, type Scaling } from "../../transforms/mod.ts";
import { boundsOf, longestSeason, transformSteps } from "../options/row_settings.ts";
import type { Settings } from "../options/settings.ts";
import type { Sample } from "./create.ts";
import { originOf, positionOf } from "./origin.ts";
import type { ModelStructure } from "./parts.ts";

/** What is left of the data after a transform is rounding, below this share of its magnitude. */
const ROUNDING = 1e-12;

type RowStages = Pick<ModelStructure, "transform" | "bounds" | "horizon" | "increments" | "origin">;

/** The parts of a structure that the options around the reservoir add, and the transformed rows. */
export function fitRowStages(
  settings: Settings,
  { inputs, targets, fitScale }: Sample,
  predicted: number[],
  outputColumns: string[],
): RowStages & { inputs: Series[] } {
  const { seasons, transform, bounds, horizon, increments } = settings;
  if (targets && (horizon || increments)) {
    throw new CisternError(
      `${
        horizon ? "horizon" : "increments"
      } concerns the rows that follow, so it cannot go with targets`,
    );
  }
  const season = longestSeason(settings) ?? 0;
  const rows = inputs.reduce((sum, { steps }) => sum + steps, 0);
  if (fitScale && season > rows) {
    throw new CisternError(`A season of ${season} rows is longer than the data, which has ${rows}`);
  }
  const origin = (seasons || transform) && originOf(inputs[0]);
  const stages: RowStages = {
    ...origin && { origin },
    ...bounds && { bounds: boundsOf(bounds, outputColumns) },
    ...horizon && { horizon },
    ...increments && { increments },
  };
  if (!transform) return { ...stages, inputs };
  const positions = inputs.map((each) => positionOf(each, origin!));
  const exogenous = [...inputs[0].columns.keys()].filter((column) => !predicted.includes(column));
  const { fitted, sequences } = fitSteps(transformSteps(settings), inputs, positions, exogenous);
  return { ...stages, transform: fitted, inputs: sequences };
}

/** The differences of a straight line are constant, and must not be scaled up by their rounding. */
export function ignoreRounding({ scale }: Scaling, untransformed: Series[]): void {
  const { mean, deviation } = columnMoments(untransformed);
  scale.forEach((spread, column) => {
    const magnitude = Math.abs(mean[column]) + deviation[column];
    if (spread < ROUNDING * magnitude) scale[column] = deviation[column] || 1;
  });
}
