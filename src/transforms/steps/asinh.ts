import { mean, median } from "../../numerics/mod.ts";
import { knownValues } from "../../series/mod.ts";
import { concatenate } from "../../support/mod.ts";
import type { KindOf } from "./step.ts";

/**
 * asinh((x − median)/scale), which is linear near the median and logarithmic far from it, on both
 * sides. The scale is `width` mean distances from the median. Its parameters are those two numbers.
 */
export const asinh: KindOf<"asinh"> = {
  fit({ width }, stretches) {
    const values = knownValues(concatenate(stretches.map((each) => each.observed ?? each.values)));
    const centre = median(values);
    const spread = mean(values.map((value) => Math.abs(value - centre)));
    return Float64Array.of(centre, width * (spread || Math.abs(centre) || 1));
  },
  takes: (_, length) => length === 2,
  start: (_, [centre, scale]) => ({
    forward: (value) => Math.asinh((value - centre) / scale),
    inverse: (value) => centre + scale * Math.sinh(value),
  }),
};
