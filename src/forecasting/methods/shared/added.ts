/** The candidates that a user adds to a panel's usual members. Each is fitted to every series alone. */
import {
  asModel,
  type ForecasterLike,
  panelOrigins,
  type PanelPlan,
} from "../../../evaluation/mod.ts";
import { createModel } from "../../../models/mod.ts";
import { Series } from "../../../series/mod.ts";
import { CisternError, joinColumns, messageOf, show } from "../../../support/mod.ts";
import { fillGaps } from "../../../transforms/mod.ts";
import type { CustomCandidate, FitContext, ModelCandidate } from "../../options.ts";
import { type Entry, heldDriver, type Running } from "../../panel.ts";
import { fitNearestNeighbor } from "../nearest_neighbor.ts";

export const NEIGHBOR = "nearest neighbour";

export type AddedCandidate = typeof NEIGHBOR | Required<ModelCandidate> | CustomCandidate;

/** What the candidates are told, apart from each series' own exogenous columns. */
type AddedContext = Omit<FitContext, "exogenous">;

export const candidateName = (candidate: AddedCandidate): string =>
  typeof candidate === "string" ? candidate : candidate.name;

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
  const model = createModel(candidate.kind, options);
  return model.train(x, { workers: 1, onProgress() {} }).then(() => model);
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
  const known = (): Series => fillGaps(past.slice(0, rows), context.seasons);
  const forecast = (fitted: ForecasterLike): Float64Array[] => {
    const name = candidateName(candidate);
    const model = asModel(fitted, { name, history: known(), exogenous });
    const ahead = tracks[0].drivers.map((driver) => heldDriver(driver).slice(rows, rows + steps));
    const prediction = model.forecast(steps, {
      exogenous: model.inputColumns.length > model.outputColumns.length
        ? new Series(joinColumns(ahead, steps), exogenous)
        : undefined,
    });
    if (tracks.length === 1 && prediction.dims === 1) return [prediction.data];
    return history.columns.map((column) => prediction.column(column));
  };
  const fitted = fit(candidate, known(), structuredClone({ ...context, exogenous }));
  return fitted instanceof Promise ? fitted.then(forecast) : forecast(fitted);
}

function record({ tracks }: Entry, rows: number, forecasts?: Float64Array[]): void {
  tracks.forEach((track, at) => ((track.added ??= {})[rows] ??= []).push(forecasts?.[at] ?? null));
}

/**
 * Gives every track each candidate's forecasts: those of a `plan` of backtests, or else its own.
 * It returns the candidates that take part, and a sentence on each that failed anywhere. One whose
 * backtests outlast the deadline takes no part, and Theta stands in for a forecast that does.
 */
export async function addForecasts(
  candidates: readonly AddedCandidate[],
  entries: readonly (Entry & { id: string })[],
  context: AddedContext,
  { onProgress, pacer, deadline }: Running,
  plan?: PanelPlan,
): Promise<{ added: AddedCandidate[]; remarks: string[] }> {
  const [added, remarks] = [[] as AddedCandidate[], [] as string[]];
  for (const candidate of candidates) {
    const [made, faults] = [[] as Parameters<typeof record>[], [] as string[]];
    const name = show(candidateName(candidate));
    let isLate = false;
    for (const [at, entry] of entries.entries()) {
      isLate = deadline.skips(candidateName(candidate));
      for (const rows of plan ? panelOrigins(entry.past.steps, plan) : [entry.past.steps]) {
        try {
          made.push([
            entry,
            rows,
            isLate ? undefined : await forecastEntry(candidate, entry, rows, context),
          ]);
        } catch (error) {
          if ((error as Error)?.name === "AbortError") throw error;
          made.push([entry, rows]);
          faults.push(`${show(entry.id)}: ${messageOf(error)}`);
        }
      }
      const label = `${plan ? "backtesting" : "fitting"} ${name}`;
      onProgress({ label, done: at + 1, total: entries.length });
      await pacer.breathe();
    }
    const isLeftOut = plan && faults.length > 0 && faults.length === made.length;
    if (faults.length > 0) {
      remarks.push(
        `The candidate ${name} failed in ${faults.length} of ${made.length} ` +
          `${plan ? "backtests" : "forecasts"}, ` +
          `${isLeftOut ? "so it is left out" : "where Theta stands in"}. On ${faults[0]}`,
      );
    }
    if (isLeftOut || plan && isLate) continue;
    added.push(candidate);
    for (const each of made) record(...each);
  }
  return { added, remarks };
}

/** The same for one series' own forecast, and without waiting. Here a failure is an error. */
export function addForecastsNow(
  candidates: readonly AddedCandidate[],
  entry: Entry,
  context: AddedContext,
): void {
  candidates.forEach((candidate) => {
    const forecasts = forecastEntry(candidate, entry, entry.past.steps, context);
    if (!(forecasts instanceof Promise)) return record(entry, entry.past.steps, forecasts);
    forecasts.catch(() => {});
    throw new CisternError(
      `the fit of the member ${show(candidateName(candidate))} has to be awaited. Use await ` +
        "forecastMany(panel, { steps, model }).",
    );
  });
}
