/** The model that `forecastMany` learns, as users hold it and snapshots store it. */
import { z } from "../../../deps/zod.ts";
import { CsrMatrix } from "../../../linalg/mod.ts";
import {
  CALIBRATED_SHARES,
  checkLayer,
  checkLevels,
  ForecasterModel,
  forecasterModel,
  type HeldForecaster,
  heldFunction,
  internals,
  type IntervalOptions,
  type Intervals,
  layerProgram,
  noRowsRead,
  OPTIONS,
  rowsRead,
  SIGNED_LEVELS,
} from "../../../models/mod.ts";
import { Series, type SeriesLike, type TimeIndex } from "../../../series/mod.ts";
import {
  checkCount,
  CisternError,
  counted,
  type DisplayBundle,
  joinColumns,
  JUPYTER_DISPLAY,
  show,
  tableBundle,
} from "../../../support/mod.ts";
import { checkedOnUse, checkOptions } from "../../../support/options.ts";
import { dateEffectsSchema } from "../../../transforms/mod.ts";
import { checkCandidateList } from "../../options.ts";
import { readEntry, timesAhead } from "../../panel.ts";
import { type Method, vector } from "../method.ts";
import { type AddedCandidate, addForecastsNow, candidateName, NEIGHBOR } from "./added.ts";
import { setTrackCalendars } from "./calendar.ts";
import { effectCount } from "./effects.ts";
import { featureCount, linearCount, RESERVOIR_INPUTS } from "./features.ts";
import { forecastTracks, memberNames, type SharedParts } from "./members.ts";
import { USUAL_SPREAD } from "./spread.ts";

/** Options of a shared model's `forecastFrom`. */
export interface SharedForecastOptions {
  /** The exogenous columns over the rows to forecast, if the model has any. */
  exogenous?: SeriesLike;
}

/** Options of a shared model's `intervalsFrom`. */
export interface SharedIntervalOptions extends SharedForecastOptions {
  /** In percent. Default: those that the model was trained with. */
  levels?: readonly number[];
}

/** A series' forecast and intervals, from what `forecastTracks` gave for its columns. */
export function assemble(
  results: Float64Array[],
  columns: readonly string[],
  time: TimeIndex | undefined,
  levels: readonly number[],
): { prediction: Series; intervals: Intervals } {
  const steps = results[0].length / (1 + 2 * levels.length);
  const part = (at: number): Series =>
    new Series(
      joinColumns(results.map((each) => each.subarray(at * steps, (at + 1) * steps)), steps),
      columns,
      time,
    );
  return {
    prediction: part(0),
    intervals: Object.fromEntries(
      levels.map((level, at) => [level, { lower: part(2 * at + 1), upper: part(2 * at + 2) }]),
    ),
  };
}

function forecastSeries(
  parts: SharedParts,
  source: SeriesLike,
  steps: number,
  { exogenous }: SharedForecastOptions,
  levels: number[],
): ReturnType<typeof assemble> {
  checkCount("steps", steps, 1);
  try {
    const entry = readEntry(source, parts, exogenous, steps), { history, tracks } = entry;
    const { added, seasons } = parts;
    if (added) addForecastsNow(added.candidates, entry, { steps, seasons, seed: added.seed });
    setTrackCalendars([entry], parts.calendar, steps);
    const results = forecastTracks(tracks, { ...parts, steps, levels });
    return assemble(results, history.columns, timesAhead(history, steps), levels);
  } catch (error) {
    throw error instanceof CisternError
      ? new CisternError(`Cannot forecast this history: ${error.message}`)
      : error;
  }
}

/** A shared model as a snapshot stores it. */
export type StoredShared = { method: "shared" } & Omit<SharedParts, "program">;

function held(shared: SharedParts): HeldForecaster & { shared: SharedParts } {
  const { program: _, ...stored } = shared;
  const own = shared.added?.candidates.find((each) =>
    typeof each === "object" && ("fit" in each || heldFunction(each.options))
  );
  return {
    name: "shared model",
    ...own ? { ownMember: candidateName(own) } : { parts: { method: "shared", ...stored } },
    shared,
    modelClass: SharedModel,
    takesGaps: true,
    forecastFrom: (history, steps, options) =>
      forecastSeries(shared, history, steps, options, []).prediction,
    intervalsFrom: (history, steps, exogenous, levels) =>
      forecastSeries(shared, history, steps, { exogenous }, levels).intervals,
  };
}

export function sharedModel(parts: SharedParts): SharedModel {
  return forecasterModel<SharedModel>(held(parts), { exogenous: parts.exogenous });
}

export const SHARED: Method<StoredShared> = {
  schema: () =>
    z.strictObject({
      method: z.literal("shared"),
      seasons: z.array(z.number().min(2).max(1e6)),
      lags: z.array(z.int().nonnegative()),
      reservoir: z.object({
        network: z.instanceof(CsrMatrix),
        input: z.instanceof(CsrMatrix),
        bias: vector(),
        squared: z.instanceof(Uint8Array),
        leakRate: z.number(),
        leakRates: vector().optional(),
      }),
      readouts: z.array(z.strictObject({ steps: z.int().min(1), weights: vector() })).length(2),
      weights: vector(),
      calibration: z.strictObject({
        levels: z.array(z.number().min(1).max(99.9)).min(1),
        growth: z.number(),
        usualScale: z.number().positive(),
        quantiles: vector().refine(({ length }) =>
          [CALIBRATED_SHARES.length, SIGNED_LEVELS.length].includes(length)
        ),
      }),
      adaptive: z.strictObject({
        horizon: z.int().min(1).max(1e6),
        spread: vector().refine(({ length }) => length === USUAL_SPREAD.length),
        shares: vector(),
        effects: z.strictObject({
          ...{ centres: vector(), spreads: vector(), relativeSpreads: vector(), weights: vector() },
          multiplies: z.boolean(),
        }).refine((effects) => effects.weights.length === effectCount(effects)).optional(),
      }).optional(),
      exogenous: z.array(z.union([z.string(), z.int()])),
      calendar: z.strictObject({ span: z.int().nonnegative(), effects: dateEffectsSchema })
        .optional(),
      point: z.literal("mean").optional(),
      bounds: OPTIONS.bounds.schema.optional() as z.ZodType<StoredShared["bounds"]>,
      added: z.strictObject({
        candidates: z.array(z.custom<AddedCandidate>()),
        seed: z.int(),
      }).optional(),
    }),
  forecaster({ method: _, ...stored }) {
    checkLayer("the reservoir", stored.reservoir, RESERVOIR_INPUTS, 0);
    const added = stored.added ? checkCandidateList(stored.added.candidates, [NEIGHBOR]) : [];
    const parts = { ...stored, program: layerProgram(stored.reservoir) };
    const counts = [featureCount(parts), linearCount(parts)];
    const misfit =
      parts.readouts.some(({ steps, weights }, at) => weights.length !== steps * counts[at])
        ? "readouts"
        : [parts.weights, parts.adaptive?.shares ?? parts.weights].some(({ length }) =>
          length !== memberNames(parts).length + added.length
        ) && "weights";
    if (misfit) throw new CisternError(`Its ${show(misfit)} do not fit the shared model`);
    return held(parts);
  },
};

/**
 * What `forecastMany` learns across a panel: a reservoir, its readouts, the members' weights and the
 * size of the errors. It learns nothing of any one series, and so forecasts any series of their kind:
 * with `forecastFrom`, or with `synchronize` and then `forecast`.
 */
export class SharedModel extends ForecasterModel {
  /** The name of the class. */
  override get kind(): "SharedModel" {
    return "SharedModel";
  }

  /** @internal */
  get parts(): SharedParts {
    return (internals(this).core.settings.forecaster as ReturnType<typeof held>).shared;
  }

  /** The periods in rows that it looks for in a series. */
  get seasons(): number[] {
    return [...this.parts.seasons];
  }

  /** What its forecasts aim at. */
  get point(): "median" | "mean" {
    return this.parts.point ?? "median";
  }

  /** Each member's share of the forecast, by name, as a mean over the series that it learnt from. */
  get weights(): Record<string, number> {
    const { weights, adaptive, added } = this.parts, shares = adaptive?.shares ?? weights;
    const names = [...memberNames(this.parts), ...added?.candidates.map(candidateName) ?? []];
    return Object.fromEntries(names.map((name, at) => [name, shares[at]]));
  }

  /** The `steps` rows that follow `history`. Each column is forecast by itself. */
  override forecastFrom(
    history: SeriesLike,
    steps: number,
    options: SharedForecastOptions = {},
  ): Series {
    this.#checkOptions("forecastFrom", options);
    return super.forecastFrom(history, steps, options);
  }

  /**
   * The intervals around `forecastFrom`'s forecast: the panel's, unless `calibrate` has measured
   * others.
   */
  override intervalsFrom(
    history: SeriesLike,
    steps: number,
    options: SharedIntervalOptions = {},
  ): Intervals {
    this.#checkOptions("intervalsFrom", options, { levels: checkedOnUse });
    if (internals(this).core.structure?.calibration) {
      return super.intervalsFrom(history, steps, options);
    }
    const levels = checkLevels(options.levels ?? this.parts.calibration.levels);
    return forecastSeries(this.parts, history, steps, options, levels).intervals;
  }

  /** The intervals around `forecast(steps)`, for the series that it has read. */
  override intervals(steps: number, options: IntervalOptions = {}): Intervals {
    const { structure, state, settings } = internals(this).core;
    if (structure?.calibration) return super.intervals(steps, options);
    if (!state?.past?.rows.length) throw noRowsRead(settings);
    return this.intervalsFrom(rowsRead(state.past, this.inputColumns), steps, options);
  }

  #checkOptions(call: string, options: SharedForecastOptions, more = {}): void {
    checkOptions(call, options, { exogenous: checkedOnUse, ...more }, { future: "exogenous" });
    if (options.exogenous === undefined || this.options.exogenous) return;
    throw new CisternError("exogenous was given, but the model has no exogenous columns");
  }

  /** The summary that ends a notebook cell. */
  override [JUPYTER_DISPLAY](): DisplayBundle {
    const { program: { packed }, seasons, readouts: [{ steps }] } = this.parts;
    return tableBundle({
      title: `Shared model of ${counted(packed.nodes, "node")}, for ${
        counted(steps, "step")
      } at once`,
      header: ["member", "weight"],
      rows: Object.entries(this.weights).map(([name, weight]) => [name, Number(weight.toFixed(2))]),
      note: `Seasons: ${seasons.join(", ") || "none"}.`,
    });
  }
}
