/** A model with `feedback` may have no input. It then reads one column that is always 0. */
import { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { Sequences } from "../calls.ts";
import { allocateTable } from "../options/limits.ts";
import type { Core } from "../structure/core.ts";
import { listOf } from "../training/prepare.ts";

/** The name of that column. */
export const NO_INPUT = "(no input)";

export function hasNoInput({ settings, structure }: Pick<Core, "settings" | "structure">): boolean {
  return Boolean(settings.feedback) && String(structure?.inputColumns) === NO_INPUT;
}

/** The input of such a model, for `steps` rows. */
export function zeroRows(steps: number): Series {
  return new Series(allocateTable("An input", steps, 1), [NO_INPUT]);
}

/** What a null `x` stands for: a sequence of zeros beside each sequence of `targets`. */
export function rowsForTargets({ settings }: Core, targets: Sequences | undefined): Series[] {
  if (settings.feedback && targets !== undefined) {
    return listOf(targets, "targets").map(({ steps }) => zeroRows(steps));
  }
  throw new CisternError(
    "x must be rows of numbers, got null. Only a model with feedback can do without an input, " +
      "and it then needs targets.",
  );
}
