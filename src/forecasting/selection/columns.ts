/** Decides, for each column, whether it is modelled with the others or by itself. */
import { combine } from "../../evaluation/mod.ts";
import type { Model } from "../../models/mod.ts";
import { CisternError, joinColumns, pickColumns, show } from "../../support/mod.ts";
import { type Candidate, SINGLE_NETWORK } from "./candidates.ts";
import type { ChosenModel } from "./ensemble.ts";
import { type Attempt, concludeRace, type Outcome, scoreRace } from "./outcome.ts";
import { Race } from "./race.ts";
import { raceAlone, raceEachAlone, taskAlone } from "./single_races.ts";
import { outputNames, sharedOptions, type Task, trainingRows } from "./task.ts";
import { chanceRatio } from "./weights.ts";

/** A column alone has fewer ways to go wrong, so the joint model must gain this factor on it. */
const JOINT_MARGIN = 1.05;
/** A stored combination cannot leave out a member's column, but against this weight it rounds away. */
const OWN_MODEL_WEIGHT = 1e18;
/** Of a time limit, the first round of the joint race may take this share, and its others as much. */
const JOINT_SHARE = 0.2;

/** The model of some columns. */
export interface ColumnGroup {
  /** The columns that it gives. Those of a joint model are modelled together with all the others. */
  columns: string[];
  /** Whether it reads every column. */
  joint: boolean;
  /** What its forecast is the weighted mean of, the weightiest first. */
  models: ChosenModel[];
  /** True if those were chosen by the latest rows, which the models that led until then missed. */
  followsShock?: boolean;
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

/** The attempts that failed, unless the same variant served their columns together or apart. */
function failuresIn(attempts: Attempt[]): CandidateFailure[] {
  const served = new Map(
    Map.groupBy(attempts.filter(({ failure }) => !failure), ({ name }) => name).entries()
      .map(([name, own]) => [name, new Set(own.flatMap(({ columns }) => columns))]),
  );
  return attempts.flatMap(({ name, columns: all, failure }) => {
    const columns = failure ? all.filter((column) => !served.get(name)?.has(column)) : [];
    return columns.length ? { name, columns, reason: failure!.message } : [];
  });
}

/** Refuses a race that leaves its columns with no forecast. */
function refuse({ attempts }: Outcome, task: Task): never {
  const { name, failure } = attempts.find(({ failure }) => failure) ?? {};
  throw new CisternError(
    failure
      ? `No candidate could be used. ${show(name)} failed: ${failure.message}`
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

/** The outcome of the joint race, and of each column's own if there are several. */
async function raceColumns(
  task: Task,
  candidates: Candidate[],
  report: (done: number, total: number) => void,
): Promise<{ together: Outcome; singles: Outcome[]; isJoint: boolean[] }> {
  const { outputs: { length }, deadline } = task;
  const count = length > 1 && !candidates.includes(SINGLE_NETWORK) ? length : 0;
  report(0, count + 2);
  const joint = new Race({ ...task, stepFits: new Map() }, candidates, count === 0);
  if (count > 0) await joint.begin(deadline.share(JOINT_SHARE));
  const rivals = Array.from({ length: count }, (_, output) => joint.screeningError(output));
  const apart = { ...task, deadline: deadline.share(1 - JOINT_SHARE) };
  const singles = await raceEachAlone(
    apart,
    candidates,
    rivals,
    (done) => report(1 + done, count + 2),
  );
  // A joint readout costs as much as those of all the columns, so it must first gain half of its
  // margin in one of them.
  const hasChance = (): boolean =>
    count === 0 ||
    singles.some(({ ensemble, screeningError }, at) =>
      !ensemble || Math.sqrt(JOINT_MARGIN) * joint.screeningError(at) <= screeningError
    );
  const scores = scoreRace(await joint.run(deadline, { hasChance }));
  report(count + 1, count + 2);
  // On a short backtest, the joint model would lead in one column or another by luck.
  const backtested = task.sequences.at(-1)!.steps - trainingRows(task);
  const margin = Math.max(JOINT_MARGIN, chanceRatio(backtested, task.plan.steps));
  const isJoint = task.outputs.map((_, at) => {
    const alone = singles[at]?.ensemble;
    return scores !== null &&
      (!alone || !alone.followsShock && margin * scores.errors[at] < alone.errors[0]);
  });
  // The joint model that put a column's own race out may have failed since.
  for (let output = 0; !scores && output < count; output++) {
    const { ensemble, screeningError } = singles[output];
    if (!ensemble && screeningError < Infinity) {
      singles[output] = await raceAlone(task, candidates, output);
    }
  }
  const together = await concludeRace(joint, isJoint.includes(true) ? scores : null);
  return { together, singles, isJoint };
}

/** Races the candidates on the columns together and apart, and keeps for each what does better. */
export async function selectModel(
  task: Task,
  candidates: Candidate[],
  report: (done: number, total: number) => void,
): Promise<Selection> {
  const { together, singles, isJoint } = await raceColumns(task, candidates, report);
  const sources = isJoint.map((joint, output) => {
    const outcome = joint ? together : singles[output] ?? together;
    return outcome.ensemble ?? refuse(outcome, singles.length ? taskAlone(task, output) : task);
  });
  const attempts = [together, ...singles].flatMap((outcome) => outcome.attempts);
  const reservoirs = attempts.filter(({ hasReservoir }) => hasReservoir);
  const scored = reservoirs.some(({ failure }) => !failure);
  // A size that the user gave is refused, rather than quietly left out.
  if (task.nodes && reservoirs.length && !scored) throw reservoirs[0].failure;

  const sideBySide = (tables: Float64Array[]): Float64Array => {
    const columns = tables.map((table, at) =>
      isJoint[at] ? pickColumns(table, tables.length, [at]) : table
    );
    return joinColumns(columns, columns[0].length);
  };
  const ablations = sources.map((source) => source.forecastsWithoutReservoirs);
  const bySource = Map.groupBy(outputNames(task), (_, output) => sources[output]);
  const groups = [...bySource].map(([source, columns]) => ({
    columns,
    joint: source === together.ensemble &&
      (singles.length > 0 || candidates.includes(SINGLE_NETWORK)),
    models: source.chosen,
    ...source.followsShock && { followsShock: true },
  }));
  return {
    model: joined([...bySource.keys()].map(({ model }) => model), groups, task),
    groups,
    failures: failuresIn(attempts),
    forecasts: sideBySide(sources.map(({ forecasts }) => forecasts)),
    forecastsWithoutReservoirs: scored && ablations.every((table) => table !== null)
      ? sideBySide(ablations)
      : null,
    reservoirs: scored ? "scored" : reservoirs.length ? "failed" : "untried",
  };
}
