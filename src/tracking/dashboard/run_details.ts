/** What the pages of single runs show. */
import { nrmseOverTime } from "../../measures/mod.ts";
import { figuresOf } from "../columns.ts";
import { forecastOf } from "../files.ts";
import type { RunRecord, TestOutput } from "../record.ts";
import { replay } from "../trials/replay.ts";

const [MOST_STEPS, MOST_COLUMNS, MOST_KEPT] = [2000, 6, 50];

export function detailsOf(record: RunRecord): object {
  const { runId, status, error, sweep, source, problemId, logged, search, config, setting } =
    record;
  const { problem: { split, data, ...problem }, options, ...model } = config;
  const { backend, version, denoVersion, gitCommit, gitDirty } = record;
  const finishedAt = new Date(record.finishedAt).toISOString();
  return {
    ...{ runId, status, error, sweep, problemId, tags: logged?.tags, note: logged?.note },
    figures: logged?.figures.map(({ name }) => name) ?? [],
    hasForecast: logged ? logged.forecast !== null : status !== "failed" && status !== "pruned",
    sections: {
      Figures: figuresOf(record),
      Options: { ...model, ...options, ...logged && setting },
      Data: { source, dataHash: data, ...problem, ...split },
      Provenance: {
        sweep,
        trial: search?.trial,
        finishedAt,
        version,
        denoVersion,
        backend,
        gitCommit,
        gitDirty,
      },
    },
  };
}

function drawable({ prediction, truth, scale }: TestOutput): object {
  const [forecast, actual] = [prediction, truth].map((rows) => rows.slice(0, MOST_STEPS));
  return {
    size: [truth.steps, truth.dims],
    errors: [...nrmseOverTime(forecast, actual, { scale })],
    columns: truth.columns.slice(0, MOST_COLUMNS)
      .map((name, at) => ({
        name,
        prediction: [...forecast.column(at)],
        truth: [...actual.column(at)],
      })),
  };
}

/** Runs' first test forecasts. A sweep keeps none, so its runs are trained again, one at a time. */
export class Forecasts {
  readonly #kept = new Map<string, Promise<object | null>>();
  #last: Promise<unknown> = Promise.resolve();

  constructor(readonly signal: AbortSignal) {}

  of(record: RunRecord, folders: string[]): Promise<object | null> {
    const { runId } = record;
    if (!this.#kept.has(runId)) {
      if (this.#kept.size >= MOST_KEPT) this.#kept.delete(this.#kept.keys().next().value!);
      const work = this.#last.then(async () => {
        const output = await (record.logged
          ? forecastOf(record, folders)
          : replay(record, folders, this.signal));
        return output ? drawable(output) : null;
      });
      this.#kept.set(runId, work);
      this.#last = work.catch(() => this.#kept.delete(runId));
    }
    return this.#kept.get(runId)!;
  }
}
