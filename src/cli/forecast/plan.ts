/** Which rows train and which test, and the sizes that suit the file. */
import type { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { Request } from "./flags.ts";

const LEAST_ROWS = 20;
const MOST_STEPS = 1_000_000;
const HELD_OUT_SHARE = 0.2;
const USUAL_MOST_HELD_OUT = 2000;

/** How the data is used. */
export interface HoldOut {
  /** Every sequence that is long enough to learn from. */
  all: Series[];
  /** The same without the held-out rows. */
  past: Series[];
  /** How many rows at the end of the last sequence are held out. */
  heldOut: number;
  steps: number;
  nodes: number;
}

export const rowsIn = (sequences: Series[]): number =>
  sequences.reduce((sum, { steps }) => sum + steps, 0);

const clamp = (value: number, least: number, most: number): number =>
  Math.min(most, Math.max(least, Math.round(value)));

export function makePlan(sequences: Series[], request: Request): HoldOut {
  const last = sequences.at(-1)!;
  if (last.steps < LEAST_ROWS) {
    throw new CisternError(
      sequences.length > 1
        ? `A forecast needs at least ${LEAST_ROWS} rows after the last gap, got ${last.steps}. ` +
          "Use --missing interpolate."
        : `A forecast needs at least ${LEAST_ROWS} rows, got ${last.steps}`,
    );
  }
  const all = sequences.filter(({ steps }) => steps >= LEAST_ROWS);
  const rows = rowsIn(all);
  const { steps = clamp(rows / 10, 5, 100), nodes = clamp(rows / 2, 20, 500) } = request;
  if (steps > MOST_STEPS) {
    throw new CisternError(`--steps must be at most ${MOST_STEPS}, got ${steps}`);
  }
  const heldOut = Math.floor(
    Math.min(HELD_OUT_SHARE * rows, last.steps / 2, Math.max(USUAL_MOST_HELD_OUT, 2 * steps)),
  );
  return { all, past: all.with(-1, last.slice(0, -heldOut)), heldOut, steps, nodes };
}

/** The last `count` rows, still in their sequences. */
export function latestRows(sequences: Series[], count: number): Series[] {
  const kept: Series[] = [];
  for (const sequence of sequences.toReversed()) {
    if (count < LEAST_ROWS) break;
    kept.unshift(sequence.slice(-count));
    count -= sequence.steps;
  }
  return kept;
}
