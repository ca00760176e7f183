/** Decides, for each column, whether it is modelled with the others or by itself. */
import { combine } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import { CisternError, concatenate, joinColumns, pickColumns, show } from "../../support/mod.ts";
import { type Candidate, SINGLE_NETWORK } from "./candidates.ts";
import { type ChosenModel, crossFit, fitEnsemble } from "./ensemble.ts";
import { Race } from "./race.ts";
import { outputNames, sharedOptions, type Task, trainingRows } from "./task.ts";
import type { Trial } from "./trial.ts";

/** A column alone has fewer ways to go wrong, so the joint model must gain this factor on it. */
const JOINT_MARGIN = 1.05;
/** A stored combination cannot leave out a member's column, but against this weight it rounds away. */
const OWN_MODEL_WEIGHT = 1e18;
/** With more columns than this, each by itself gets no reservoir and no costly round. */
const MAX_COLUMNS_IN_DEPTH = 12;

/** The model of some columns. */
export interface ColumnGroup {
  /** The columns that it gives. Those of a joint model are modelled together with all the others. */
  columns: string[];
  /** Whether it reads every column. */
  joint: boolean;
  /** What its forecast is the weighted mean of, the weightiest first. */
  models: ChosenModel[];
}

/** A candidate that could not be fitted or run. */
export interface CandidateFailure {
  /** What it is, in plain words. */
  name: string;
  /** The columns that it was to forecast. */
  columns: string[];
  /** The message of its error. */
  reason: string;
}

/** The whole model, and its backtest: start, step, column. */
export interface Selection {
  model: Model;
  groups: ColumnGroup[];
  failures: CandidateFailure[];
  forecasts: Float64Array;
  /** The same with no reservoir, or null if none was scored or nothing else was. */
  forecastsWithoutReservoirs: Float64Array | null;
  /** Whether any reservoir was scored, or all failed, or none was tried. */
  reservoirs: "scored" | "failed" | "untried";
}

/** Where a column's forecast comes from: a race, and which of its outputs it is. */
interface Source {
  race: Race;
  output: number;
  /** The race's cross-fitted forecasts in each block. */
  forecasts: Float64Array[];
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
    ...outputs.length > MAX_COLUMNS_IN_DEPTH && { nodes: 0 },
  };
}

const sourceError = ({ race, output, forecasts }: Source): number =>
  race.heldOut.overallError(forecasts, output);

/** A source for each output of a race, or none if nothing came through it. */
function sourcesFrom(race: Race, trials: Trial[] = race.finalists): Source[] {
  const forecasts = crossFit(trials, race.heldOut);
  return trials.length ? race.task.outputs.map((_, output) => ({ race, output, forecasts })) : [];
}

function sideBySide(sources: Source[]): Float64Array {
  const columns = sources.map(({ race, output, forecasts }) =>
    concatenate(forecasts.map((table) => pickColumns(table, race.task.outputs.length, [output])))
  );
  return joinColumns(columns, columns[0].length);
}

function withoutReservoirs(sources: Source[]): Float64Array | null {
  const byRace = new Map<Race, Source[]>();
  const others = sources.map(({ race, output }) =>
    byRace.getOrInsertComputed(
      race,
      () => sourcesFrom(race, race.finalists.filter(({ variant }) => !variant.hasReservoir)),
    )[output]
  );
  return others.every((source) => source) ? sideBySide(others) : null;
}

/** The trials that failed, unless the same variant served their columns together or apart. */
function failuresIn(trials: Trial[]): CandidateFailure[] {
  const byName = Map.groupBy(
    trials.filter(({ failure }) => !failure),
    ({ variant }) => variant.name,
  );
  return trials.flatMap(({ variant: { name }, heldOut, failure }) => {
    if (!failure) return [];
    const served = new Set(byName.get(name)?.flatMap((trial) => outputNames(trial.heldOut.task)));
    const columns = outputNames(heldOut.task).filter((column) => !served.has(column));
    return columns.length ? { name, columns, reason: failure.message } : [];
  });
}

/** Refuses a race that leaves its columns with no forecast. */
function refuse({ trials, task }: Race): never {
  const { variant, failure } = trials.find(({ failure }) => failure) ?? {};
  throw new CisternError(
    failure
      ? `No candidate could be used. ${show(variant!.name)} failed: ${failure.message}`
      : `None of the candidates can be tried on ${show(outputNames(task))}, with ` +
        `${trainingRows(task)} rows before the backtest. Add a simpler one, such as "persistence".`,
    { cause: failure },
  );
}

/** One model of every column. Intervals are held to the bounds of the outermost model. */
function joined(models: Model[], groups: ColumnGroup[], task: Task): Model {
  if (models.length === 1 && models[0].kind !== "CombinedModel") return models[0];
  const overrules = groups.some(({ joint }) => joint);
  return combine(models, {
    weights: groups.map(({ joint }) => overrules && !joint ? OWN_MODEL_WEIGHT : 1),
    columns: task.sequences[0].columns,
    bounds: sharedOptions(task).bounds,
  });
}

/** Races the candidates on the columns together and apart, and keeps for each what does better. */
export async function selectModel(
  task: Task,
  candidates: Candidate[],
  report: (done: number, total: number) => void,
): Promise<Selection> {
  const { length } = task.outputs;
  const isSingle = candidates.includes(SINGLE_NETWORK);
  const apart = length > 1 && !isSingle ? [...task.outputs.keys()] : [];
  const total = apart.length + 2;
  report(0, total);
  const together = new Race(task, candidates);
  await together.begin();
  const inDepth = candidates.filter(({ cost }) =>
    cost !== "high" || length <= MAX_COLUMNS_IN_DEPTH
  );
  const singles: Race[] = [];
  for (const output of apart) {
    report(1 + output, total);
    const race = new Race(taskAlone(task, output), inDepth);
    singles.push(await race.run({ rival: together.screeningError(output) }));
  }
  // A joint readout costs as much as those of all the columns, so it must first lead in one.
  const toBeat = singles.map((race) => race.finalists.length ? race.screeningError(0) : Infinity);
  const hasChance = (): boolean =>
    singles.length === 0 ||
    toBeat.some((error, output) => together.screeningError(output) <= error);
  const [races, sources] = [[together, ...singles], sourcesFrom(await together.run({ hasChance }))];
  for (const [output, race] of singles.entries()) {
    const joint = together.finalists.length > 0 && sources[output];
    // The joint model that put this race out may have failed since.
    const [alone] = sourcesFrom(joint || race.finalists.length ? race : await race.run());
    if (joint && (!alone || JOINT_MARGIN * sourceError(joint) < sourceError(alone))) continue;
    sources[output] = alone ?? refuse(race);
  }
  if (sources.length === 0) refuse(together);
  const trials = races.flatMap((race) => race.trials);
  const reservoirs = trials.filter(({ variant }) => variant.hasReservoir);
  const scored = reservoirs.some(({ failure }) => !failure);
  // A size that the user gave is refused, rather than quietly left out.
  if (task.nodes && reservoirs.length && !scored) throw reservoirs[0].failure;

  report(total - 1, total);
  const [models, groups]: [Model[], ColumnGroup[]] = [[], []];
  for (const [race, own] of Map.groupBy(outputNames(task), (_, output) => sources[output].race)) {
    const { model, chosen } = await fitEnsemble(race.finalists, race.task);
    models.push(model);
    groups.push({
      columns: own,
      joint: race === together && (length > 1 || isSingle),
      models: chosen,
    });
  }
  return {
    model: joined(models, groups, task),
    groups,
    failures: failuresIn(trials),
    forecasts: sideBySide(sources),
    forecastsWithoutReservoirs: scored ? withoutReservoirs(sources) : null,
    reservoirs: scored ? "scored" : reservoirs.length ? "failed" : "untried",
  };
}
