/** Cistern's deciles for a task, from the two automatic calls with their defaults. */
import {
  autoForecast,
  forecastMany,
  type Intervals,
  type Model,
  type PanelForecast,
  type Series,
} from "../../mod.ts";
import {
  type Deciles,
  GROWTH_BEFORE_REFIT,
  historyBefore,
  inputNames,
  inputsDuring,
  rowsBefore,
  type Task,
} from "./tasks.ts";

/** The ends of these intervals are the deciles on either side of the median. */
const LEVELS = [20, 40, 60, 80];
/** More series than these are a panel. */
const MAX_SINGLE_SERIES = 14;

export interface Settings {
  seed: number;
  nodes?: number;
}

const range = (length: number): number[] => Array.from({ length }, (_, at) => at);
const items = ({ series, dims }: Task): number[] => range(series.length / dims);

const callOptions = ({ horizon }: Task) => ({ steps: horizon, levels: LEVELS, onProgress() {} });

/** Where a task has no dates, Cistern is told what they would have told it. */
function fitOptions(task: Task, settings: Settings) {
  const seasons = task.season > 1 ? [task.season] : task.freq === "A" ? [] : undefined;
  return { ...callOptions(task), ...settings, ...!task.start[0] && { seasons } };
}

/** The deciles of each column of an item. */
function columnDeciles(median: Series, intervals: Intervals): Float64Array[][] {
  const deciles = [
    ...LEVELS.toReversed().map((level) => intervals[level].lower),
    median,
    ...LEVELS.map((level) => intervals[level].upper),
  ];
  return median.columns.map((name) => deciles.map((decile) => decile.column(name)));
}

async function asPanel(task: Task, settings: Settings): Promise<Deciles> {
  const deciles: Deciles = [];
  let model: PanelForecast["model"] | undefined, fittedRows = 0;
  for (const window of range(task.windows)) {
    const panel = new Map(items(task).map((at) => [`s${at}`, historyBefore(task, at, window)]));
    const rows = rowsBefore(task, 0, window), isStale = rows > GROWTH_BEFORE_REFIT * fittedRows;
    const result: PanelForecast = await forecastMany(
      panel,
      isStale ? fitOptions(task, settings) : { ...callOptions(task), model },
    );
    const { predictions, intervals, failures } = result;
    if (failures.length) {
      throw new Error(`${failures.length} series of ${task.name} failed: ${failures[0].reason}`);
    }
    if (isStale) [model, fittedRows] = [result.model, rows];
    deciles.push([...panel.keys()].flatMap((id) => columnDeciles(predictions[id], intervals[id])));
  }
  return deciles;
}

async function oneByOne(task: Task, settings: Settings): Promise<Deciles> {
  const deciles: Deciles = range(task.windows).map(() => []);
  for (const item of items(task)) {
    let model!: Model, fittedRows = 0;
    for (const window of range(task.windows)) {
      const history = historyBefore(task, item, window), future = inputsDuring(task, item, window);
      if (history.steps > GROWTH_BEFORE_REFIT * fittedRows) {
        const inputs = future && { exogenous: inputNames(task), future };
        ({ model } = await autoForecast(history, { ...fitOptions(task, settings), ...inputs }));
        fittedRows = history.steps;
      } else model.synchronize(history.slice(-task.horizon));
      const median = model.forecast(task.horizon, { exogenous: future });
      const intervals = model.intervals(task.horizon, { levels: LEVELS, exogenous: future });
      deciles[window].push(...columnDeciles(median, intervals));
    }
  }
  return deciles;
}

/** Fits before the first window, reads on to each later one, and fits again when that is due. */
export function cisternDeciles(task: Task, settings: Settings): Promise<Deciles> {
  return (task.series.length > MAX_SINGLE_SERIES ? asPanel : oneByOne)(task, settings);
}
