/** What the pages show. However many runs there are, the browser gets a page of them and a sample. */
import { nrmseOverTime } from "../../measures/mod.ts";
import { bestSoFar, type PlotPoint, spread } from "../../plots/mod.ts";
import { figuresOf, runFacts } from "../columns.ts";
import { findBaselines, forecastOf } from "../files.ts";
import { rankableIn } from "../ranking.ts";
import type { Replayer, RunRecord, TestOutput } from "../record.ts";
import { againstBaselines, countRuns, describeBest, listTable, rankBaselines } from "../tables.ts";
import { type Axis, brushTests, type Study, textTests, type Watcher } from "./study.ts";

const PAGE_ROWS = 50;
const [MAX_LINES, BEST_LINES, MAX_FAINT_LINES, MAX_DOTS] = [500, 50, 200, 1200];

const sample = <Item>(items: Item[], most: number): Item[] =>
  spread(items.length, most).map((at) => items[at]);

/** The lines of the parallel coordinates: the best runs that pass, a sample of the rest, and some that do not. */
function linesOf(study: Study, axes: Axis[], ranked: number[], passes: boolean[]): object[] {
  const { shown = [], hidden = [] } = Object.groupBy(
    ranked.keys(),
    (at) => passes[ranked[at]] ? "shown" : "hidden",
  );
  const places = [
    ...shown.slice(0, BEST_LINES),
    ...sample(shown.slice(BEST_LINES), MAX_LINES - BEST_LINES),
    ...sample(hidden, MAX_FAINT_LINES),
  ];
  return places.map((at) => ({
    runId: study.records[ranked[at]].runId,
    passes: passes[ranked[at]],
    standing: at / Math.max(1, ranked.length - 1),
    values: axes.map(({ values }) => values[ranked[at]]),
  }));
}

function progressOf(
  study: Study,
  { values }: Axis,
  higherIsBetter: boolean,
  passes: boolean[],
): object {
  const points = values.flatMap((score, row): PlotPoint[] =>
    score === null ? [] : [[row + 1, score as number]]
  );
  const steps = bestSoFar(
    points.filter(([place]) => study.records[place - 1].status === "ok"),
    higherIsBetter,
  );
  const dots = [
    ...new Set([...sample(points, MAX_DOTS), ...sample(steps.slice(0, -1), MAX_DOTS)]),
  ];
  return {
    steps: sample(steps, MAX_DOTS),
    dots: dots.map(([place, score]) => ({
      place,
      score,
      runId: study.records[place - 1].runId,
      passes: passes[place - 1],
    })),
  };
}

/** `query` has `problem`, `metric`, `text`, `brushes`, `sort`, `descending` and `page`, all optional. */
export async function viewOf(
  watcher: Watcher,
  query: Record<string, string | undefined>,
): Promise<object> {
  const { version, problems } = watcher;
  const study = watcher.study(query.problem);
  if (!study) return { version, problems };
  const { runs, records } = study;
  const [best, ranked] = [study.best(query.metric), study.ranked(query.metric)];
  const { metric, higherIsBetter, problemId } = best;
  const score = metric === null ? undefined : study.scoreAxis(metric);
  const axes = [...study.optionAxes, ...score ? [score] : []];
  const tests = [...brushTests(axes, query.brushes ?? "{}"), ...textTests(runs, query.text ?? "")];
  const passes = records.map((_, row) => tests.every((test) => test(row)));
  const order = runs.names.includes(query.sort!)
    ? study.sorted(query.sort!, query.descending === "true")
    : ranked;
  const matching = order.filter((row) => passes[row]);
  const pages = Math.max(1, Math.ceil(matching.length / PAGE_ROWS));
  const page = Math.max(0, Math.min(pages - 1, Math.floor(Number(query.page)) || 0));
  const { header, rows } = listTable(runs, best, PAGE_ROWS, matching.slice(page * PAGE_ROWS));
  const baselines = (await findBaselines(watcher.folders, problemId))?.scores ?? [];
  const [rival] = rankBaselines(baselines, best);
  return {
    ...{ version, problems, problemId, metric, higherIsBetter },
    metrics: Object.keys(rankableIn(runs)).filter((name) =>
      runs.values(name).some(Number.isFinite)
    ),
    count: countRuns(runs),
    total: records.length,
    endedAt: records.at(-1)!.finishedAt,
    best: {
      runId: records[best.rows[0]].runId,
      runs: best.rows.length,
      figure: best.figures[metric!]?.median,
    },
    finding: describeBest(runs, best, records[0]),
    verdict: againstBaselines(best, baselines),
    baseline: rival && { name: rival.name, figure: rival.figures[metric!] },
    axes: axes.map(({ values: _, ...axis }) => axis),
    lines: linesOf(study, axes, ranked, passes),
    progress: score && { scale: score.scale, ...progressOf(study, score, higherIsBetter, passes) },
    table: { header, rows, page, pages, matching: matching.length },
  };
}

const [MAX_STEPS, MAX_COLUMNS, MAX_KEPT] = [2000, 6, 50];

export function detailsOf(record: RunRecord): object {
  const { runId, status, error, sweep, problemId, logged, search } = record;
  const { Provenance, ...facts } = runFacts(record);
  const finishedAt = new Date(record.finishedAt).toISOString();
  return {
    ...{ runId, status, error, sweep, problemId, tags: logged?.tags, note: logged?.note },
    figures: logged?.figures.map(({ name }) => name) ?? [],
    hasForecast: logged ? logged.forecast !== null : status !== "failed" && status !== "pruned",
    sections: {
      Figures: figuresOf(record),
      ...facts,
      Provenance: { ...Provenance, trial: search?.trial, finishedAt },
    },
  };
}

function drawable({ prediction, truth, scale }: TestOutput): object {
  const [forecast, actual] = [prediction, truth].map((rows) => rows.slice(0, MAX_STEPS));
  return {
    size: [truth.steps, truth.dims],
    errors: [...nrmseOverTime(forecast, actual, { scale })],
    columns: truth.columns.slice(0, MAX_COLUMNS)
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

  constructor(readonly replay: Replayer, readonly signal: AbortSignal) {}

  of(record: RunRecord, folders: string[]): Promise<object | null> {
    const { runId } = record;
    if (!this.#kept.has(runId)) {
      if (this.#kept.size >= MAX_KEPT) this.#kept.delete(this.#kept.keys().next().value!);
      const work = this.#last.then(async () => {
        const output = await (record.logged
          ? forecastOf(record, folders)
          : this.replay(record, folders, this.signal));
        return output ? drawable(output) : null;
      });
      this.#kept.set(runId, work);
      this.#last = work.catch(() => this.#kept.delete(runId));
    }
    return this.#kept.get(runId)!;
  }
}
