import { CisternError } from "../../support/mod.ts";
import { type KindOf, longest } from "./step.ts";

/** The change over `lag` rows. Until so many have been read, the latest row stands in. */
export const difference: KindOf<"difference"> = {
  fit({ lag }, stretches) {
    const rows = longest(stretches).values.length;
    if (rows > lag) return new Float64Array();
    throw new CisternError(`A difference at lag ${lag} needs more rows than that, got ${rows}`);
  },
  takes: (_, length) => length === 0,
  memory: ({ lag }) => lag,
  warmUp: ({ lag }) => lag,
  start({ lag }, _, ring) {
    // `seen` is stored as a double, whose remainder is slow.
    const slot = (seen: number): number => lag === 1 ? 0 : seen % lag;
    const earlier = (seen: number): number => ring[seen < lag ? Math.max(0, seen - 1) : slot(seen)];
    return {
      forward(value, { seen }) {
        const change = seen === 0 ? 0 : value - earlier(seen);
        ring[slot(seen)] = value;
        return change;
      },
      inverse: (change, { seen }) => change + earlier(seen),
    };
  },
};
