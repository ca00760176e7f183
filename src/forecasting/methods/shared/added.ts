/** The candidates that a user adds to a panel's usual members. Each is fitted to every series alone. */
import { asModel, type ForecasterLike } from "../../../evaluation/mod.ts";
import { createModel, type Model } from "../../../models/mod.ts";
import { Series } from "../../../series/mod.ts";
import { CisternError, joinColumns, messageOf, show } from "../../../support/mod.ts";
import type { CustomCandidate, FitContext, ModelCandidate } from "../../options.ts";
import type { Entry } from "../../panel.ts";
import { fitNearestNeighbor } from "../nearest_neighbor.ts";

export const NEIGHBOR = "nearest neighbour";

export type AddedCandidate = typeof NEIGHBOR | Required<ModelCandidate> | CustomCandidate;

/** What the candidates are told, apart from each series' own exogenous columns. */
type AddedContext = Omit<FitContext, "exogenous">;

export const candidateName = (candidate: AddedCandidate): string =>
  typeof candidate === "string" ? candidate : candidate.name;

async function trained(model: Model, x: Series): Promise<Model> {
  await model.train(x, { workers: 1, onProgress() {} });
  return model;
}

function fit(
  candidate: AddedCandidate,
  x: Series,
  context: FitContext,
): ForecasterLike | Promise<ForecasterLike> {
  const { exogenous, seed } = context;
  if (candidate === NEIGHBOR) {
    return fitNearestNeighbor(x.select(x.columns.filter((name) => !exogenous.includes(name))));
  }
  if ("fit" in candidate) return candidate.fit(x, context);
  const options = { seed, ...exogenous.length > 0 && { exogenous }, ...candidate.options };
  return trained(createModel(candidate.kind, options), x);
}

/**
 * A candidate's forecast of each track of a series, from its first `rows` rows. It is a promise
 * only if the fit is, so that a shared model can forecast without waiting.
 */
function forecastEntry(
  candidate: AddedCandidate,
  { past, history, tracks, exogenous }: Entry,
  rows: number,
  context: AddedContext,
): Float64Array[] | Promise<Float64Array[]> {
  // A backtest's forecast ends with the series.
  const steps = Math.min(context.steps, past.steps - rows || Infinity);
  const forecast = (fitted: ForecasterLike): Float64Array[] => {
    const name = candidateName(candidate);
    const model = asModel(fitted, { name, history: past.slice(0, rows), exogenous });
    const ahead = tracks[0].drivers.map((driver) => driver.slice(rows, rows + steps));
    const prediction = model.forecast(steps, {
      exogenous: model.inputColumns.length > model.outputColumns.length
        ? new Series(joinColumns(ahead, steps), exogenous)
        : undefined,
    });
    if (tracks.length === 1 && prediction.dims === 1) return [prediction.data];
    return history.columns.map((column) => prediction.column(column));
  };
  const fitted = fit(candidate, past.slice(0, rows), structuredClone({ ...context, exogenous }));
  return fitted instanceof Promise ? fitted.then(forecast) : forecast(fitted);
}

function record({ tracks }: Entry, rows: number, at: number, forecasts?: Float64Array[]): void {
  tracks.forEach((track, k) => ((track.added ??= {})[rows] ??= [])[at] = forecasts?.[k] ?? null);
}

/** Where a candidate failed: how often, of how many forecasts, and first on which series and why. */
export interface CandidateFaults {
  name: string;
  count: number;
  total: number;
  first?: string;
}

/** Gives every track each candidate's forecasts from its `origins`. `onSeries` may pause the work. */
export async function addForecasts(
  candidates: readonly AddedCandidate[],
  entries: readonly (Entry & { id: string })[],
  origins: (rows: number) => number[],
  context: AddedContext,
  onSeries: (done: number) => Promise<void> | void,
): Promise<CandidateFaults[]> {
  const faults = candidates.map((each): CandidateFaults => (
    { name: candidateName(each), count: 0, total: 0 }
  ));
  for (const [done, entry] of candidates.length > 0 ? entries.entries() : []) {
    for (const rows of origins(entry.past.steps)) {
      for (const [at, candidate] of candidates.entries()) {
        faults[at].total++;
        try {
          record(entry, rows, at, await forecastEntry(candidate, entry, rows, context));
        } catch (error) {
          if ((error as Error)?.name === "AbortError") throw error;
          record(entry, rows, at);
          faults[at].count++;
          faults[at].first ??= `${show(entry.id)}: ${messageOf(error)}`;
        }
      }
    }
    await onSeries(done + 1);
  }
  return faults;
}

/** The same for one series' own forecast, and without waiting. Here a failure is an error. */
export function addForecastsNow(
  candidates: readonly AddedCandidate[],
  entry: Entry,
  context: AddedContext,
): void {
  candidates.forEach((candidate, at) => {
    const forecasts = forecastEntry(candidate, entry, entry.past.steps, context);
    if (!(forecasts instanceof Promise)) return record(entry, entry.past.steps, at, forecasts);
    forecasts.catch(() => {});
    throw new CisternError(
      `the fit of the member ${show(candidateName(candidate))} has to be awaited. Use await ` +
        "forecastMany(panel, { steps, model }).",
    );
  });
}
