/** What a Worker runs for `tune`: one setting, scored on held-out rows. */
import { type BackendName, followBackend } from "../backends/mod.ts";
import {
  type AnyOptions,
  heldOutScore,
  type ModelKind,
  type RidgeCandidate,
} from "../models/mod.ts";
import { Series } from "../series/mod.ts";
import type { TaskContext } from "../threads/mod.ts";

export const MODULE_URL: string = import.meta.url;

/** A `Series` as it arrives in a Worker. */
export type Table = Pick<Series, "data" | "columns">;

/** What every trial of one search is given. */
export interface TuneShared {
  kind: ModelKind;
  fixed: AnyOptions;
  x: Table[];
  targets?: Table[];
  times?: Table[];
  syncSteps?: number;
  dt?: number;
  backend: BackendName;
}

export function scoreSetting(
  setting: AnyOptions,
  { kind, fixed, x, targets, times, backend, ...rest }: TuneShared,
  { threads, signal }: TaskContext,
): Promise<RidgeCandidate> {
  followBackend(backend);
  const revive = (tables: Table[]): Series[] =>
    tables.map(({ data, columns }) => new Series(data, columns));
  return heldOutScore(kind, { ...fixed, ...setting }, revive(x), {
    ...rest,
    ...targets && { targets: revive(targets) },
    ...times && { times: revive(times) },
    workers: threads,
    signal,
    onProgress: () => {},
  });
}
