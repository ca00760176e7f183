import { mean, quantile } from "../../numerics/mod.ts";
import { concatenate } from "../../support/mod.ts";
import type { KindOf } from "./step.ts";

/**
 * asinh((x − median)/scale), which is linear near the median and logarithmic far from it, on both
 * sides. The scale is `width` mean distances from the median. Its parameters are those two numbers.
 */
export const asinh: KindOf<"asinh"> = {
  fit({ width }, stretches) {
    const values = concatenate(stretches.map((each) => each.observed ?? each.values))
      .filter((value) => !Number.isNaN(value));
    const median = quantile(values, 0.5);
    const spread = mean(values.map((value) => Math.abs(value - median)));
    return Float64Array.of(median, width * (spread || Math.abs(median) || 1));
  },
  takes: (_, length) => length === 2,
  start: (_, [median, scale]) => ({
    forward: (value) => Math.asinh((value - median) / scale),
    inverse: (value) => median + scale * Math.sinh(value),
  }),
};
