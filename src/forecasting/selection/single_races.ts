/** Races each column by itself: in turn, or side by side on Workers if there is much to do. */
import { type Model, snapshots } from "../../models/mod.ts";
import { type Calendar, calendarOf, Series, withHabit } from "../../series/mod.ts";
import { CisternError, Pacer } from "../../support/mod.ts";
import { coreCount, type TaskContext, WorkerPool } from "../../threads/mod.ts";
import { Deadline } from "../deadline.ts";
import { type Candidate, checkCandidates } from "./candidates.ts";
import { concludeRace, type Outcome, scoreRace } from "./outcome.ts";
import { Race } from "./race.ts";
import type { Task } from "./task.ts";

/** With more columns than this, each by itself gets no reservoir and no costly round. */
const MAX_COLUMNS_IN_DEPTH = 12;
/** What a column costs whatever its length, in rows. */
const OVERHEAD_ROWS = 5_000;
/** A Worker spends seconds on compiling the code anew, which about so many rows pay for. */
const ROWS_PER_WORKER = 200_000;

export function taskAlone(task: Task, output: number): Task {
  const { sequences, outputs, bounds } = task;
  const reads = [...sequences[0].columns.keys()]
    .filter((column) => column === outputs[output] || !outputs.includes(column));
  return {
    ...task,
    sequences: sequences.map((each) => each.select(reads)),
    outputs: [reads.indexOf(outputs[output])],
    bounds: [bounds[output]],
    stepFits: new Map(),
    ...outputs.length > MAX_COLUMNS_IN_DEPTH && { nodes: 0 },
  };
}

/** The race of one output by itself. `rival` is the joint race's screening error in it. */
export async function raceAlone(
  task: Task,
  candidates: Candidate[],
  output: number,
  rival?: number,
): Promise<Outcome> {
  const inDepth = candidates.filter(({ cost }) =>
    cost !== "high" || task.outputs.length <= MAX_COLUMNS_IN_DEPTH
  );
  const race = await new Race(taskAlone(task, output), inDepth).run(task.deadline, { rival });
  return await concludeRace(race, scoreRace(race));
}

/** The outcome of each output's own race. `rivals` has the joint race's screening errors. */
export async function raceEachAlone(
  task: Task,
  candidates: Candidate[],
  rivals: number[],
  report: (done: number) => void,
  workers = workerCount(task, candidates),
): Promise<Outcome[]> {
  if (workers > 1) return await raceOnWorkers(task, candidates, rivals, report, workers);
  const outcomes: Outcome[] = [];
  for (const [output, rival] of rivals.entries()) {
    report(output);
    const deadline = task.deadline.share(1 / (rivals.length - output));
    outcomes.push(await raceAlone({ ...task, deadline }, candidates, output, rival));
  }
  return outcomes;
}

function workerCount(
  { sequences, outputs, workers = coreCount(), deadline, calendar }: Task,
  candidates: Candidate[],
): number {
  // Date effects and a user's candidate cannot be sent, and starting would spend a time limit.
  if (deadline.isSet || calendar || candidates.some(({ family }) => !family)) return 1;
  const rows = sequences.reduce((sum, { steps }) => sum + steps, OVERHEAD_ROWS);
  return Math.min(workers, Math.floor(rows * outputs.length / ROWS_PER_WORKER));
}

/** A series with all that a structured clone would lose. */
interface SentSeries extends Pick<Series, "data" | "columns" | "firstRow"> {
  gaps?: Float64Array;
  time?: { calendar: Calendar; values: Float64Array };
}

function sent({ data, columns, firstRow, beforeFilling, time }: Series): SentSeries {
  const sentTime = time && { calendar: calendarOf(time), values: time.values };
  return { data, columns, firstRow, gaps: beforeFilling?.data, time: sentTime };
}

function received({ data, columns, firstRow, gaps, time: sentTime }: SentSeries): Series {
  const time = sentTime && withHabit({ ...sentTime.calendar, ...sentTime }, sentTime.calendar);
  const series = Series.slicedAt({ data: gaps ?? data, columns, time }, firstRow);
  return gaps ? Series.filledFrom(series, data) : series;
}

type PlainFields = Exclude<
  keyof Task,
  | "sequences"
  | "future"
  | "calendar"
  | "stepFits"
  | "workers"
  | "signal"
  | "pacer"
  | "deadline"
  | "onTrial"
>;

interface SharedRaces {
  plain: Pick<Task, PlainFields>;
  sequences: SentSeries[];
  future?: SentSeries;
  candidates: string[];
  snapshotsUrl: string;
}

/** An outcome whose model is a snapshot. */
interface SentOutcome extends Omit<Outcome, "ensemble"> {
  ensemble: (Omit<NonNullable<Outcome["ensemble"]>, "model"> & { model: Uint8Array }) | null;
}

/** What a Worker runs. */
export async function raceSentColumn(
  [output, rival]: [number, number],
  { plain, sequences, future, candidates, snapshotsUrl }: SharedRaces,
  { signal, threads }: TaskContext,
): Promise<SentOutcome> {
  await import(snapshotsUrl);
  const task = {
    ...plain,
    ...{ sequences: sequences.map(received), future: future && received(future) },
    ...{ workers: threads, signal, pacer: new Pacer(signal), deadline: new Deadline() },
  };
  const { ensemble, ...rest } = await raceAlone(task, checkCandidates(candidates), output, rival);
  return { ...rest, ensemble: ensemble && { ...ensemble, model: await ensemble.model.toBytes() } };
}

async function raceOnWorkers(
  task: Task,
  candidates: Candidate[],
  rivals: number[],
  report: (done: number) => void,
  workers: number,
): Promise<Outcome[]> {
  const { outputs, bounds, steps, seasons, plan, seed, point, nodes, trials } = task;
  const plain = { outputs, bounds, steps, seasons, plan, seed, point, nodes, trials };
  const shared: SharedRaces = {
    plain: plain satisfies Record<PlainFields, unknown>,
    sequences: task.sequences.map(sent),
    future: task.future && sent(task.future),
    candidates: candidates.map(({ name }) => name),
    snapshotsUrl: snapshots().moduleUrl,
  };
  const { signal, workers: threads } = task, moduleUrl = import.meta.url;
  using pool = new WorkerPool({
    moduleUrl,
    handler: raceSentColumn,
    shared,
    workers,
    threads,
    signal,
  });
  let done = 0;
  report(done);
  return await Promise.all(rivals.map(async (rival, output) => {
    const { attempts, ensemble, ...rest } = await pool.run([output, rival]);
    report(++done);
    // An error loses its class on the way.
    for (const each of attempts) each.failure &&= new CisternError(each.failure.message);
    const model = ensemble && await snapshots().fromBytes(ensemble.model);
    return { ...rest, attempts, ensemble: ensemble && { ...ensemble, model: model as Model } };
  }));
}
