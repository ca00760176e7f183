/** Whether a model's free run is chaotic, judged from two runs that start close together. */
import { columnMoments, Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { BoundModel } from "../structure/core.ts";
import { shockedRun, steadyFuture } from "./perturbed_run.ts";

const TEST_ROWS = 2_000;
/** How far apart the runs start, in standard deviations. */
export const SHOCK = 1e-4;
/** How far apart they must end. */
const MIN_SEPARATION = 100 * SHOCK;
/** A run whose spread changes by more than this factor is a trend, a decay or an explosion. */
const MAX_DRIFT = 2;
/** A run that spends more than this share of its values at its bounds is only held by them. */
const MAX_HELD = 0.02;

/** Whether a run would have left the data's range, but for the model's bounds. */
export function isHeldByBounds(
  { structure: { bounds } }: BoundModel,
  { data, dims }: Series,
): boolean {
  if (!bounds) return false;
  const held = data.filter((value, at) =>
    value <= bounds.lower[at % dims] || value >= bounds.upper[at % dims]
  );
  return held.length > MAX_HELD * data.length;
}

const deviation = (rows: Series): Float64Array => columnMoments([rows]).deviation;

/** The standard deviation of each column on the model's chaotic attractor; null if it has none. */
export function chaoticSpread(model: BoundModel): Float64Array | null {
  const future = steadyFuture(model, TEST_ROWS);
  const run = (shock: Float64Array): Series | null => {
    try {
      return shockedRun(model, future, shock);
    } catch (error) {
      // A forecaster may refuse to look so far ahead.
      if (error instanceof CisternError) return null;
      throw error;
    }
  };
  const plain = run(new Float64Array());
  if (!plain || isHeldByBounds(model, plain)) return null;
  const lastQuarter = (rows: Series): Series => rows.slice(0.75 * TEST_ROWS);
  const [whole, early, late] = [plain, plain.slice(0, TEST_ROWS / 2), lastQuarter(plain)]
    .map(deviation);
  const twin = run(whole.map((size) => SHOCK * size));
  if (!twin) return null;
  const gaps = new Series(twin.data.map((value, at) => value - plain.data[at]), plain.columns);
  const isChaotic = deviation(lastQuarter(gaps)).some((gap, at) =>
    gap > MIN_SEPARATION * whole[at] && whole[at] < MAX_DRIFT * Math.min(early[at], late[at]) &&
    late[at] < MAX_DRIFT * early[at]
  );
  return isChaotic ? whole : null;
}
