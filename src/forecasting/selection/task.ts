/** What a selection works on, and what it tries. */
import { type BacktestPlan, combine } from "../../evaluation/mod.ts";
import {
  type AnyOptions,
  type Model,
  type ModelKind,
  type Range,
  trainRidges,
  untrainedCore,
  warmUpRows,
} from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { CisternError, type Pacer, show } from "../../support/mod.ts";
import type { StepFits, TransformStep } from "../../transforms/mod.ts";
import type { Deadline } from "../deadline.ts";
import type { CalendarEffects } from "./calendar.ts";

/** The fewest rows that leave something to fit and something to backtest. */
export const MIN_ROWS = 8;

/** Below so many nodes, helper threads would mostly wait for the thread that makes the rows. */
const MIN_NODES_FOR_THREADS = 1_000;

/** Some columns of the data, which are modelled together. */
export interface Task {
  /** The last sequence is the one that is backtested and continued. */
  sequences: Series[];
  /** The positions of the columns to forecast. The others are exogenous. */
  outputs: number[];
  /** The range of each of those. */
  bounds: Range[];
  /** The rows to forecast, which may be more than `plan` backtests. */
  steps: number;
  /** The exogenous columns of those rows. */
  future?: Series;
  seasons: number[];
  /** The effects of dates, if the rows show any. */
  calendar?: CalendarEffects;
  plan: BacktestPlan;
  seed: number;
  /** What the forecast aims at. Default: the median. */
  point?: "median" | "mean";
  /** The size of every reservoir, where the caller has fixed it. 0 leaves them out. */
  nodes?: number;
  /** The settings that `tune` may try, where the caller has fixed that. */
  trials?: number;
  workers?: number;
  signal?: AbortSignal;
  pacer: Pacer;
  deadline: Deadline;
  /** What the variants of one race share of their transforms. */
  stepFits?: StepFits;
  /** Hears the name of each variant as it is about to be backtested. */
  onTrial?: (name: string) => void;
}

/** One model that might serve. A row of the table of candidates makes one or several. */
export interface Variant {
  /** What it is, in plain words. */
  name: string;
  hasReservoir?: boolean;
  /** Whether every step is fed back, so that a small change in its fit can change much. */
  runsFree?: boolean;
  /** Whether it costs too much to fit again for the few rows of the last block. */
  keepsScoredFit?: boolean;
  /** Whether it runs a user's code, so that any error is its failure and no fault of ours. */
  isCustom?: boolean;
  /** Whether it keeps the data's rows, which makes a model far larger, or impossible to save. */
  keepsRows?: boolean;
  /** Whether it depends on the latest rows, so that even a long fit is soon out of date. */
  forgets?: boolean;
  /** Whether it is a simple method that goes through every block, however it did in the first. */
  isSafe?: boolean;
  /** Whether it stands for a baseline of the skill table, which the forecast must not lose to. */
  isBaseline?: boolean;
  /** Whether it goes on from the latest level, however far that is from those it was fitted to. */
  followsLevel?: boolean;
  /** Whether a mean with other models would spoil it, so that it is delivered alone or not at all. */
  standsAlone?: boolean;
  /** The values of λ to choose from, ascending. Default: that of its options. */
  ridges?: number[];
  /** The same over several seeds, which takes its place if it does well. */
  ensemble?: Variant;
  /** Its model of the rows before `end` for each λ, with null for one that cannot be solved. */
  fit(end: number, ridges?: number[], signal?: AbortSignal): Promise<(Model | null)[]>;
}

/** The rows that may be learnt from before the backtest. */
export const trainingRows = ({ plan }: Task): number => plan.blocks[0].from;

/** The sequences, as far as row `end` of the last. */
export const rowsBefore = ({ sequences }: Task, end: number): Series[] =>
  sequences.with(-1, sequences.at(-1)!.slice(0, end));

/** The last `count` rows, still in their sequences, without any that is too short to learn from. */
export function latestRows(sequences: Series[], count: number): Series[] {
  const kept: Series[] = [];
  for (const sequence of sequences.toReversed()) {
    if (count < MIN_ROWS) break;
    if (sequence.steps >= MIN_ROWS) kept.unshift(sequence.slice(-count));
    count -= sequence.steps;
  }
  return kept;
}

export const outputNames = ({ sequences: [{ columns }], outputs }: Task): string[] =>
  outputs.map((column) => columns[column]);

export const exogenousNames = ({ sequences: [{ columns }], outputs }: Task): string[] =>
  columns.filter((_, column) => !outputs.includes(column));

/** The options that every model has: its seed, its exogenous columns and its bounds. */
export function sharedOptions(task: Task, bounds: Range[] = task.bounds): AnyOptions {
  const { sequences: [{ columns }], outputs, seed } = task;
  const exogenous = exogenousNames(task);
  const ranges = outputs.map((column, at) => [columns[column], bounds[at]] as const)
    .filter(([, range]) => range.some((end) => end !== null));
  return {
    seed,
    ...exogenous.length > 0 && { exogenous },
    ...ranges.length > 0 && { bounds: Object.fromEntries(ranges) },
  };
}

/** The step that takes a task's calendar effects away, as the rows before `end` show them. */
export function calendarSteps(task: Task, end: number): TransformStep[] {
  const { calendar, sequences } = task, heldOut = sequences.at(-1)!.steps - end;
  const effects = outputNames(task).filter((column) => calendar?.columns.includes(column))
    .map((column) => [column, calendar!.learnt(column, heldOut)] as const)
    .filter(([, own]) => own.length > 0);
  return effects.length > 0 ? [{ calendar: Object.fromEntries(effects) }] : [];
}

/** The `fit` of a model class, whose options may depend on the number of rows. */
export function modelFit(
  task: Task,
  kind: ModelKind,
  options: (rows: number) => AnyOptions,
): Variant["fit"] {
  const workers = (task.nodes ?? 0) < MIN_NODES_FOR_THREADS ? 1 : task.workers;
  return async (end, ridges, signal = task.signal) => {
    const core = untrainedCore(kind, options(end)), { settings } = core;
    const needed = warmUpRows(settings.models?.[0].options ?? settings) + (settings.horizon ?? 1);
    const rows = rowsBefore(task, end)
      .filter(({ steps }, at, all) => steps > 2 * needed || at === all.length - 1);
    const quiet = { workers, signal, onProgress(): void {} };
    const fits = await trainRidges(core, rows, quiet, ridges ?? [settings.ridge], {
      reordersSums: true,
      stepFits: task.stepFits,
    });
    const models = fits.map((fit) => fit.status === "fulfilled" ? fit.value : null);
    if (models.some((model) => model)) return models;
    throw (fits[0] as PromiseRejectedResult).reason;
  };
}

/** The `fit` of a forecaster of any other kind, which learns from the last sequence alone. */
export function forecasterFit(
  task: Task,
  fit: (x: Series, signal?: AbortSignal) => Model | Promise<Model>,
): Variant["fit"] {
  const { exogenous, bounds } = sharedOptions(task), wanted = outputNames(task);
  return async (end, _ridges, signal = task.signal) => {
    const x = task.sequences.at(-1)!.slice(0, end);
    const member = await fit(x, signal);
    if (String(member.outputColumns.toSorted()) !== String(wanted.toSorted())) {
      throw new CisternError(`It must forecast ${show(wanted)}, got ${show(member.outputColumns)}`);
    }
    // A combination of one reads every column of the task, and is held to its bounds.
    return [combine([member], { columns: x.columns, exogenous, bounds, history: x })];
  };
}
