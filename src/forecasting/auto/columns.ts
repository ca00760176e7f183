/** Decides, for each column, whether it is modelled with the others or by itself. */
import { combine } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import { joinColumns } from "../../support/mod.ts";
import { persistenceCandidate } from "./candidates.ts";
import { type Ahead, type ChosenModel, deliver } from "./delivery.ts";
import { singleNetwork } from "./dynamic_candidates.ts";
import { Search } from "./search.ts";
import { deepen, glance, OUT_OF_REACH, survey } from "./strategy.ts";
import { sharedOptions, type Task } from "./task.ts";
import { blockOffsets } from "./trials.ts";
import { meanErrorsUpTo, overallError, stepErrors } from "./weights.ts";

/** A column alone has fewer ways to go wrong, so the joint model must gain this factor on it. */
const JOINT_MARGIN = 1.05;
/** A column that the joint model does this much better on in the first block is not tried further. */
const DECISIVE = 2;
/** The weight of a column's own model, against 1 for a joint model that also gives it. */
const OVERRULING = 1e18;
/** With more columns than this, each by itself gets no reservoir and no search. */
const MOST_COLUMNS_IN_DEPTH = 12;

/** The model of some columns. */
export interface ColumnGroup {
  /** The columns that it gives. Those of a joint model are modelled together with all the others. */
  columns: string[];
  /** Whether it reads every column. */
  joint: boolean;
  /** What its forecast is the weighted mean of, the weightiest first. */
  models: ChosenModel[];
}

/** A candidate that could not be fitted. */
export interface CandidateFailure {
  /** What it is, in plain words. */
  name: string;
  /** The message of its error. */
  reason: string;
}

/** The whole model, and its backtest: start, step, column. */
export interface Choice {
  model: Model;
  groups: ColumnGroup[];
  failures: CandidateFailure[];
  forecasts: Float64Array;
  /** The same with no reservoir, or null if none was tried. */
  forecastsWithoutReservoirs: Float64Array | null;
}

/** Where a column's forecast comes from: a search, and which of its outputs it is. */
interface Source {
  search: Search;
  output: number;
}

const columnOf = (values: Float64Array, { search, output }: Source): Float64Array =>
  values.filter((_, at) => at % search.task.outputs.length === output);

/** The overall error of one column of `forecasts`, in the blocks before `end`. */
function errorOf(forecasts: Float64Array, source: Source, end: number): number {
  const { search: { task, truth, scales }, output } = source;
  const [own, wanted] = [forecasts, truth]
    .map((values) => columnOf(values.subarray(0, blockOffsets(task)[end]), source));
  return overallError(meanErrorsUpTo([stepErrors(own, wanted, task.plan.steps, [scales[output]])]));
}

function firstBlockError(source: Source): number {
  const leader = source.search.leader();
  return leader ? errorOf(leader.trial.forecasts[leader.ridge], source, 1) : Infinity;
}

function taskAlone(task: Task, output: number): Task {
  const { sequences, outputs, bounds } = task;
  const reads = [...sequences[0].columns.keys()]
    .filter((column) => column === outputs[output] || !outputs.includes(column));
  return {
    ...task,
    sequences: sequences.map((each) => each.select(reads)),
    outputs: [reads.indexOf(outputs[output])],
    bounds: [bounds[output]],
    ...outputs.length > MOST_COLUMNS_IN_DEPTH && { nodes: 0 },
  };
}

/** The finished search of one column by itself, or null if the joint one is far ahead on it. */
async function searchAlone(
  task: Task,
  output: number,
  joint: Search | null,
): Promise<Search | null> {
  const search = new Search(taskAlone(task, output));
  const values = task.sequences.at(-1)!.column(task.outputs[output]);
  if (values.every((value) => value === values[0])) {
    await search.add([persistenceCandidate(search.task)]);
  } else {
    const rival = joint ? firstBlockError({ search: joint, output }) : Infinity;
    await glance(search);
    if (OUT_OF_REACH * rival < firstBlockError({ search, output: 0 })) return null;
    await survey(search);
    if (DECISIVE * rival < firstBlockError({ search, output: 0 })) return null;
    if (task.outputs.length <= MOST_COLUMNS_IN_DEPTH) await deepen(search);
  }
  await search.finish();
  return search;
}

/** Each source's column of its search's cross-fitted forecasts, side by side. */
function sideBySide(
  sources: Source[],
  forecastsOf: (search: Search) => Float64Array,
): Float64Array {
  const bySearch = new Map(
    [...new Set(sources.map(({ search }) => search))].map((each) => [each, forecastsOf(each)]),
  );
  const columns = sources.map((source) => columnOf(bySearch.get(source.search)!, source));
  return joinColumns(columns, columns[0].length);
}

async function chooseNetwork(task: Task, ahead: Ahead): Promise<Choice> {
  const search = new Search(task);
  await search.add([await singleNetwork(task)]);
  await search.finish();
  const [{ failure }] = search.tried;
  if (failure) throw failure;
  const { model, chosen } = await deliver(search, ahead);
  const groups = [{ columns: model.outputColumns, joint: true, models: chosen }];
  const forecasts = search.crossFitted();
  return { model, groups, failures: [], forecasts, forecastsWithoutReservoirs: null };
}

/** Searches the columns together and apart, and keeps for each what backtests better. */
export async function chooseModel(
  task: Task,
  ahead: Ahead,
  report: (done: number, total: number) => void,
): Promise<Choice> {
  const { outputs, plan: { blocks }, sequences: [{ columns }] } = task;
  if (task.single) return await chooseNetwork(task, ahead);
  const total = outputs.length + (outputs.length > 1 ? 2 : 1);
  if (outputs.length > 1) report(0, total);
  let joint = outputs.length > 1 ? new Search(task) : null;
  if (joint) await survey(joint);
  if (!joint?.leader()) joint = null;
  if (joint) await deepen(joint);
  await joint?.finish();
  const crossFits = new Map<Search, Float64Array>();
  const forecastsOf = (search: Search): Float64Array =>
    crossFits.getOrInsertComputed(search, () => search.crossFitted());
  const sources: Source[] = [];
  for (const output of outputs.keys()) {
    report(total - outputs.length - 1 + output, total);
    const search = await searchAlone(task, output, joint);
    const [alone, shared] = [search && { search, output: 0 }, joint && { search: joint, output }];
    const keepsJoint = !alone || shared &&
        JOINT_MARGIN * errorOf(forecastsOf(shared.search), shared, blocks.length) <
          errorOf(forecastsOf(alone.search), alone, blocks.length);
    sources.push(keepsJoint ? shared! : alone);
  }
  report(total - 1, total);

  const [models, groups]: [Model[], ColumnGroup[]] = [[], []];
  for (const [search, own] of Map.groupBy(sources.keys(), (output) => sources[output].search)) {
    const { model, chosen } = await deliver(search, ahead);
    models.push(model);
    groups.push({
      columns: own.map((at) => columns[outputs[at]]),
      joint: search === joint,
      models: chosen,
    });
  }
  const { bounds } = sharedOptions(task);
  const weights = groups.map((group) => group.joint || !joint ? 1 : OVERRULING);
  const [lone] = models;
  const trials = [...new Set(sources.map(({ search }) => search))].flatMap(({ tried }) => tried);
  const reservoirs = trials.filter(({ candidate }) => candidate.hasReservoir);
  const tried = reservoirs.some(({ failure }) => !failure);
  if (task.nodes && reservoirs.length && !tried) throw reservoirs[0].failure;
  return {
    // Intervals are held to the bounds of the outermost model.
    model: models.length === 1 && lone.kind !== "CombinedModel"
      ? lone
      : combine(models, { weights, columns, bounds }),
    groups,
    failures: trials.flatMap(({ candidate: { name }, failure }) =>
      failure ? { name, reason: failure.message } : []
    ),
    forecasts: sideBySide(sources, forecastsOf),
    forecastsWithoutReservoirs: tried
      ? sideBySide(sources, (search) => search.crossFitted(({ hasReservoir }) => !hasReservoir))
      : null,
  };
}
