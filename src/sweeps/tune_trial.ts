/** What a Worker runs for `tune`: one setting, scored on held-out rows. */
import { type BackendName, followBackend } from "../linalg/backend.ts";
import type { TaskContext } from "../linalg/worker_pool.ts";
import { heldOutScore } from "../models/batch.ts";
import type { AnyOptions } from "../models/option_types.ts";
import type { ModelKind, RidgeCandidate } from "../models/parts.ts";
import { Series } from "../series/series.ts";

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
