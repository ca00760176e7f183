/** Fits what happens to a row before and after the reservoir, and places rows in their seasons. */
import { columnMoments, type Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { fitSteps, type Scaling } from "../../transforms/mod.ts";
import { boundsOf, longestSeason, transformSteps } from "../options/row_options.ts";
import type { Settings } from "../options/settings.ts";
import type { Sample } from "./create.ts";
import type { ModelStructure } from "./parts.ts";

/** What is left of the data after a transform is rounding, below this share of its magnitude. */
const ROUNDING = 1e-12;

type RowStages = Pick<ModelStructure, "transform" | "bounds" | "horizon" | "increments" | "origin">;

/** The parts of a structure that the options around the reservoir add, and the transformed rows. */
export function fitRowStages(
  settings: Settings,
  { inputs, targets, fitScale, stepFits }: Sample,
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
  const { fitted, sequences } = fitSteps(
    transformSteps(settings),
    inputs,
    positions,
    exogenous,
    stepFits,
  );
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

/** The first training row. */
export interface Origin {
  /** Its number in the series that it was sliced from. */
  row: number;
  values: Float64Array;
  /** Its time, and the mean time between rows; null for rows without times. */
  time: { first: number; spacing: number } | null;
}

/** Months and working days are uneven, so a count of rows from times may be off by so many. */
const UNEVEN_ROWS = 3;

export function originOf(series: Series): Origin {
  const { time, steps, dims, data } = series;
  const spacing = time ? (time.values[steps - 1] - time.values[0]) / (steps - 1) : 0;
  return {
    row: series.firstRow,
    values: data.slice(0, dims),
    time: spacing > 0 ? { first: time!.values[0], spacing } : null,
  };
}

/**
 * The position of the first of `rows`: by their times, or else by their place in the series that
 * they were sliced from. Rows with neither start where training did.
 */
export function positionOf(rows: Series, { row, values, time }: Origin): number {
  const counted = rows.firstRow - row;
  if (time && rows.time) {
    const timed = (rows.time.values[0] - time.first) / time.spacing;
    return Math.abs(timed - counted) < UNEVEN_ROWS && rows.firstRow
      ? counted
      : Math.round(timed) || 0;
  }
  if (rows.firstRow === 0 && values.every((value, at) => value === rows.data[at])) return 0;
  return counted;
}
