/** Backtests one candidate over the blocks. */
import {
  forecastingModel,
  type Model,
  runsFromStarts,
  trainRidges,
  untrainedCore,
  warmUpRows,
} from "../../models/mod.ts";
import { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { Block } from "./blocks.ts";
import type { Candidate, Task } from "./task.ts";

/** A candidate's forecasts from the starts of the blocks so far: for each λ, start, step, column. */
export interface Trial {
  candidate: Candidate;
  /** NaN where it could not be fitted, or had diverged. */
  forecasts: Float64Array[];
  /** For each λ, the model that made the forecasts of the latest block. */
  latest: (Model | null)[];
  /** Why it could not be fitted before the latest block. */
  failure?: CisternError;
}

/** The candidate trained on the rows before `end`, for each λ. Null where that cannot be done. */
export async function fitCandidate(
  { kind, optionsFor }: Candidate,
  { sequences, workers, signal }: Task,
  end: number,
  ridges?: number[],
  onFailure?: (error: CisternError) => void,
): Promise<(Model | null)[]> {
  const core = untrainedCore(kind, optionsFor(end)), { settings } = core;
  const needed = warmUpRows(settings.models?.[0].options ?? settings) + (settings.horizon ?? 1);
  const earlier = sequences.slice(0, -1).filter(({ steps }) => steps > 2 * needed);
  const rows = [...earlier, sequences.at(-1)!.slice(0, end)];
  const values = ridges ?? [settings.ridge];
  try {
    const fits = await trainRidges(
      core,
      rows,
      { workers, signal, onProgress() {} },
      values,
    );
    return fits.map((fit) => fit.status === "fulfilled" ? fit.value : null);
  } catch (error) {
    // Too few rows for this candidate, say. The others stand in.
    if (!(error instanceof CisternError)) throw error;
    onFailure?.(error);
    return values.map(() => null);
  }
}

/** The rows from `from` on, with the last repeated so that every forecast has its known inputs. */
function rowsFrom(series: Series, from: number, spare: number): Series {
  const { data, dims, columns } = series.slice(from);
  const values = new Float64Array(data.length + spare * dims);
  values.set(data);
  for (let at = data.length; at < values.length; at++) values[at] = values[at - dims];
  return new Series(values, columns);
}

/** The trial of a candidate that has made no forecast yet. */
export function newTrial(candidate: Candidate, task: Task): Trial {
  const blank = (): Float64Array => new Float64Array(blockOffsets(task).at(-1)!).fill(NaN);
  return { candidate, forecasts: (candidate.ridges ?? [0]).map(blank), latest: [] };
}

/** Writes each model's forecasts from the starts of `block` into its table, from `offset` on. */
export function forecastBlock(
  models: Model[],
  { plan: { steps }, sequences }: Task,
  block: Block,
  tables: Float64Array[],
  offset = 0,
): void {
  const runs = runsFromStarts(
    models.map((model) => forecastingModel(model, "autoForecast")),
    rowsFrom(sequences.at(-1)!, block.from, steps),
    block.starts.map((start) => start - block.from),
    steps,
  );
  let made = 0;
  for (const { prediction: { data } } of runs) {
    const [model, start] = [Math.floor(made / block.starts.length), made++ % block.starts.length];
    tables[model].set(data, offset + start * data.length);
  }
}

/** Where the forecasts of each block begin among those of all, and then where they end. */
export function blockOffsets({ plan: { blocks, steps }, outputs }: Task): number[] {
  let values = 0;
  return [0, ...blocks.map(({ starts }) => values += starts.length * steps * outputs.length)];
}

/** Adds the forecasts from the starts of block `index`, by models that were fitted before it. */
export async function backtestBlock(trial: Trial, task: Task, index: number): Promise<void> {
  const block = task.plan.blocks[index];
  const { candidate } = trial;
  trial.failure = undefined;
  const fail = (error: CisternError): void => void (trial.failure = error);
  trial.latest = await fitCandidate(candidate, task, block.from, candidate.ridges, fail);
  const tables = trial.forecasts.filter((_, at) => trial.latest[at]);
  const models = trial.latest.filter((model) => model !== null);
  if (models.length) forecastBlock(models, task, block, tables, blockOffsets(task)[index]);
  await task.pacer.breathe();
}

/** What the forecasts should be, laid out as they are, with NaN past the end of the data. */
export function truthOf(task: Task): Float64Array {
  const { plan: { blocks, steps }, sequences, outputs } = task;
  const { data } = sequences.at(-1)!.select(outputs);
  const truth = new Float64Array(blockOffsets(task).at(-1)!).fill(NaN);
  blocks.flatMap(({ starts }) => starts).forEach((start, at) =>
    truth.set(
      data.subarray(start * outputs.length, (start + steps) * outputs.length),
      at * steps * outputs.length,
    )
  );
  return truth;
}
