/** Fits all of a model's reservoirs, on this thread or on Workers. */
import { getBackend } from "../../backends/mod.ts";
import { triangleLength } from "../../linalg/mod.ts";
import { type OnProgress, sum } from "../../support/mod.ts";
import { coreCount, WorkerPool } from "../../threads/mod.ts";
import type { TrainOptions } from "../calls.ts";
import { integrationMethod, reservoirPrograms } from "../engine/load.ts";
import { checkFeatures } from "../options/limits.ts";
import type { Settings } from "../options/settings.ts";
import { featureCountOf, type ModelStructure, type TrainingReport } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import {
  fitGroup,
  type FitPlan,
  type Group,
  GroupFit,
  type Kept,
  type Member,
  MODULE_URL,
  type ResumeData,
  type Ridge,
} from "./group_fit.ts";
import {
  type Cursor,
  sharedTrainingSet,
  stateAfter,
  totalFittedRows,
  type TrainingSet,
} from "./training_set.ts";

/** Below this many floating-point operations, starting Workers costs more than they save. */
const WORTH_WORKERS = 2e10;
/** A fit keeps its sums for `learn` up to this many values: 64 MB, or one readout of 4,000. */
const MAX_SUMS = 8.1e6;

/** One training: what is taught, to what, and how. */
export interface TrainingJob {
  trainingSet: TrainingSet;
  structure: ModelStructure;
  settings: Settings;
  options: TrainOptions;
  onProgress: OnProgress;
  /** Whether the model should be able to go on with `learn`. */
  resumable?: boolean;
  /** Whether sums may be made in a faster order than that of `train`. */
  reordersSums?: boolean;
}

/** The fit at one place in the training set. */
export interface Stage {
  state: ModelState;
  /** For each λ by position, every reservoir's readout; null if a solver broke down. */
  solve(positions: number[]): (Float64Array[] | null)[];
  /** Each reservoir's fitted rows, if they were asked for. */
  kept: Kept[];
  /** At the end of a resumable fit, one for each readout; otherwise none. */
  resumeData: ResumeData[];
}

/** A readout for each reservoir, with the account of how it was chosen. */
export interface Fitted
  extends Pick<TrainingReport, "ridge" | "ridges" | "solver" | "reason" | "candidates"> {
  stage: Stage;
  readouts: Float64Array[];
  /** With a λ for each output, the held-out score, which is then no candidate's. */
  score?: number;
  /** What the held-out rows showed to be wrong with the fit. */
  warning?: string;
}

function fitMembers({ trainingSet, structure, settings }: TrainingJob): Member[] {
  const whole = settings.trainCoreOnly === false && !trainingSet.explicitTargets &&
    !settings.horizon && !settings.knowledge;
  return reservoirPrograms(structure, settings).map((plan, index) => {
    const { inputs, outputs } = structure.reservoirs[index];
    const cores = outputs.map((output) => trainingSet.outputColumns[output]);
    // The cores come first, so that the readout that is used is the top of the one that is fitted.
    const targets = whole ? [...new Set([...cores, ...inputs])] : cores;
    return { index, plan, targets };
  });
}

/** The rows of a fitted readout that reservoir `index` uses. */
export function coreRows(
  { structure }: TrainingJob,
  index: number,
  readout: Float64Array,
): Float64Array {
  const { reservoirs: { [index]: reservoir }, horizon = 1 } = structure;
  return readout.slice(0, horizon * reservoir.outputs.length * featureCountOf(reservoir));
}

function readoutGroups(job: TrainingJob): Group[] {
  const members = fitMembers(job);
  if (job.settings.sharedReadout) return [{ members }];
  return members.map((member) => {
    const ridge = job.settings.reservoirs?.[member.index].ridge;
    return { members: [member], ridge: typeof ridge === "number" ? ridge : undefined };
  });
}

function workerCount(
  { options, trainingSet }: TrainingJob,
  groups: Group[],
  threads: number,
): number {
  const members = groups.flatMap((group) => group.members);
  // A user's function cannot be sent to a Worker.
  if (members.some(({ plan }) => plan.custom)) return 1;
  const work = totalFittedRows(trainingSet) *
    sum(members.map(({ plan: { packed } }) => packed.featureCount ** 2 + 200 * packed.nodes));
  if (options.workers === undefined && work < WORTH_WORKERS) return 1;
  return Math.min(threads, groups.length, options.batchSize ?? Infinity);
}

/**
 * Goes through the training set once, and yields at `holdout`, if there is one, and at the end. A lone
 * group is solved on demand. Several are solved for every λ as they go, so that only `batchSize`
 * factors are ever in memory.
 */
export async function* fitStages(
  job: TrainingJob,
  ridges: Ridge[],
  holdout: Cursor | null,
): AsyncGenerator<Stage> {
  const { trainingSet, settings, options } = job;
  const threads = options.workers ?? coreCount();
  const groups = readoutGroups(job);
  if (ridges.length) {
    for (const { members } of groups) checkFeatures(members[0].plan.packed.featureCount);
  }
  const sums = groups.map(({ members }) => triangleLength(members[0].plan.packed.featureCount));
  const plan: FitPlan = {
    trainingSet,
    rows: totalFittedRows(trainingSet),
    integration: integrationMethod(settings),
    noise: settings.noise,
    seed: settings.seed,
    solvers: [...new Set(ridges.map(({ solver }) => solver))],
    keep: Boolean(options.saveStates || options.trainer),
    resumable: Boolean(job.resumable) && sum(sums) <= MAX_SUMS,
  };
  const last = trainingSet.sequences.length - 1;
  const stops = [...holdout ? [holdout] : [], {
    sequence: last,
    row: trainingSet.sequences[last].rows.count,
  }];
  const total = job.structure.reservoirs.length *
    trainingSet.sequences.reduce((sum, { rows }) => sum + rows.count, 0);
  let done = 0;
  const report = (rows: unknown): void =>
    job.onProgress({ label: "training", done: done += rows as number, total });
  const memoryAt = ({ sequence, row }: Cursor, states: Float64Array[]): ModelState =>
    stateAfter(trainingSet, trainingSet.sequences[sequence], row, states);
  const byReservoir = (readouts: (Float64Array | null)[]): Float64Array[] | null =>
    readouts.every((readout) => readout !== null)
      ? groups.flatMap(({ members }, at) =>
        members.map(({ index }) => coreRows(job, index, readouts[at]!))
      )
      : null;

  if (groups.length === 1) {
    using fit = new GroupFit(groups[0], plan, { report, threads, signal: options.signal });
    for (const stop of stops) {
      yield {
        state: memoryAt(stop, await fit.advance(stop)),
        solve: (positions) =>
          fit.solve(positions.map((at) => ridges[at])).map((one) => byReservoir([one])),
        kept: fit.kept,
        resumeData: stop === holdout ? [] : [fit.resumeData() ?? []].flat(),
      };
    }
    return;
  }
  const workers = workerCount(job, groups, threads);
  if (workers > 1) plan.trainingSet = sharedTrainingSet(trainingSet);
  using pool = new WorkerPool({
    moduleUrl: MODULE_URL,
    handler: fitGroup,
    shared: { plan, stops, ridges, backend: getBackend().name },
    workers,
    threads,
    signal: options.signal,
  });
  const fits = await Promise.all(groups.map((group) => pool.run(group, report)));
  for (const [at, stop] of stops.entries()) {
    yield {
      state: memoryAt(stop, fits.flatMap((fit) => fit.stops[at].states)),
      solve: (positions) =>
        positions.map((ridge) => byReservoir(fits.map((fit) => fit.stops[at].readouts[ridge]))),
      kept: fits.flatMap((fit) => fit.kept),
      resumeData: stop === holdout ? [] : fits.flatMap((fit) => fit.resumeData ?? []),
    };
  }
}
