/** What the pages show. However many runs there are, the browser gets a page of them and a sample. */
import { nrmseOverTime } from "../../measures/mod.ts";
import { bestSoFar, evenSample, type PlotPoint } from "../../plots/mod.ts";
import { figuresOf, runFacts } from "../columns.ts";
import { type BaselineScore, findBaselines, forecastOf } from "../files.ts";
import { rankableIn, type RankedSetting } from "../ranking.ts";
import { type Replayer, type RunRecord, runWords, type TestOutput } from "../record.ts";
import {
  againstBaselines,
  countRuns,
  describeBest,
  describeHorizon,
  describeTies,
  isAtHorizon,
  listTable,
  rankBaselines,
  settingsTable,
} from "../tables.ts";
import {
  asNumber,
  type Axis,
  type Filters,
  type Selection,
  sortOrder,
  type Study,
  type Watcher,
} from "./study.ts";

const PAGE_ROWS = 50;
const [MAX_LINES, BEST_LINES, MAX_FAINT_LINES, MAX_DOTS] = [500, 50, 200, 1200];

/** The lines of the parallel coordinates: the best runs that pass, a sample of the rest, and some that do not. */
function linesOf(study: Study, axes: Axis[], ranked: number[], passes: boolean[]): object[] {
  const { shown = [], hidden = [] } = Object.groupBy(
    ranked,
    (row) => passes[row] ? "shown" : "hidden",
  );
  const line = (row: number, standing: number): object => ({
    runId: study.records[row].runId,
    passes: passes[row],
    standing,
    values: axes.map(({ values }) => values[row]),
  });
  const places = [...shown.keys()];
  return [
    ...[
      ...places.slice(0, BEST_LINES),
      ...evenSample(places.slice(BEST_LINES), MAX_LINES - BEST_LINES),
    ]
      .map((at) => line(shown[at], at / Math.max(1, shown.length - 1))),
    ...evenSample(hidden, MAX_FAINT_LINES).map((row) => line(row, 1)),
  ];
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
    points.filter(([place]) => passes[place - 1] && study.records[place - 1].status === "ok"),
    higherIsBetter,
  );
  const dots = new Set([points, steps.slice(0, -1)].flatMap((all) => evenSample(all, MAX_DOTS)));
  return {
    steps: evenSample(steps, MAX_DOTS),
    dots: [...dots].map(([place, score]) => ({
      place,
      score,
      runId: study.records[place - 1].runId,
      passes: passes[place - 1],
    })),
  };
}

/** What the page asks, which is also what its address holds. */
interface Query extends Filters {
  problem?: string;
  /** "each" lists single runs, where the table would group seeds. */
  seeds?: string;
  sort?: string;
  descending?: string;
  page?: string;
}

function pageOf<Item>(items: Item[], query: Query): { shown: Item[]; page: number; pages: number } {
  const pages = Math.max(1, Math.ceil(items.length / PAGE_ROWS));
  const page = Math.max(0, Math.min(pages - 1, Math.floor(Number(query.page)) || 0));
  return { shown: items.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS), page, pages };
}

/** A page of single runs. */
function runsPage(study: Study, { passes }: Selection, query: Query): object {
  const order = study.runs.names.includes(query.sort!)
    ? study.sorted(query.sort!, query.descending === "true")
    : study.ranked(query.metric);
  const { shown, ...place } = pageOf(order.filter((row) => passes[row]), query);
  const { header, rows } = listTable(study.runs, study.settings(query.metric)[0], PAGE_ROWS, shown);
  return { header, rows, ...place };
}

/** A page of settings, each over those of its seeds that pass. */
function settingsPage({ runs, settings }: Selection, query: Query): object {
  const { sort = "rank", descending } = query;
  const sortedBy = ({ rank, ok, tied, figures, rows }: RankedSetting): unknown => {
    if (!runs.names.includes(sort)) {
      return sort === "ok" ? ok : sort === "tied" ? Number(!tied) : rank;
    }
    return figures[sort]?.median ?? asNumber(runs.values(sort)[rows[0]]);
  };
  const order = sortOrder(settings.map(sortedBy), descending === "true");
  const { shown, ...place } = pageOf(order.map((at) => settings[at]), query);
  const settingIds = shown.map(({ settingId }) => settingId);
  return { ...settingsTable(runs, settings, shown, true), settingIds, ...place };
}

/** The tiles and sentences at the top, which speak only of the runs that pass. */
function headline({ runs, records, settings }: Selection, baselines: BaselineScore[]): object {
  const [best] = settings;
  if (!best) return { findings: ["No run passes the filters."] };
  return {
    count: countRuns(runs),
    endedAt: records.at(-1)!.finishedAt,
    best: {
      metric: best.metric,
      runId: records[best.rows[0]].runId,
      runs: best.rows.length,
      figure: best.figures[best.metric!]?.median,
      isAtHorizon: isAtHorizon(runs, best, best.metric),
    },
    findings: [
      describeBest(runs, best, records[0]),
      describeTies(settings),
      describeHorizon(runs, best.metric),
      againstBaselines(best, baselines),
    ].filter(Boolean),
  };
}

export async function viewOf(watcher: Watcher, query: Query): Promise<object> {
  const { version, problems } = watcher;
  const study = watcher.study(query.problem);
  if (!study) return { version, problems };
  const { runs, records } = study;
  const [settings, axes] = [study.settings(query.metric), study.axes(query.metric)];
  const [{ metric, higherIsBetter, problemId }] = settings;
  const [score, selection] = [study.scoreAxis(metric), study.select(query)];
  const { passes } = selection;
  const baselines = (await findBaselines(watcher.folders, problemId))?.scores ?? [];
  const [rival] = rankBaselines(baselines, settings[0]);
  const hasSeeds = settings.length < records.length;
  return {
    ...{ version, problems, problemId, metric, higherIsBetter, hasSeeds },
    metrics: Object.keys(rankableIn(runs)).filter((name) =>
      runs.values(name).some(Number.isFinite)
    ),
    total: records.length,
    matching: selection.records.length,
    ...headline(selection, baselines),
    baseline: rival && { name: rival.name, figure: rival.figures[metric!] },
    axes: axes.map(({ values: _, ...axis }) => axis),
    lines: linesOf(study, axes, study.ranked(query.metric), passes),
    progress: score && { scale: score.scale, ...progressOf(study, score, higherIsBetter, passes) },
    table: hasSeeds && query.seeds !== "each"
      ? settingsPage(selection, query)
      : runsPage(study, selection, query),
  };
}

const [MAX_STEPS, MAX_COLUMNS, MAX_KEPT] = [2000, 6, 50];

export function detailsOf(record: RunRecord): object {
  const { runId, status, error, sweep, problemId, logged, search } = record;
  const { Provenance, ...facts } = runFacts(record);
  const finishedAt = new Date(record.finishedAt).toISOString();
  return {
    ...{ runId, status, error, sweep, problemId, ...runWords(record) },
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
