/** Regression on inputs that are known in advance: as a step, and for a panel's short series. */
import { ridgeRegression } from "../../linalg/mod.ts";
import { differences, mean } from "../../numerics/mod.ts";
import { knownValues, withSameGaps } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { seasonallyAdjusted, seasonalPattern } from "../seasonal_indices.ts";
import { type KindOf, longest, type Stretch } from "./step.ts";

const ROUNDS = 4;
const SHORT_LAGS = [1, 2, 3];
/** Per row of columns of unit spread: enough to share a weight among collinear ones. */
const RIDGE = 1e-8;

const centred = (values: Float64Array): Float64Array => {
  const centre = mean(values);
  return values.map((value) => value - centre);
};

const meanSquare = (values: Float64Array): number => mean(values.map((value) => value ** 2));

/** The weights of `columns` that best give `target`, beside a constant, where it is not NaN. */
function regress(columns: Float64Array[], target: Float64Array): Float64Array {
  if (target.includes(NaN)) {
    const kept = columns.map((column) => knownValues(withSameGaps(target, column)));
    return regress(kept, knownValues(target));
  }
  const own = columns.map(centred);
  const spreads = own.map((column) => Math.sqrt(meanSquare(column)) || 1);
  const scaled = own.map((column, at) => column.map((value) => value / spreads[at]));
  const weights = ridgeRegression(scaled, centred(target), RIDGE * target.length);
  return weights.map((weight, at) => weight / spreads[at]);
}

function less(target: Float64Array, columns: Float64Array[], weights: Float64Array): Float64Array {
  return target.map((value, row) =>
    columns.reduce((rest, column, at) => rest - weights[at] * column[row], value)
  );
}

/**
 * Cochrane–Orcutt: what is left over has a trend and a season of its own, which plain least
 * squares would put down to the inputs. So both sides first lose what their own past foretells.
 */
function fitWeights(columns: Float64Array[], stretch: Stretch, lags: number[]): Float64Array {
  const reach = Math.max(0, ...lags), { values, observed = values } = stretch;
  const measured = (target: Float64Array): Float64Array =>
    withSameGaps(observed.subarray(reach), target);
  const past = (column: Float64Array): Float64Array[] =>
    lags.map((lag) => column.subarray(reach - lag, column.length - lag));
  let weights = regress(columns, observed);
  for (let round = 0; round < ROUNDS && reach > 0; round++) {
    const rest = less(values, columns, weights);
    const filter = regress(past(rest), measured(rest.subarray(reach)));
    const whitened = (column: Float64Array): Float64Array =>
      less(column.subarray(reach), past(column), filter);
    weights = regress(columns.map(whitened), measured(whitened(values)));
  }
  return weights;
}

/**
 * Takes away a weighted sum of the exogenous values of this row and of `lags` rows before it. Its
 * parameters are those weights, the present row's first. Before any row, the first one stands in.
 */
export const regression: KindOf<"regression"> = {
  fit({ lags, season }, stretches) {
    const stretch = longest(stretches), { values, known } = stretch;
    const [rows, width] = [values.length, known.length / values.length];
    if (width === 0) {
      throw new CisternError('The transform "regression" needs exogenous columns, and got none');
    }
    const columns = Array.from(
      { length: (lags + 1) * width },
      (_, at) =>
        values.map((_, row) =>
          known[Math.max(0, row - Math.floor(at / width)) * width + at % width]
        ),
    );
    const seasonal = season ? [Math.round(season), Math.round(season) + 1] : [];
    const filter = [...new Set([...SHORT_LAGS, ...seasonal])].filter((lag) => 8 + 3 * lag <= rows);
    return fitWeights(columns, stretch, filter);
  },
  takes: ({ lags }, length, known) => known > 0 && length === (lags + 1) * known,
  memory: ({ lags }, known) => lags * known,
  warmUp: ({ lags }) => lags,
  start(_, weights, earlier) {
    const effect = (known: Float64Array, seen: number): number => {
      let sum = 0;
      for (let at = 0; at < weights.length; at++) {
        const past = at >= known.length && seen > 0;
        sum += weights[at] * (past ? earlier[at - known.length] : known[at % known.length]);
      }
      return sum;
    };
    return {
      forward(value, { known, seen }) {
        const rest = value - effect(known, seen);
        earlier.copyWithin(known.length, 0);
        const fresh = seen === 0 ? earlier.length : Math.min(known.length, earlier.length);
        for (let at = 0; at < fresh; at++) earlier[at] = known[at % known.length];
        return rest;
      },
      inverse: (rest, { known, seen }) => rest + effect(known, seen),
    };
  },
};

/** The changes from row to row, without the seasons and the mean, which must not pass for effects. */
function adjustedChanges(values: Float64Array, seasons: readonly number[]): Float64Array {
  for (const season of seasons.filter((each) => 3 * each <= values.length)) {
    values = seasonallyAdjusted(values, seasonalPattern(values, season, "additive"));
  }
  return centred(differences(values));
}

/**
 * The drivers' summed effect on `values` at each of their rows, and the size of what is left. A short
 * series cannot pay for the step's filter, so changes are regressed on changes, and shrunk.
 */
export function inputEffect(
  values: Float64Array,
  drivers: Float64Array[],
  seasons: readonly number[],
): { effect: Float64Array; error: number } {
  const target = adjustedChanges(values, seasons);
  const known = drivers.map((driver) => driver.subarray(0, values.length));
  const changes = known.map((driver) => adjustedChanges(driver, seasons));
  // A driver that only repeats the season, or never moves, leaves nothing but rounding.
  const sizes = changes.map((change, at) =>
    Math.sqrt(meanSquare(change) + 1e-12 * meanSquare(known[at])) || 1
  );
  const columns = changes.map((change, at) => change.map((value) => value / sizes[at]));
  const left = (weights: Float64Array): number => meanSquare(less(target, columns, weights));
  // The penalty is the noise over the effects' variance, so unproven effects shrink to nothing.
  const noise = left(ridgeRegression(columns, target, 1e-3)) * target.length /
    (target.length - columns.length - 1);
  const signal = (meanSquare(target) - noise) / columns.length;
  const weights = signal > 0
    ? ridgeRegression(columns, target, 1e-6 + noise / signal)
    : new Float64Array(columns.length);
  const effect = new Float64Array(drivers[0].length);
  drivers.forEach((driver, at) => {
    const centre = mean(known[at]);
    driver.forEach((value, row) => effect[row] += weights[at] * (value - centre) / sizes[at]);
  });
  return { effect, error: Math.sqrt(left(weights)) };
}
