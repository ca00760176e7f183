/** Which rows of a sweep train, validate and test. */
import { spreadStarts } from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { Problem, Split } from "../../tracking/mod.ts";

/** Fills in a split for `rows` rows. Forecasts that do not fit are shortened, with a warning. */
export function resolveSplit(
  given: Partial<Split>,
  rows: number,
  warn: (message: string) => void,
): Split {
  const { discardSteps = 0, predSyncSteps = 0, starts = 5 } = given;
  const training = Math.max(0, Math.floor(0.6 * (rows - discardSteps)));
  const trainSyncSteps = given.trainSyncSteps ??
    Math.min(200, Math.floor((given.trainSteps ?? training) / 10));
  const trainSteps = given.trainSteps ?? Math.max(2, training - trainSyncSteps);
  const used = discardSteps + trainSyncSteps + trainSteps + predSyncSteps;
  const needed = (given.validationSteps ?? 1) + (given.testSteps ?? 1);
  if (used + needed > rows) {
    throw new CisternError(
      `The data has ${rows} rows, but the split needs at least ${used + needed}: ${used} up to ` +
        `the end of training, and ${needed} to validate and test on. Give more rows, or lower ` +
        `split.trainSteps.`,
    );
  }
  const left = rows - used;
  const validationSteps = given.validationSteps ??
    (given.testSteps ? left - given.testSteps : Math.floor(left / 2));
  const testSteps = given.testSteps ?? left - validationSteps;
  const block = Math.min(validationSteps, testSteps);
  const wanted = given.predSteps ?? Math.min(500, Math.ceil(block / 2));
  if (wanted > block) {
    warn(
      `Forecasts are ${block} steps long, not ${wanted}: there are only ${validationSteps} ` +
        `validation rows and ${testSteps} test rows. Give more rows, or lower split.trainSteps.`,
    );
  }
  const predSteps = Math.min(wanted, block);
  const before = { discardSteps, trainSyncSteps, trainSteps, predSyncSteps };
  return { ...before, validationSteps, testSteps, predSteps, starts };
}

/** The first training row, and the row after the last. */
export function trainingRange(split: Split): [number, number] {
  return [split.discardSteps, split.discardSteps + split.trainSyncSteps + split.trainSteps];
}

/** The validation and test blocks as [from, to), counted from the end of training. */
export function heldOutRanges(split: Split): [[number, number], [number, number]] {
  const middle = split.predSyncSteps + split.validationSteps;
  return [[split.predSyncSteps, middle], [middle, middle + split.testSteps]];
}

/** Where the forecasts of one block begin. None of them runs past its end. */
export function forecastOrigins([from, to]: [number, number], split: Split): number[] {
  return spreadStarts(from, to - split.predSteps, split.starts, Math.floor);
}

/** The data on either side of the end of training. */
export interface Rows {
  training: Series;
  heldOut: Series;
}

export function cutRows(series: Series, { split }: Problem): Rows {
  const [from, to] = trainingRange(split);
  return { training: series.slice(from, to), heldOut: series.slice(to) };
}

/** The columns that a model reads. */
export function inputsOf(series: Series, { targets }: Problem): Series {
  return targets ? series.select(series.columns.filter((name) => !targets.includes(name))) : series;
}
