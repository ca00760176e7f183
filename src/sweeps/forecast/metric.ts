/** What a sweep ranks by: one of its basic figures, a measure of the library, or a user's function. */
import * as exported from "../../measures/mod.ts";
import { POINT_MEASURES, type PointMeasure, type PointMeasureName } from "../../measures/mod.ts";
import type { Series } from "../../series/mod.ts";
import { checkChoice, CisternError, show } from "../../support/mod.ts";
import {
  checkedOnUse,
  checkOptions,
  checkValue,
  flag,
  userFunction,
} from "../../support/options.ts";
import {
  BASIC_GOALS,
  furtherMeasures,
  goalsOf,
  hashBytes,
  isReserved,
  type Measures,
  type Metric,
  type Problem,
  type SweptRun,
} from "../../tracking/mod.ts";

/**
 * Scores one forecast, or the outputs for one block of rows. `history` is the training rows, and
 * `scale` their standard deviations.
 */
export type ScoreFunction = (
  prediction: Series,
  truth: Series,
  context: { history: Series; scale: Float64Array; threshold: number },
) => number;

/** A user's function, with what to call it. */
export interface OwnMetric {
  /** Names its column. Default: the function's own name, or else "score". */
  name?: string;
  /** The function. */
  score: ScoreFunction;
  /** Default false. */
  higherIsBetter?: boolean;
}

/** What a spec's `metric` may be. Less of a bare function's value is better. */
export type SweepMetric = Metric | PointMeasureName | ScoreFunction | OwnMetric;

export const METRIC_NAMES: string[] = ["validSteps", ...Object.keys(POINT_MEASURES)];

/** Why a setting cannot go with targets. */
export const FORECASTS_ONLY = "applies to forecasts, but data.targets asks for outputs row by row";

/** A spec's metric, resolved. */
export interface Ranking {
  metric: string;
  higherIsBetter: boolean;
  /** What the Workers measure beside the basic figures. */
  library: Measures;
  /** The user's function, which only the sweep's own thread can call. */
  own: Measures;
  /** What records say of those two. */
  fields: Pick<SweptRun, "goals" | "scorers">;
}

const isFree = (name: string): boolean =>
  /^\p{L}[\p{L}\p{N}_ -]*$/u.test(name) && !isReserved(name) && !METRIC_NAMES.includes(name) &&
  !/^test\p{Lu}/u.test(name);

function ownRanking(given: OwnMetric): Ranking {
  const rules = { name: checkedOnUse, score: checkedOnUse, higherIsBetter: flag };
  checkOptions("metric", given, rules, {}, "metric.");
  const { score, higherIsBetter = false } = given;
  checkValue("metric.score", score, userFunction);
  const { name = isFree(score.name) ? score.name : "score" } = given;
  if (typeof name !== "string" || !isFree(name)) {
    throw new CisternError(
      `metric.name must be a word that no other column has, got ${show(name)}`,
    );
  }
  const guarded: PointMeasure["score"] = (prediction, truth, context) => {
    // A function that was written for numbers could take a diverged forecast for a perfect one.
    if (!(prediction as Series).data.every(Number.isFinite)) return NaN;
    const value = score(prediction as Series, truth as Series, context as never);
    if (typeof value === "number") return value;
    throw new CisternError(`The metric ${show(name)} must return a number, got ${show(value)}`);
  };
  const own = { [name]: { score: guarded, higherIsBetter } };
  const fields = {
    goals: goalsOf(own),
    scorers: { [name]: hashBytes(`${higherIsBetter} ${score}`) },
  };
  return { metric: name, higherIsBetter, library: {}, own, fields };
}

export function resolveRanking(
  given: SweepMetric | undefined,
  targets: Problem["targets"],
): Ranking {
  const known = Object.keys(POINT_MEASURES).find((name) => Reflect.get(exported, name) === given);
  const asked = known ?? given ?? (targets ? "nrmse" : "validSteps");
  if (typeof asked === "function") return ownRanking({ score: asked });
  if (typeof asked === "object") return ownRanking(asked);
  const metric = checkChoice("metric", asked, METRIC_NAMES).replace("validTime", "validSteps");
  const library = metric in BASIC_GOALS ? {} : furtherMeasures({ targets });
  const goal = { ...BASIC_GOALS, ...goalsOf(library) }[metric];
  if (targets && goal !== "min") {
    throw new CisternError(`The metric ${show(asked)} ${FORECASTS_ONLY}`);
  }
  const fields = metric in BASIC_GOALS ? {} : { goals: goalsOf(library) };
  return { metric, higherIsBetter: goal === "max", library, own: {}, fields };
}

/** Whether a record has the metric, from the same function if it is a user's. */
export function isMeasured(record: SweptRun, { metric, fields }: Ranking): boolean {
  return !fields.goals ||
    (Object.hasOwn(record.goals ?? {}, metric) &&
      record.scorers?.[metric] === fields.scorers?.[metric]);
}
