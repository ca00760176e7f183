import { followBackend, getBackend } from "../backends/mod.ts";
import type { Model } from "../models/mod.ts";
import { CisternError, interruptible, show, warn } from "../support/mod.ts";
import { coreCount } from "../threads/mod.ts";
import {
  decodeDataset,
  findData,
  readFolders,
  type RunRecord,
  type Runs,
  type TestOutput,
} from "../tracking/mod.ts";
import { type Ridge, runTrials, useBackend } from "./trial.ts";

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

const COMPARED = ["validSteps", "nrmse", "testValidSteps", "testNrmse", "fittedRidge"] as const;

/** The one run whose id starts with `id`. */
export function findRun(runs: Runs, id: string): RunRecord {
  const found = [...runs.values()].filter(({ runId }) => runId.startsWith(id));
  if (found.length === 1) return found[0];
  if (found.length === 0) throw new CisternError(`There is no run ${show(id)}`);
  throw new CisternError(
    `${found.length} runs have an id that starts ${show(id)}. Give more of it.`,
  );
}

/** The copy of a run's data that one of `folders` holds. */
export async function dataOf(record: RunRecord, folders: readonly string[]): Promise<Uint8Array> {
  const hash = record.config.problem.data;
  const data = await findData(folders, hash);
  if (data) return data;
  throw new CisternError(
    `data/${hash}.bin is missing or damaged in ${folders.join(", ")}. Running the sweep again on ` +
      `that folder restores it.`,
  );
}

/** Trains and scores a run again, on its own back end if this machine has it. */
export async function replay(
  record: RunRecord,
  data: Uint8Array,
  signal?: AbortSignal,
): Promise<Replay> {
  signal?.throwIfAborted();
  const { runId, config, backend } = record;
  const before = getBackend().name;
  useBackend(backend);
  try {
    const batch = { config, ridges: [config.options.ridge as Ridge], backend };
    const [{ outcome, trained }] = await runTrials(batch, decodeDataset(data), coreCount(), signal);
    if (!trained) throw new CisternError(`Run ${runId} fails: ${outcome.error}`);
    const figures = Object.fromEntries(
      COMPARED.map((name) => [name, { recorded: record[name], replayed: outcome[name] }]),
    );
    const identical = COMPARED.every((name) => record[name] === outcome[name]);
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
  return await replay(record, await dataOf(record, [folder]), stop.signal);
}
