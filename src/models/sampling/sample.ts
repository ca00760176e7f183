/** One plausible future of a model. docs/forecasting.md has the method. */
import { Series, timesFrom } from "../../series/mod.ts";
import { pickColumns, type Random } from "../../support/mod.ts";
import { holdTo } from "../../transforms/mod.ts";
import type { Future } from "../engine/runner.ts";
import { allocateTable } from "../options/limits.ts";
import { knownTo, type SingleModel, singleModels } from "../running/combining.ts";
import { follow, type ForecastPlan } from "../running/free_run.ts";
import { timelineAfter } from "../running/timeline.ts";
import type { BoundModel } from "../structure/core.ts";
import type { ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { chaoticSpread, isHeldByBounds, SHOCK } from "./chaos.ts";
import { type Errors, intervalErrors, knownErrors } from "./errors.ts";
import { perturbedRun, shockedRun, type Stretch } from "./perturbed_run.ts";

/** The size of the errors in each attempt at a run that does not diverge. */
const GAINS = [1, 1, 0.5, 0.25, 0.1, 0.01];

/** What a model's samples have in common. */
interface Traits {
  structure: ModelStructure;
  errors: Errors | null;
  /** For each single model within it: the spread of its attractor, if that is chaotic. */
  spreads: (Float64Array | null)[];
}

/** Finding them takes some long runs, and samples are drawn by the hundred from one state. */
const traitsByState = new WeakMap<ModelState, Traits>();

function traits(model: BoundModel): Traits {
  const { structure, state } = model, kept = traitsByState.get(state);
  if (kept?.structure === structure) return kept;
  const spreads = singleModels(model).map((single) => chaoticSpread(single.model));
  const found = { structure, errors: knownErrors(model), spreads };
  traitsByState.set(state, found);
  return found;
}

/** The first result of `attempt` that is not null, with ever smaller errors. */
function firstSuccess(attempt: (gain: number) => Series | null): Series | null {
  return GAINS.values().map(attempt).find(Boolean) ?? null;
}

/** The forecast plus errors, a measured horizon at a time, each from the rows sampled before it. */
function withErrors(
  model: BoundModel,
  future: Future,
  errors: Errors,
  random: Random,
): Series | null {
  return firstSuccess((gain) =>
    perturbedRun(model, future, (first) => ({
      steps: errors.horizon,
      perturb: (forecast) => errors.add(forecast, random, gain, first),
    }))
  );
}

/** What a single model within `model` sees of the future. */
function ownFuture(model: BoundModel, single: SingleModel, future: Future): Future {
  if (!model.structure.members) return future;
  const { steps } = future;
  const known = knownTo(single.inputs, future.known, model.structure.inputColumns.length);
  return { steps, known, timeline: timelineAfter(single.model, {}, { count: steps }) };
}

/**
 * Takes each column from one of `singles`, drawn by their shares. One whose `run` fails gives way to
 * the next. The result is null if none is left for some column.
 */
function fromOneOf(
  singles: SingleModel[],
  { structure: { outputColumns, bounds } }: BoundModel,
  steps: number,
  random: Random,
  run: (single: SingleModel) => Series | null,
): Series | null {
  const dims = outputColumns.length, values = allocateTable("A sample", steps, dims);
  const missing = new Set(outputColumns.keys());
  // Sorting by exponential waiting times draws without replacement.
  const drawn = singles.filter(({ share }) => share > 0)
    .map((single) => ({ single, wait: -Math.log(random.next()) / single.share }))
    .sort((a, b) => a.wait - b.wait);
  for (const { single } of drawn) {
    const rows = single.outputs.some((column) => missing.has(column)) ? run(single) : null;
    single.outputs.forEach((column, own) => {
      if (!rows || !missing.delete(column)) return;
      rows.column(own).forEach((value, step) => values[step * dims + column] = value);
    });
  }
  if (bounds) holdTo(bounds, values);
  return missing.size ? null : new Series(values, outputColumns);
}

/**
 * A trajectory of one chaotic member. Its first rows are those of `withErrors`. After them it reads
 * an error of one step with each row, as it did in training, unless it cannot go a row at a time.
 */
function onAttractor(
  model: BoundModel,
  future: Future,
  errors: Errors,
  random: Random,
): Series | null {
  const { spreads } = traits(model), dims = model.structure.outputColumns.length;
  const chaotic = singleModels(model).filter((_, at) => spreads[at]);
  const isChaotic = model.structure.outputColumns.every((_, column) =>
    chaotic.reduce((sum, { outputs, share }) => sum + (outputs.includes(column) ? share : 0), 0) >=
      0.5
  );
  if (!isChaotic) return null;
  const steps = Math.min(future.steps, errors.quietSteps);
  const start = withErrors(model, { ...future, steps }, errors, random);
  if (!start || steps === future.steps) return start;
  const row = new Series(new Float64Array(dims), start.columns);
  return fromOneOf(chaotic, model, future.steps, random, (single) => {
    const { outputs, model: { structure: { keepsRows, dt } } } = single;
    const first: Stretch = {
      steps,
      perturb: ({ data }) => data.set(pickColumns(start.data, dims, outputs)),
    };
    return firstSuccess((gain) => {
      let done = steps;
      const perturb = ({ data }: Series): void => {
        outputs.forEach((column, own) => row.data[column] = data[own]);
        errors.add(row, random, gain, done++);
        outputs.forEach((column, own) => data[own] = row.data[column]);
      };
      const later = keepsRows || dt !== null ? { steps: Infinity } : { steps: 1, perturb };
      const own = ownFuture(model, single, future);
      const rows = perturbedRun(single.model, own, (at) => at === 0 ? first : later);
      return rows && !isHeldByBounds(single.model, rows.slice(steps)) ? rows : null;
    });
  });
}

function sampleRows(
  model: BoundModel,
  future: Future,
  random: Random,
  warn: (message: string) => void,
): Series | null {
  if (model.settings.forecaster?.intervalsFrom && !model.structure.calibration) {
    return withErrors(model, future, intervalErrors(model, future), random);
  }
  const { errors, spreads: [spread] } = traits(model);
  const rows = errors &&
    (onAttractor(model, future, errors, random) ?? withErrors(model, future, errors, random));
  if (rows) return rows;
  if (model.structure.members) {
    const run = (single: SingleModel): Series | null =>
      sampleRows(single.model, ownFuture(model, single, future), random, warn);
    return fromOneOf(singleModels(model), model, future.steps, random, run);
  }
  const shock = (gain: number): Float64Array =>
    spread?.map((size) => gain * SHOCK * size * random.normal()) ?? new Float64Array();
  const shocked = firstSuccess((gain) => shockedRun(model, future, shock(gain)));
  if (shocked && !spread && !errors) {
    warn(
      "This sample is only a forecast, because the model is not chaotic and nothing has measured " +
        "its errors. Use the model that calibrate() or autoForecast() gives.",
    );
  }
  return shocked;
}

/** A sample of the rows that `plan` would forecast. */
export function sampleFuture(
  model: BoundModel,
  plan: ForecastPlan,
  random: Random,
  warn: (message: string) => void,
): Series {
  const { future, calendar } = plan,
    rows = future.steps ? sampleRows(model, future, random, warn) : null;
  // If every attempt has diverged the forecast does too, and its error says where.
  if (!rows) return follow(model, plan).prediction;
  return new Series(rows.data, rows.columns, calendar && timesFrom(calendar, future.steps));
}

/** The state of a model with no input, with a small random change to the output that it reads. */
export function withPerturbedOutput(state: ModelState, random: Random): ModelState {
  return { ...state, output: state.output!.map((value) => value + SHOCK * random.normal()) };
}
