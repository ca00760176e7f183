/** What the overview shows. However many runs there are, the browser gets a page and a sample. */
import { bestSoFar, type PlotPoint, spread } from "../../plots/mod.ts";
import { againstBaselines, findBaselines, rankBaselines } from "../baseline_scores.ts";
import { rankableIn } from "../ranking.ts";
import { countRuns, describeBest, listTable } from "../tables.ts";
import { brushTests, textTests } from "./filter.ts";
import type { Axis, Study } from "./study.ts";
import type { Watcher } from "./watcher.ts";

const PAGE_ROWS = 50;
const [MOST_LINES, BEST_LINES, MOST_FAINT_LINES, MOST_DOTS] = [500, 50, 200, 1200];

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
    ...sample(shown.slice(BEST_LINES), MOST_LINES - BEST_LINES),
    ...sample(hidden, MOST_FAINT_LINES),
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
    ...new Set([...sample(points, MOST_DOTS), ...sample(steps.slice(0, -1), MOST_DOTS)]),
  ];
  return {
    steps: sample(steps, MOST_DOTS),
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
