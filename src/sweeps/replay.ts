/** Makes a sweep's run again, for a user or for the dashboard. */
import { followBackend, getBackend } from "../backends/mod.ts";
import type { Model } from "../models/mod.ts";
import { Series } from "../series/mod.ts";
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
} from "../tracking/mod.ts";
import { ridgeOf, trainAndScore, useBackend } from "./forecast/trial.ts";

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

const TIMINGS = ["seconds", "trainSeconds"];

/** Trains and scores a run again from the data in `folders`, on its own back end if possible. */
export async function replay(
  record: RunRecord,
  folders: readonly string[],
  signal?: AbortSignal,
): Promise<Replay> {
  signal?.throwIfAborted();
  if (record.logged) {
    throw new CisternError(
      `Run ${record.runId} was logged, not swept, so it cannot be trained again. ` +
        "experiment.load(id) gives its model, and so does --replay ID --save FILE.",
    );
  }
  const { runId, config, backend, firstRow = 0 } = record;
  const series = Series.slicedAt(decodeDataset(await dataOf(record, folders)), firstRow);
  const before = getBackend().name;
  useBackend(backend);
  try {
    const job = { config, ridges: [ridgeOf(record)], backend, allMeasures: true as const };
    const fail = (reason: unknown): never => {
      signal?.throwIfAborted();
      throw new CisternError(`Run ${runId} fails: ${messageOf(reason)}`);
    };
    const [{ outcome, trained }] = await trainAndScore(job, series, coreCount(), signal).catch(
      fail,
    );
    if (!trained) return fail(outcome.error);
    const now = figuresOf(outcome);
    const figures = Object.fromEntries(
      Object.entries(figuresOf(record)).filter(([name]) => name in now && !TIMINGS.includes(name))
        .map(([name, recorded]) => [name, { recorded, replayed: now[name] }]),
    );
    const identical = Object.values(figures).every(({ recorded, replayed }) =>
      recorded === replayed
    );
    return { runId, ...trained, figures, identical };
  } finally {
    followBackend(before);
  }
}

/**
 * Makes a run again from its folder, which holds its options and a copy of its data. The start of
 * an id is enough. The figures are identical on the same back end and Cistern version.
 */
export async function replayRun(folder: string, runId: string): Promise<Replay> {
  using stop = interruptible();
  const record = findRun(await readFolders([folder], warn), runId);
  return await replay(record, [folder], stop.signal);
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
