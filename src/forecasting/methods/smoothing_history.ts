/** Finds where a history stands against the training rows, which decides its season and states. */
import {
  advance,
  seasonallyAdjusted,
  shifted,
  type SmoothingFit,
  type SmoothingState,
} from "../../transforms/mod.ts";

/** Fewer equal values in a row than this can be chance. */
const MIN_OVERLAP = 8;
/** The place in the season is judged on this many rows, or on two seasons if that is more. */
const PHASE_ROWS = 500;

/** The training row at which `history` starts, if the two agree wherever they overlap. */
function startWithin(training: Float64Array, history: Float64Array): number | undefined {
  const agrees = (start: number): boolean => {
    const [first, end] = [Math.max(0, start), Math.min(training.length, start + history.length)];
    // Both ends are read together, as long runs of one value are common.
    for (let early = first, late = end - 1; early <= late; early++, late--) {
      if (training[early] !== history[early - start]) return false;
      if (training[late] !== history[late - start]) return false;
    }
    return true;
  };
  const tail = training.length - history.length;
  if (history.length >= training.length && agrees(0)) return 0;
  if (agrees(tail)) return tail;
  if (history.length < MIN_OVERLAP) return agrees(0) ? 0 : undefined;
  for (let start = 0; start <= training.length - MIN_OVERLAP; start++) {
    if (agrees(start)) return start;
  }
}

/** Reads `values` from the first level that fits them best, with the season moved on by `rows`. */
function restarted(
  state: SmoothingState,
  values: Float64Array,
  rows: number,
): ReturnType<typeof advance> {
  const pattern = state.pattern && shifted(state.pattern, rows);
  const level = seasonallyAdjusted(values.subarray(0, 1), pattern)[0] - state.phi * state.slope;
  // Errors are linear in the first level (nearly, if the season multiplies), so two runs find it.
  const nudge = 1e-4 * (Math.abs(level) || 1);
  const [errors, nudged] = [level, level + nudge].map((level) => {
    const errors = new Float64Array(values.length);
    advance({ ...state, pattern, level }, values, errors);
    return errors;
  });
  let [product, squares] = [0, 0];
  errors.forEach((error, row) => {
    product += error * (nudged[row] - error);
    squares += (nudged[row] - error) ** 2;
  });
  return advance({ ...state, pattern, level: level - nudge * (product / squares || 0) }, values);
}

/** The rows by which to move the season: `expected`, unless the values clearly say otherwise. */
function likeliestShift(fit: SmoothingFit, history: Float64Array, expected: number): number {
  const season = fit.final.pattern?.season;
  if (!season) return 0;
  const values = history.subarray(0, Math.max(PHASE_ROWS, Math.ceil(2 * season)));
  // Indices that went on learning would hide a wrong place.
  const state = { ...fit.final, gamma: 0 };
  const places = Number.isInteger(season) ? season : Math.ceil(Math.max(season, 100));
  const shifts = Array.from({ length: places }, (_, k) => expected + k * (season / places));
  const squares = shifts.map((shift) => restarted(state, values, shift).squares);
  const least = squares.reduce((a, b) => Math.min(a, b));
  const noise = Math.max(fit.variance, least / values.length);
  const clear = squares[0] - least > 2 * Math.log(places) * noise;
  return clear ? shifts[squares.indexOf(least)] : expected;
}

/**
 * The state at the end of `history`. One that overlaps the fitted rows carries on from the fitted
 * states. Any other gets a level of its own, and is expected to start `gap` rows after the last
 * training row's successor.
 */
export function stateAfter(
  fit: SmoothingFit,
  training: Float64Array,
  history: Float64Array,
  gap: number,
): SmoothingState {
  const start = startWithin(training, history);
  if (start === undefined) {
    return restarted(fit.final, history, likeliestShift(fit, history, gap)).state;
  }
  const end = start + history.length;
  if (end >= training.length) {
    return advance(fit.final, history.subarray(training.length - start)).state;
  }
  if (end > fit.firstRow) return advance(fit.initial, training.subarray(fit.firstRow, end)).state;
  return restarted(fit.initial, history, start - fit.firstRow).state;
}
