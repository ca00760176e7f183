/** Makes a sweep's run again, for a user or for the dashboard. */
import { followBackend, getBackend } from "../backends/mod.ts";
import type { Model } from "../models/mod.ts";
import { Series } from "../series/mod.ts";
import { fromBytes } from "../snapshot/mod.ts";
import { CisternError, interruptible, messageOf, warn } from "../support/mod.ts";
import { checkOptions, checkValue, text, whole } from "../support/options.ts";
import { coreCount } from "../threads/mod.ts";
import {
  type Dashboard,
  type DashboardOptions,
  dataOf,
  decodeDataset,
  figuresOf,
  findRun,
  loadDashboard,
  readFolders,
  type RunRecord,
  type TestOutput,
  type TrialOutcome,
} from "../tracking/mod.ts";
import { ridgeOf, trainAndScore, useBackend } from "./forecast/trial.ts";
import { findTrial } from "./own_trial.ts";
import type { JobOutcome } from "./runner.ts";
import { TRIAL_RULE } from "./spec.ts";
import { type Trial, trialJob } from "./trial.ts";

/** A run made again from its record. */
export interface Replay extends TestOutput {
  /** The run's whole id. */
  runId: string;
  /** The model, with its state after the last training row. */
  model: Model;
  /** The figures as they were recorded and as they came out now. */
  figures: Record<string, { recorded: number | null; replayed: number | null }>;
  /** Whether every figure is the same to the last bit. */
  identical: boolean;
}

/** A run of a user's trial, made again. */
export interface TrialReplay extends Pick<Replay, "runId" | "figures" | "identical"> {
  /** The model that the trial gave, if it gave one that can be saved. */
  model: Model | null;
}

const TIMINGS = ["seconds", "trainSeconds"];

function compareFigures(
  record: RunRecord,
  outcome: TrialOutcome,
  names: string[],
): Pick<Replay, "runId" | "figures" | "identical"> {
  const [before, now] = [record, outcome].map(figuresOf);
  const figures = Object.fromEntries(
    names.filter((name) => !TIMINGS.includes(name))
      .map((name) => [name, { recorded: before[name] ?? null, replayed: now[name] ?? null }]),
  );
  const identical = Object.values(figures).every((each) => each.recorded === each.replayed);
  return { runId: record.runId, figures, identical };
}

/** Calls a user's trial again for one of its runs. A folder holds only the hash of its code. */
export async function replayTrial(
  record: RunRecord,
  given: Trial | string | URL,
  signal?: AbortSignal,
): Promise<TrialReplay> {
  const { runId, source, backend } = record;
  const code = record.logged && record.config.problem.code;
  if (!code) {
    throw new CisternError(`Run ${runId} was not made by a trial of your own, so it takes none`);
  }
  const trial = await findTrial(given);
  if (trial.hash !== code) {
    const perhaps = record.gitCommit ? `, perhaps at commit ${record.gitCommit}` : "";
    throw new CisternError(
      `Run ${runId} was made by ${source}, but the text of this trial is another ` +
        `(code ${trial.hash.slice(0, 8)}). Give the trial as it was${perhaps}.`,
    );
  }
  using _ = switchBackend(backend);
  await using runner = await trial.openRunner({ maxJobs: 1, warn, signal });
  const outcomes: JobOutcome[] = [];
  const receive = (given: JobOutcome[]) => Promise.resolve(void outcomes.push(...given));
  await runner.submit(trialJob(record, true), receive);
  const [outcome] = outcomes;
  if (outcome.status === "failed") throw new CisternError(`Run ${runId} fails: ${outcome.error}`);
  const bytes = outcome.attachments?.model;
  const model = bytes ? await fromBytes(bytes).catch(() => null) : null;
  const names = Object.keys({ ...record.goals, ...outcome.goals });
  return { ...compareFigures(record, outcome, names), model };
}

/** Uses a run's own back end, if that can run here, until the end of the block. */
function switchBackend(name: string): Disposable {
  const before = getBackend().name;
  useBackend(name);
  return { [Symbol.dispose]: () => followBackend(before) };
}

/** Trains and scores a run again from the data in `folders`, on its own back end if possible. */
export async function replay(
  record: RunRecord,
  folders: readonly string[],
  signal?: AbortSignal,
): Promise<Replay> {
  signal?.throwIfAborted();
  if (record.logged && record.config.problem.code) {
    throw new CisternError(
      `Run ${record.runId} was made by ${record.source}, and a run folder holds no code. ` +
        "Give the trial again, as in replayRun(folder, id, { trial }) or --replay ID --trial FILE.",
    );
  }
  if (record.logged) {
    throw new CisternError(
      `Run ${record.runId} was logged, not swept, so it cannot be trained again. ` +
        "experiment.load(id) gives its model, and so does --replay ID --save FILE.",
    );
  }
  const { runId, config, backend, firstRow = 0 } = record;
  const series = Series.slicedAt(decodeDataset(await dataOf(record, folders)), firstRow);
  using _ = switchBackend(backend);
  const job = { config, ridges: [ridgeOf(record)], backend, allMeasures: true as const };
  const fail = (reason: unknown): never => {
    signal?.throwIfAborted();
    throw new CisternError(`Run ${runId} fails: ${messageOf(reason)}`);
  };
  const [{ outcome, trained }] = await trainAndScore(job, series, coreCount(), signal).catch(fail);
  if (!trained) return fail(outcome.error);
  const names = Object.keys(figuresOf(record)).filter((name) => name in figuresOf(outcome));
  return { ...trained, ...compareFigures(record, outcome, names) };
}

/** To make a run of your own trial again, give that trial once more, since a folder holds no code. */
export function replayRun(
  folder: string,
  runId: string,
  options: {
    /** The function that the sweep ran, or the path or URL of its module. */
    trial: Trial | string | URL;
  },
): Promise<TrialReplay>;
/**
 * Makes a run again from its folder, which holds its options and a copy of its data. The start of
 * an id is enough. The figures are identical on the same back end and Cistern version.
 */
export function replayRun(folder: string, runId: string): Promise<Replay>;
export async function replayRun(
  folder: string,
  runId: string,
  options: { trial?: Trial | string | URL } = {},
): Promise<Replay | TrialReplay> {
  const { trial } = checkOptions("replayRun", options, { trial: TRIAL_RULE });
  using stop = interruptible();
  const record = findRun(await readFolders([folder], warn), runId);
  return await (trial
    ? replayTrial(record, trial, stop.signal)
    : replay(record, [folder], stop.signal));
}

/**
 * Serves a live dashboard of run folders, or of the run folders inside them, to this machine alone.
 * It only reads, and follows whatever is writing there. The folders need not exist yet.
 */
export async function serveRuns(
  folders: string | readonly string[],
  options: DashboardOptions = {},
): Promise<Dashboard> {
  const { port } = checkOptions("serveRuns", options, { port: whole(0, 65_535) });
  const paths = [folders].flat().map((folder) => checkValue("A folder of serveRuns", folder, text));
  return await (await loadDashboard()).startServer(paths, replay, port);
}
