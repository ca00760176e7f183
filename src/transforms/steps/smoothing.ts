import { indexAt, placeInSeason } from "../seasonal_indices.ts";
import { Smoother } from "../smoothing.ts";
import { fitSmoothingValues, fitThetaValues } from "../smoothing_fit.ts";
import { checkCycles } from "./seasonal.ts";
import { type KindOf, longest } from "./step.ts";

/** The parameters before the seasonal indices, in order. */
export const SMOOTHING_PARAMETERS: readonly string[] = [
  ...["alpha", "beta", "phi", "gamma", "multiplies"],
  ...["level", "slope", "firstRow", "firstValue"],
];

/** The places in memory. After them comes what each seasonal index has learnt. */
const [LEVEL, SLOPE, WEIGHT, LEARNT] = [0, 1, 2, 3];

/**
 * What exponential smoothing fails to foresee: each value less the forecast from those before it.
 * So a model that outputs zero forecasts as the smoother does; `Smoother` has the recursion.
 *
 * On meeting the first fitted row, it takes the fitted level and slope. From any other start the
 * level is the mean of the values so far, until that weighs a new value less than α does.
 */
export const smoothing: KindOf<"smoothing"> = {
  fit({ season, form, damped }, stretches) {
    const { values, observed = values, position } = longest(stretches);
    if (typeof form === "number") {
      return Float64Array.of(2 / (form + 1), 0, 1, 0, 0, values[0], 0, position, values[0]);
    }
    if (season > 1) checkCycles(season, values.length);
    const { firstRow, initial } = form === "theta"
      ? fitThetaValues(observed, { season })
      : fitSmoothingValues(observed, { season, damped: damped ?? undefined });
    const { alpha, beta, phi, gamma, level, slope, pattern } = initial;
    return Float64Array.of(
      ...[alpha, beta, phi, gamma, Number(pattern?.kind === "multiplicative")],
      ...[level, slope, position + firstRow, values[firstRow]],
      ...pattern?.indices ?? [],
    );
  },
  takes({ season }, length) {
    const size = length - SMOOTHING_PARAMETERS.length;
    return size === 0 || (Number.isInteger(season) ? size === season : size > 0);
  },
  memory: ({ season }) => LEARNT + (season > 1 && Number.isInteger(season) ? season : 0),
  warmUp: () => 1,
  start({ season }, parameters, memory) {
    const [alpha, beta, phi, gamma, multiplies, level, slope, firstRow, firstValue] = parameters;
    const indices = parameters.subarray(SMOOTHING_PARAMETERS.length);
    const learns = indices.length > 0 && Number.isInteger(season);
    const placeOf = (position: number): number =>
      placeInSeason(position - firstRow, season, indices.length);
    const indexOf = (place: number): number =>
      indices.length ? indexAt(indices, place) + (learns ? memory[LEARNT + place] : 0) : 0;
    const smoother = new Smoother();
    Object.assign(smoother, { beta, phi, gamma, multiplies: Boolean(multiplies) });
    const [oneValue, oneIndex, oneError] = [0, 1, 2].map(() => new Float64Array(1));
    // The memory belongs to the model's state, which may be replaced between calls.
    const recalled = (): Smoother => {
      smoother.level = memory[LEVEL];
      smoother.slope = memory[SLOPE];
      smoother.alpha = memory[WEIGHT];
      return smoother;
    };
    return {
      forward(value, { position, seen }) {
        const place = placeOf(position);
        const anchored = position === firstRow && value === firstValue;
        if (anchored) memory.fill(0).set([level, slope, alpha]);
        const index = indexOf(place);
        if (seen === 0 && !anchored) {
          memory.set([(multiplies ? value / index : value - index) - phi * slope, slope, 1]);
        }
        oneValue[0] = value;
        oneIndex[0] = index;
        recalled().read(oneValue, oneIndex, oneError);
        if (learns) memory[LEARNT + place] += smoother.indexChange;
        memory[LEVEL] = smoother.level;
        memory[SLOPE] = smoother.slope;
        memory[WEIGHT] = Math.max(alpha, smoother.alpha / (1 + smoother.alpha));
        return oneError[0];
      },
      inverse: (error, { position }) => error + recalled().forecast(indexOf(placeOf(position))),
    };
  },
};
